"""Sorting a million alphas, which would else be a third of the path's time."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel

_DIGIT_BITS, _DIGITS = 11, 3
_INDEX_BITS = 30
FEW = 50_000


def sort_positive(values: Floats) -> tuple[Ints, Floats]:
    """The order of positive, finite values, and the values in that order."""
    order = np.arange(len(values))
    if FEW < len(values) < 2**_INDEX_BITS:
        # Positive floats are in the order of their bits. Pack the leading ones with each index.
        packed = values.view(np.int64) - values.view(np.int64).min()
        packed >>= max(0, int(packed.max()).bit_length() - _DIGIT_BITS * _DIGITS)
        packed <<= _INDEX_BITS
        packed |= order
        for digit in range(_DIGITS):
            _sort_by_digit(packed, order, _INDEX_BITS + digit * _DIGIT_BITS)
            packed, order = order, packed
        order = np.bitwise_and(packed, 2**_INDEX_BITS - 1, out=packed)
        values = values.take(order)
    # The stable sort takes linear time on what is nearly in order.
    rest = np.argsort(values, kind="stable")
    return order.take(rest), values.take(rest)


@kernel
def _sort_by_digit(source: Ints, target: Ints, shift: int) -> None:
    mask = 2**_DIGIT_BITS - 1
    starts = np.zeros(mask + 2, np.int64)
    for item in source:
        starts[((item >> shift) & mask) + 1] += 1
    for digit in range(mask):
        starts[digit + 1] += starts[digit]
    for item in source:
        digit = (item >> shift) & mask
        target[starts[digit]] = item
        starts[digit] += 1
