"""Sorting a million alphas, which would else be a third of the path's time."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel

_DIGIT_BITS = 11
_DIGITS = 3
_INDEX_BITS = 30
# Up to this many, NumPy's own sort is as quick.
FEW = 50_000


def sort_positive(values: Floats) -> tuple[Ints, Floats]:
    """Return the stable order of positive, finite values, and the values in that order."""
    if FEW < len(values) < 2**_INDEX_BITS:
        order = _order_by_leading_bits(values)
        values = values.take(order)
    else:
        order = np.arange(len(values))
    # The stable sort takes linear time on what is nearly in order.
    rest = np.argsort(values, kind="stable")
    return order.take(rest), values.take(rest)


def _order_by_leading_bits(values: Floats) -> Ints:
    """Put the values nearly in order, by a radix sort. Positive floats are in the order of their bits."""
    bits = values.view(np.int64)
    # Pack each value's leading bits and its index into one integer.
    packed = bits - bits.min()
    n_surplus_bits = int(packed.max()).bit_length() - _DIGIT_BITS * _DIGITS
    packed >>= max(0, n_surplus_bits)
    packed <<= _INDEX_BITS
    spare = np.arange(len(values), dtype=np.int64)
    packed |= spare

    for digit in range(_DIGITS):
        _sort_by_digit(packed, spare, _INDEX_BITS + digit * _DIGIT_BITS)
        packed, spare = spare, packed
    return np.bitwise_and(packed, 2**_INDEX_BITS - 1, out=packed)


@kernel
def _sort_by_digit(source: Ints, target: Ints, shift: int) -> None:
    """Copy `source` to `target` in the stable order of one digit: a counting sort."""
    mask = 2**_DIGIT_BITS - 1
    starts = np.zeros(mask + 2, np.int64)
    for item in source:
        digit = (item >> shift) & mask
        starts[digit + 1] += 1
    for digit in range(mask):
        starts[digit + 1] += starts[digit]
    for item in source:
        digit = (item >> shift) & mask
        target[starts[digit]] = item
        starts[digit] += 1
