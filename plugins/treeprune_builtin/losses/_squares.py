"""What `wss` and `inertia` share: a cluster's weight, sum and sum of squares."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

# The places of a row's statistics.
WEIGHT, SQUARE = range(2)
POINT = slice(2, None)
_ROUNDING = 2e-14


class SumOfSquares(tp.SumLoss):
    """Its subclasses score nodes by `_scatter`, which is faster."""

    uses_weights = True
    leaf_options = ("weights",)
    is_euclidean = True
    _centre: Floats | None = None

    def fit(self, data: Any) -> None:
        # Far from the origin the squares would swamp their differences. Sparse rows must keep their zeros.
        self._centre = data.mean(axis=0) if isinstance(data, np.ndarray) else None

    def statistics(self, rows: Any) -> Any:
        if self._centre is None and not isinstance(rows, np.ndarray):
            return _sparse_statistics(rows)
        offsets = rows if isinstance(rows, np.ndarray) else rows.toarray()
        if self._centre is not None:
            offsets = offsets - self._centre
        statistics = np.empty((len(offsets), 2 + offsets.shape[1]))
        statistics[:, WEIGHT] = 1
        statistics[:, SQUARE] = np.einsum("ij,ij->i", offsets, offsets)
        statistics[:, POINT] = offsets
        return statistics

    def shifted_sums(self, sums: Floats, shifts: Floats) -> Floats:
        # For a shift d, the sum of squares grows by d . sum(x) + d . sum(x + d).
        squares, totals = sums[:, SQUARE], sums[:, POINT]
        squares += np.vecdot(shifts, totals)
        totals += sums[:, WEIGHT, None] * shifts
        squares += np.vecdot(shifts, totals)
        return sums


def _sparse_statistics(rows: Any) -> Any:
    from scipy import sparse

    points = sparse.csr_array(rows)
    squares = points.multiply(points).sum(axis=1)
    return sparse.hstack([sparse.csr_array(np.column_stack([np.ones(len(squares)), squares])), points], "csr")


def scatters(sums: Floats) -> Floats:
    """Return each cluster's weighted sum of squared distances over its pairs."""
    total = sums[:, WEIGHT] * sums[:, SQUARE]
    scatter = total - np.vecdot(sums[:, POINT], sums[:, POINT])
    # Equal points must have exactly 0, so that their merges tie, and are made evenly.
    scatter[scatter < _ROUNDING * total] = 0
    return scatter


def factors_to_clusters(sums: Floats) -> Floats:
    """Return the factors that turn a row's statistics into its weighted squared distances to each cluster's rows."""
    return np.column_stack([sums[:, SQUARE], sums[:, WEIGHT], -2 * sums[:, POINT]])


# The sum of squared distances over the pairs under each node, in O(n p) time and one read of the data.
#
# Call that sum a cluster's *scatter*. Clusters are merged on a stack, in the order of `Tree.merge_order`. Before and
# after each merge, every cluster on the stack has
#
# - an anchor, which is one of its points;
# - its offset, ``sum(w_i * (x_i - anchor))``;
# - its weight W, and its scatter S.
#
# For clusters a and b with the means m_a and m_b, the union has the weight W = W_a + W_b and the scatter
#
#     S = (W * (W_b * S_a + W_a * S_b) + ||W_a * W_b * (m_b - m_a)|| ** 2) / (W_a * W_b).
#
# With both offsets taken from a's anchor, ``W_a * W_b * (m_b - m_a)`` is ``W_a * offset_b - W_b * offset_a``. No mean
# is ever formed, and the one division comes last. So nothing cancels far from the origin, and whole numbers stay exact.

_BLOCK_CELLS = 2**17
_LEAST_SQUARABLE = 1e-158


def pair_scatter(tree: tp.Tree, data: Any, weights: Floats | None) -> Floats:
    """Return ``sum(w_i * w_j * ||x_i - x_j|| ** 2)`` over the pairs i < j under each node."""
    points = tp.Points(data, tree)
    leaves, merges_after, last_merge = tree.merge_order()
    if weights is None:
        scatters = _scatter_of_each_merge(points, None, leaves, merges_after)
    else:
        # A merge takes weights to the fourth power, so bring them near 1, by a factor that rounds nothing.
        unit = float(2.0 ** np.round(np.log2(weights.max())))
        scatters = _scatter_of_each_merge(points, weights / unit, leaves, merges_after)
        with np.errstate(over="ignore"):
            scatters = scatters * unit * unit
    # An infinite loss would quietly rule its node out.
    if not scatters.max() < np.inf:
        raise tp.TreePruneError(
            "The data is too large: its squared distances overflow, and must be finite. Scale it down."
        )
    if scatters.max() == 0 and 0 < np.abs(points.rows(leaves[[0, -1]])).max() < _LEAST_SQUARABLE:
        raise tp.TreePruneError(
            "The points are too small: their squared distances underflow to 0. Multiply their columns by 1e150."
        )
    return scatters.take(last_merge)


def _scatter_of_each_merge(points: tp.Points, weights: Floats | None, leaves: Ints, merges_after: Ints) -> Floats:
    """Return the scatter that each of the n - 1 merges makes, and then a 0, for nodes whose last merge is -1."""
    most_clusters = len(leaves).bit_length() + 1
    anchors = np.empty((most_clusters, points.n_features))
    offsets = np.empty((most_clusters, points.n_features))
    totals = np.empty((most_clusters, 2))
    scatters = np.zeros(len(leaves))
    depth = 0
    n_merged = 0
    block_rows = max(1, _BLOCK_CELLS // points.n_features)
    for start in range(0, len(leaves), block_rows):
        rows = leaves[start : start + block_rows]
        merges = merges_after[start : start + block_rows]
        row_weights = np.ones(len(rows)) if weights is None else weights[rows]
        depth, n_merged = _push_and_merge(
            points.rows(rows), row_weights, merges, anchors, offsets, totals, scatters, depth, n_merged
        )
    return scatters


# The columns of `totals`.
_WEIGHT, _SCATTER = range(2)


@tp.kernel(work=lambda block, *_: 4 * block.size)
def _push_and_merge(
    block: Floats,
    weights: Floats,
    merges_after: Ints,
    anchors: Floats,
    offsets: Floats,
    totals: Floats,
    scatters: Floats,
    depth: int,
    n_merged: int,
) -> tuple[int, int]:
    """Push each row of the block, and do the merges that follow it. Return the new `depth` and `n_merged`.

    The stack is the first `depth` rows of `anchors`, `offsets` and `totals`.
    """
    n_features = block.shape[1]
    for row in range(len(block)):
        for j in range(n_features):
            anchors[depth, j] = block[row, j]
            offsets[depth, j] = 0.0
        totals[depth, _WEIGHT] = weights[row]
        totals[depth, _SCATTER] = 0.0
        depth += 1

        for _ in range(merges_after[row]):
            # Merge b, the top cluster, into a, the one below it.
            depth -= 1
            a = depth - 1
            b = depth
            weight_a = totals[a, _WEIGHT]
            weight_b = totals[b, _WEIGHT]
            if weight_a * weight_b > 0:
                between = 0.0
                for j in range(n_features):
                    b_from_anchor_a = offsets[b, j] + weight_b * (anchors[b, j] - anchors[a, j])
                    difference = weight_a * b_from_anchor_a - weight_b * offsets[a, j]
                    between += difference * difference
                    offsets[a, j] += b_from_anchor_a
                weight = weight_a + weight_b
                within = weight * (weight_b * totals[a, _SCATTER] + weight_a * totals[b, _SCATTER])
                totals[a, _WEIGHT] = weight
                totals[a, _SCATTER] = (within + between) / (weight_a * weight_b)
            elif weight_b > weight_a:
                # A cluster without weight adds nothing, so the union is the other one.
                for j in range(n_features):
                    anchors[a, j] = anchors[b, j]
                    offsets[a, j] = offsets[b, j]
                totals[a, _WEIGHT] = weight_b
                totals[a, _SCATTER] = totals[b, _SCATTER]
            scatters[n_merged] = totals[a, _SCATTER]
            n_merged += 1
    return depth, n_merged
