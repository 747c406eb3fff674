"""Slow, obvious answers to test against, and the trees to ask about."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cophenet, linkage

import treeprune as tp

FIVE_POINTS = np.array([13, 0, 10, 1, 3])
FIVE_LINKAGE = linkage(FIVE_POINTS[:, None], "average")
LIMITS = st.fixed_dictionaries(
    {"min_size": st.sampled_from([None, 1, 2, 2, 3]), "max_size": st.sampled_from([None, None, 1, 3, 5])}
)


@st.composite
def trees(draw, max_nodes=14, heights=False):
    """Any shape: one child, many children, a single leaf. Keys are not indices."""
    n = draw(st.integers(1, max_nodes))
    parents = [-1] + [draw(st.integers(max(0, node // 2 - 2), node - 1)) for node in range(1, n)]
    levels = draw(st.lists(st.integers(0, 5), min_size=n, max_size=n)) if heights else None
    return tp.Tree.from_parents(parents, levels)


@st.composite
def trees_with_losses(draw, max_nodes=14, heights=False):
    """Whole-number losses by node index: negative, tied, and rising on a split."""
    tree = draw(trees(max_nodes, heights))
    spread = draw(st.sampled_from([1, 4, 50]))
    noise = draw(st.lists(st.integers(-spread, spread), min_size=tree.n_nodes, max_size=tree.n_nodes))
    return tree, np.array(noise) + draw(st.sampled_from([0, 1, 3])) * tree.sizes**2


@st.composite
def trees_with_infinities(draw, heights=False):
    """Some losses are +inf: at leaves, inner nodes and the root."""
    tree, losses = draw(trees_with_losses(16, heights))
    forbidden = draw(st.lists(st.integers(0, tree.root), max_size=5))
    return tree, np.where(np.isin(np.arange(tree.n_nodes), forbidden), np.inf, losses)


def by_key(tree, numbers):
    return dict(zip(tree.keys.tolist(), numbers))


def indices_of(cut):
    return frozenset(cut.tree.index(key) for key in cut.nodes.tolist())


def all_prunings(tree, min_size=None, max_size=None):
    """Every allowed set of node indices, straight from the definitions."""

    def opened(node):
        if min_size is None:
            return tree.children(node).tolist()
        while len(big := [child for child in tree.children(node).tolist() if tree.sizes[child] >= min_size]) == 1:
            node = big[0]
        return big

    def below(node):
        found = [frozenset([node])] if tree.sizes[node] <= (max_size or tree.n_leaves) else []
        if parts := opened(node):
            found += [frozenset().union(*choice) for choice in product(*map(below, parts))]
        return found

    return below(tree.root) if tree.n_leaves >= (min_size or 1) else []


def total(numbers, nodes):
    return sum(numbers[node].item() for node in nodes)


def least_loss_by_size(prunings, losses):
    least = {}
    for nodes in prunings:
        least[len(nodes)] = min(least.get(len(nodes), np.inf), total(losses, nodes))
    return least


def lower_hull(points):
    """(cost, loss, alpha) of each least-cost minimiser of loss + alpha * cost, in exact fractions."""
    cost, loss = min(points)
    hull = []
    while slopes := [(Fraction(loss - other, more - cost), more, other) for more, other in points if more > cost]:
        slope, more, other = max(slopes)
        if slope <= 0:
            break
        hull.append((cost, loss, slope))
        cost, loss = more, other
    return [*hull, (cost, loss, 0)]


def plain_dp(tree, losses):
    """The least loss at every size (inf where there is none), indexed by size, in O(n^2)."""
    tables = {}
    for node in range(tree.n_nodes):
        table = np.array([0.0 if node >= tree.n_leaves else np.inf, np.inf])
        for child in tree.children(node):
            short, long = sorted([table, tables.pop(child)], key=len)
            table = np.full(len(short) + len(long) - 1, np.inf)
            for size, value in enumerate(short):
                table[size : size + len(long)] = np.minimum(table[size : size + len(long)], value + long)
        table[1] = min(table[1], losses[node])
        tables[node] = table[: tree.sizes[node] + 1]
    return tables[tree.root]


def first_appearance(labels):
    """Labels renumbered by first appearance, with -1 kept, so that partitions compare with ==."""
    seen = {-1: -1}
    return [seen.setdefault(label, len(seen) - 1) for label in np.asarray(labels).tolist()]


def chain_linkage(n):
    rows = np.arange(n - 1)
    return np.column_stack([np.where(rows, n + rows - 1, 0), rows + 1, rows + 1, rows + 2]).astype(float)


def blobs(seed=0, per_cluster=10, k=3, features=2, spread=20):
    rng = np.random.default_rng(seed)
    classes = np.repeat(np.arange(k), per_cluster)
    return rng.normal(size=(len(classes), features)) + spread * classes[:, None], classes


def grown_tree(rng, n_splits, child_counts, recent):
    parents, leaves = [-1], [0]
    for _ in range(n_splits):
        node = leaves.pop(rng.integers(max(0, len(leaves) - recent), len(leaves)))
        for _ in range(rng.choice(child_counts)):
            leaves.append(len(parents))
            parents.append(node)
    return tp.Tree.from_parents(parents)


def meeting_heights(tree):
    """For a binary tree whose leaves are rows: the height at which each pair meets, condensed."""
    inner = np.arange(tree.n_leaves, tree.n_nodes)
    return cophenet(np.column_stack([tree.child_indices.reshape(-1, 2), tree.heights[inner], tree.sizes[inner]]))


def assert_is_average_linkage_on(weights, tree):
    """Ties can fall either way, so each merge is checked where it stands."""
    sums, sizes, owner = weights.copy(), np.ones(len(weights)), list(range(tree.n_leaves))
    for node in range(tree.n_leaves, tree.n_nodes):
        a, b = (owner[child] for child in tree.children(node))
        means = sums / np.outer(sizes, sizes) * (1 - np.eye(len(sums)))
        assert means[a, b] == pytest.approx(means.max(), rel=1e-7)
        assert means[a, b] == 0 or tree.heights[node] == pytest.approx(-np.log(means[a, b]), abs=1e-7)
        sums[a] = sums[:, a] = sums[a] + sums[b]
        sums[b] = sums[:, b] = 0
        sizes[a] += sizes[b]
        owner.append(a)
