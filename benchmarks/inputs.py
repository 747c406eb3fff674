"""Seeded trees too large to build by clustering, as SciPy linkages."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import treeprune as tp

Floats = NDArray[np.float64]


@tp.kernel
def _finish(pairs: NDArray[np.int64]) -> Floats:
    """Add rising heights, and the sizes."""
    n = len(pairs) + 1
    sizes = np.ones(2 * n - 1)
    linkage = np.empty((n - 1, 4))
    for row in range(n - 1):
        sizes[n + row] = sizes[pairs[row, 0]] + sizes[pairs[row, 1]]
        linkage[row, 0], linkage[row, 1] = pairs[row, 0], pairs[row, 1]
        linkage[row, 2], linkage[row, 3] = row + 1, sizes[n + row]
    return linkage


@tp.kernel
def _merge_at_random(draws: Floats) -> NDArray[np.int64]:
    n = len(draws) + 1
    alive = np.arange(n)
    pairs = np.empty((n - 1, 2), np.int64)
    for row in range(n - 1):
        count = n - row
        first = int(draws[row, 0] * count)
        pairs[row, 0], alive[first] = alive[first], alive[count - 1]
        second = int(draws[row, 1] * (count - 1))
        pairs[row, 1], alive[second] = alive[second], n + row
    return pairs


def random_tree(n: int) -> Floats:
    """Each merge joins two clusters drawn at random, so memory is read in no helpful order."""
    return _finish(_merge_at_random(np.random.default_rng(0).random((n - 1, 2))))


def balanced_tree(n: int) -> Floats:
    return _finish(np.arange(2 * n - 2).reshape(-1, 2))


def chain_tree(n: int) -> Floats:
    rows = np.arange(n - 1)
    return _finish(np.column_stack([np.where(rows, n + rows - 1, 0), rows + 1]))


def evenly_spaced_tree(n: int, group: int) -> Floats:
    """The points 0..n-1, joined `group` neighbours at a time, level by level. Most links tie."""
    level, rows, made = np.arange(n), [], n
    while len(level) > 1:
        width = min(group, len(level))
        whole = len(level) // width * width
        joined = level[:whole:width]
        for offset in range(1, width):
            rows.append(np.column_stack([joined, level[offset:whole:width]]))
            joined = made + np.arange(len(joined))
            made += len(joined)
        level = np.concatenate([joined, level[whole:]])
    return _finish(np.concatenate(rows))


SHAPES = {"random": random_tree, "balanced": balanced_tree, "chain": chain_tree}


def points(n: int, features: int = 8) -> Floats:
    return np.random.default_rng(1).normal(size=(n, features))


def similarities(shape: str, n_edges: int) -> sparse.csr_array:
    """A star, or ten edges to a node, most of them within blocks of 1,000 nodes."""
    rng, n = np.random.default_rng(0), n_edges + 1 if shape == "star" else n_edges // 10
    first = np.zeros(n_edges, int) if shape == "star" else rng.integers(n, size=n_edges)
    near = np.where(rng.random(n_edges) < 0.9, first // 1000 * 1000 + rng.integers(1000, size=n_edges), first[::-1])
    matrix = sparse.csr_array((rng.random(n_edges), (first, np.arange(1, n) if shape == "star" else near)), (n, n))
    return matrix + matrix.T
