"""A mergeable max-heap in flat arrays: a pairing heap, named by its top entry, or -1 if empty.

Row i of `links` holds entry i's first child and next sibling.
"""

from __future__ import annotations

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel

CHILD, SIBLING = 0, 1


@kernel
def meld(keys: Floats, links: Ints, first: int, second: int) -> int:
    """Join two heaps, of which only the first may be empty."""
    if first >= 0:
        if keys[first] > keys[second]:
            first, second = second, first
        links[first, SIBLING] = links[second, CHILD]
        links[second, CHILD] = first
    return second


@kernel
def put_on_top(links: Ints, heap: int, entry: int) -> None:
    """Add a new entry whose key is the largest."""
    links[entry, CHILD] = heap
    if heap >= 0:
        links[heap, SIBLING] = -1


@kernel
def pop(keys: Floats, links: Ints, top: int) -> int:
    """The heap that is left without its top."""
    pairs = -1
    entry = links[top, CHILD]
    while entry >= 0:
        partner = links[entry, SIBLING]
        following = links[partner, SIBLING] if partner >= 0 else -1
        winner = meld(keys, links, partner, entry)
        links[winner, SIBLING] = pairs
        pairs = winner
        entry = following
    heap = -1
    while pairs >= 0:
        following = links[pairs, SIBLING]
        heap = meld(keys, links, heap, pairs)
        pairs = following
    return heap
