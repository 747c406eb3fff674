"""A max-heap that can be joined with another in O(1): a pairing heap, in flat arrays.

A heap is a tree in which no entry's key is above its parent's, and it is named by its top entry. Row i of `links`
holds entry i's first child and its next sibling. Taking the top off costs O(log n), amortised.
"""

from __future__ import annotations

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel

# The columns of `links`.
CHILD = 0
SIBLING = 1
# A heap with no entries, or a link to none.
EMPTY = -1


@kernel
def meld(keys: Floats, links: Ints, first: int, second: int) -> int:
    """Join two heaps, of which only the first may be empty, and return the new top."""
    if first >= 0:
        if keys[first] > keys[second]:
            first, second = second, first
        links[first, SIBLING] = links[second, CHILD]
        links[second, CHILD] = first
    return second


@kernel
def push(keys: Floats, links: Ints, heap: int, entry: int, key: float) -> int:
    """Add an entry to a heap, and return the new top."""
    keys[entry] = key
    links[entry, CHILD] = EMPTY
    links[entry, SIBLING] = EMPTY
    return meld(keys, links, heap, entry)


@kernel
def put_on_top(links: Ints, heap: int, entry: int) -> None:
    """Add a new entry whose key is the largest."""
    links[entry, CHILD] = heap
    if heap >= 0:
        links[heap, SIBLING] = EMPTY


@kernel
def pop(keys: Floats, links: Ints, top: int) -> int:
    """Return the heap that is left without its top."""
    # Meld the top's children in pairs, from left to right, and chain the results in reverse.
    pairs = EMPTY
    entry = links[top, CHILD]
    while entry >= 0:
        partner = links[entry, SIBLING]
        following = links[partner, SIBLING] if partner >= 0 else EMPTY
        winner = meld(keys, links, partner, entry)
        links[winner, SIBLING] = pairs
        pairs = winner
        entry = following

    # Meld the pairs into one heap, from right to left.
    heap = EMPTY
    while pairs >= 0:
        following = links[pairs, SIBLING]
        heap = meld(keys, links, heap, pairs)
        pairs = following
    return heap
