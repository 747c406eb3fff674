"""The alpha at which each node collapses, in O(n log n): isotonic regression on the tree.

Opening a node gains loss and costs weight (more clusters, or more penalty). Going up, each node starts a
block, which absorbs the blocks below it whose gain per weight is at least its own.
"""

from __future__ import annotations

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.errors import TreePruneError, show
from .._support.kernel import kernel
from .._trees.tree import Tree
from .heap import meld, pop, put_on_top
from .steps import TIE
from .sums import add, precision_ran_out, split_gains

# A gain below this share of the node's loss is rounding.
_ROUNDING = 2.0**-49
_BATCH = 256


class NoPath(TreePruneError):
    """Under this penalty, the best prunings are not nested."""


def split_weights(tree: Tree, must_open: Bools, penalty: Floats | None = None) -> Floats:
    """What opening each inner node adds to the number of clusters, or to the penalty."""
    if penalty is None:
        return np.diff(tree.child_offsets[tree.n_leaves :]) - 1.0
    weights = -split_gains(tree, penalty).sum(axis=1)
    weights[np.abs(weights) <= TIE * np.abs(penalty[tree.n_leaves :])] = 0
    weights[must_open[tree.n_leaves :]] = 0
    for node in tree.n_leaves + np.flatnonzero(weights < 0)[:1]:
        raise NoPath(
            f"For a path, children's penalties must sum to at least their parent's, but node {show(tree.keys[node])} "
            f"has {penalty[node]:g} and its children {penalty[tree.children(node)].sum():g}. "
            "With such a penalty, ask prune for one finite alpha."
        )
    return weights


def collapse_alphas(tree: Tree, losses: Floats, gains: Floats, weights: Floats, must_open: Bools) -> Floats:
    """One alpha per node, maybe negative or infinite. `gains` and `weights` (overwritten) are per inner node."""
    alphas = np.full(tree.n_nodes, -np.inf)
    inner = slice(tree.n_leaves, None)
    offsets, children = tree.child_offsets[inner], tree.child_indices
    links = np.full((len(weights), 2), -1)
    doubt, _ = _fill_block_keys(
        alphas[inner], links, offsets, children, losses[inner], gains.copy(), weights, must_open[inner]
    )
    if doubt > 0 and doubt > np.abs(losses[losses != 0]).min():
        raise precision_ran_out()
    cap_by_parent(alphas, tree.parents, tree.n_leaves)
    return alphas


@kernel
def _key(gain: float, weight: float, noise: float) -> float:
    if weight == 0:
        return np.inf if gain > noise else -np.inf
    return gain / weight if abs(gain) > noise else 0.0


@kernel
def _prefetch(keys: Floats, links: Ints, children: Ints, n_leaves: int) -> int:
    """Read what these nodes' heaps start with: in a loop of their own, the reads miss the cache together.

    The count means nothing, but must be returned to Python, or the compiler drops the reads.
    """
    count = 0
    for child in children:
        block = max(child - n_leaves, 0)
        count += links[block, 0] + (keys[block] > 0)
    return count


@kernel
def _fill_block_keys(
    keys: Floats,
    links: Ints,
    offsets: Ints,
    children: Ints,
    losses: Floats,
    gains: Floats,
    weights: Floats,
    must_open: Bools,
) -> tuple[float, int]:
    """Returns by how much the rounding in a block's sum may exceed nine digits of its loss and gain; see _prefetch."""
    doubt, prefetched = 0.0, 0
    n_leaves = len(children) + 1 - len(keys)
    for block in range(len(keys)):
        if block % _BATCH == 0:
            batch = children[offsets[block] : offsets[min(block + _BATCH, len(keys))]]
            prefetched += _prefetch(keys, links, batch, n_leaves)
        if must_open[block]:
            keys[block] = np.inf
            continue
        heap = -1
        for slot in range(offsets[block], offsets[block + 1]):
            if children[slot] >= n_leaves:
                heap = meld(keys, links, heap, children[slot] - n_leaves)
        high, low, weight = gains[block, 0], gains[block, 1], weights[block]
        noise = _ROUNDING * abs(losses[block])
        key, peak = _key(high + low, weight, noise), abs(low)
        while heap >= 0 and keys[heap] >= key:
            high, low = add(high, low + gains[heap, 1], gains[heap, 0])
            weight += weights[heap]
            heap = pop(keys, links, heap)
            key, peak = _key(high + low, weight, noise), max(peak, abs(low))
        doubt = max(doubt, peak * 1e-7 - abs(losses[block]) - abs(high + low))
        keys[block] = key
        put_on_top(links, heap, block)
        gains[block, 0], gains[block, 1], weights[block] = high, low, weight
    return doubt, prefetched


@kernel
def cap_by_parent(levels: Floats, parents: Ints, n_leaves: int) -> None:
    """A node collapses no later than its parent does."""
    for node in range(len(levels) - 2, n_leaves - 1, -1):
        levels[node] = min(levels[node], levels[parents[node]])
