"""`grow_tree` makes the merges that a naive greedy search makes."""

import _thread
import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from sklearn.cluster import ward_tree
from sklearn.feature_extraction.image import grid_to_graph

import treeprune as tp
from treeprune._partitions import merging, runs

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(12, 2))
COUNTS = RNG.integers(0, 30, (12, 4))


def merged_sets(tree):
    return [frozenset(tree.leaves(node).tolist()) for node in range(tree.n_leaves, tree.n_nodes)]


def naive(loss_of, clusters, are_neighbours=lambda one, other: True):
    """Return each merge's rows, and the running sum of the absolute changes."""
    clusters = set(clusters)
    merges, changes = [], []
    while pairs := [pair for pair in combinations(clusters, 2) if are_neighbours(*pair)]:
        rises = [loss_of(one | other) - loss_of(one) - loss_of(other) for one, other in pairs]
        one, other = pairs[np.argmin(rises)]
        clusters = clusters - {one, other} | {one | other}
        merges.append(one | other)
        changes.append(abs(min(rises)))
    return merges, np.cumsum(changes)


def by_evaluate(data, **arguments):
    known = {}

    def loss_of(rows):
        if rows not in known:
            known[rows] = tp.evaluate(np.isin(np.arange(len(data)), list(rows)) - 1, data, **arguments)[0]
        return known[rows]

    return loss_of


def in_a_row(one, other):
    return min(one) == max(other) + 1 or min(other) == max(one) + 1


class Box:
    def node_losses(self, tree, data):
        return tree.sizes * (tree.accumulate(data, "max") - tree.accumulate(data, "min")).sum(axis=1)


LOSSES = {
    "wss": (POINTS, {"loss": "wss", "weights": np.arange(1, 13)}),
    "gaussian": (POINTS, {"loss": "gaussian", "spread": 0.1}),
    "multinomial": (COUNTS, {"loss": "multinomial", "concentration": 1}),
    "pairwise": (POINTS, {"loss": "pairwise", "metric": "cityblock", "weights": np.arange(1, 13)}),
    "function": (POINTS, {"loss": lambda rows: np.linalg.norm(rows - rows.mean(axis=0), axis=1).sum()}),
    "class": (POINTS, {"loss": Box}),
}


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("connectivity", [None, "sequence", np.eye(12, k=1)])
def test_the_merges_and_heights_are_those_of_a_naive_search(name, connectivity, monkeypatch):
    monkeypatch.setattr(merging, "_MOST_OFFERS", 2)
    monkeypatch.setattr(runs, "_LONGEST_TABULATED", 3)
    data, arguments = LOSSES[name]
    is_model = name in ("gaussian", "multinomial")
    prior = {"partition_prior": "tree"} if is_model and connectivity is not None else {}
    rows = [frozenset([row]) for row in range(12)]
    merges, heights = naive(by_evaluate(data, **arguments, **prior), rows, *[in_a_row] * (connectivity is not None))
    tree = tp.grow_tree(data, connectivity=connectivity, **arguments)
    assert merged_sets(tree) == merges and tree.heights[12:] == pytest.approx(heights)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_under_inertia_it_is_ward_s_tree(offset):
    points = np.random.default_rng(1).normal(size=(150, 3)) + offset
    ward = linkage(points - offset, "ward")
    tree = tp.grow_tree(points)
    assert merged_sets(tree) == merged_sets(tp.as_tree(ward))
    assert tree.heights[150:] == pytest.approx(np.cumsum(ward[:, 2] ** 2 / 2))


def test_with_connectivity_it_is_scikit_learn_s_tree_in_any_form():
    image = np.random.default_rng(2).normal(size=(9 * 11, 2))
    grid = grid_to_graph(9, 11)
    expected = [frozenset([row]) for row in range(99)]
    for one, other in ward_tree(image, connectivity=grid)[0]:
        expected.append(expected[one] | expected[other])
    frame = pd.DataFrame(image, [f"p{row}" for row in range(99)])
    named = pd.DataFrame(grid.toarray(), frame.index, frame.index).sample(frac=1, random_state=0)
    forms = [grid, sparse.tril(grid), grid.toarray() > 0, nx.DiGraph(sparse.triu(grid))]
    assert merged_sets(tp.grow_tree(image, connectivity=nx.grid_2d_graph(9, 11))) == expected[99:]
    for form in [*forms, named, nx.from_pandas_adjacency(named)]:
        assert merged_sets(tp.grow_tree(frame, connectivity=form)) == expected[99:]


@pytest.mark.parametrize("noise", [0, 1])
def test_a_sequence_is_merged_as_any_neighbours_are_even_among_ties(both_kernels, noise):
    series = np.repeat([0.1, 7, 3, 0.1], [70, 1, 90, 39]) + noise * np.random.default_rng(3).normal(size=200)
    tree = tp.grow_tree(series, connectivity="sequence")
    assert merged_sets(tree) == merged_sets(tp.grow_tree(series, connectivity=sparse.eye(200, k=1)))
    assert tree.leaf_order.tolist() == list(range(200))
    if noise == 0:
        assert tp.prune(tree, series, loss="inertia", k=4).sizes.tolist() == [70, 1, 90, 39]


def test_starting_clusters_are_nodes_of_height_zero_and_only_they_merge():
    labels = np.array([5, 5, -1, 2, 2, 2, -1, 9, 5, 0, 0, 0])
    start = [frozenset(np.flatnonzero(labels == label).tolist()) for label in (5, 2, 0)]
    merges, heights = naive(by_evaluate(POINTS, loss="inertia"), [*start, *map(frozenset, ([2], [6], [7]))])
    frame = pd.DataFrame(POINTS, list("abcdefghijkl"))
    for given in (labels, pd.Series(labels, frame.index).iloc[::-1]):
        tree = tp.grow_tree(frame, start=given)
        assert merged_sets(tree) == start + merges and tree.heights[12:] == pytest.approx([0, 0, 0, *heights])

    cut = tp.prune(tp.build_tree(frame.iloc[::-1]), frame, k=4)
    again = tp.prune(tp.grow_tree(frame, start=cut), strategy="horizontal", height=0).to_series()
    assert pd.crosstab(again, cut.to_series()).gt(0).sum().tolist() == [1, 1, 1, 1]


def test_parts_that_nothing_connects_are_children_of_the_root():
    joined = np.eye(12, k=1) * (np.arange(12) % 4 != 0)
    with pytest.warns(tp.TreePruneWarning, match="3 parts that nothing connects"):
        tree = tp.grow_tree(POINTS, connectivity=joined)
    assert [tree.leaves(child).tolist() for child in tree.children(tree.root)] == np.arange(12).reshape(3, 4).tolist()
    assert tree.heights[-1] == np.inf > tree.heights[:-1].max()


@pytest.mark.parametrize("connectivity", [None, "sequence"])
def test_one_row_equal_rows_and_zero_weights_give_a_tree(connectivity):
    assert tp.grow_tree([[1, 2]], connectivity=connectivity).n_nodes == 1
    flat = tp.grow_tree(np.full(64, 0.1), connectivity=connectivity)
    assert flat.heights.max() == 0 and flat.sizes[flat.children(flat.root)].tolist() == [32, 32]
    weighted = tp.grow_tree([0, 9, 1, 5], connectivity=connectivity, weights=[1, 0, 1, 0])
    assert weighted.heights[4:].tolist() == [0, 0, 0.5]


@pytest.mark.parametrize("connectivity", [None, "sequence"])
def test_a_union_that_the_loss_rules_out_comes_last(connectivity):
    class AtMostThree(tp.SumLoss):
        def statistics(self, rows):
            return rows

        def score(self, sums, sizes):
            return np.where(sizes <= 3, sums[:, 0] ** 2, np.inf)

    tree = tp.grow_tree(POINTS, AtMostThree, connectivity=connectivity)
    assert ((tree.heights == np.inf) == (tree.sizes > 3)).all()


def test_a_sequence_counts_as_given_and_other_grown_trees_do_not():
    series = np.repeat([0, 5], 30) + np.random.default_rng(0).normal(size=60)
    tree = pickle.loads(pickle.dumps(tp.grow_tree(series, "gaussian", spread=0.1, connectivity="sequence")))
    assert tp.prune(tree, series, loss="gaussian", alpha=0, partition_prior="tree").sizes.tolist() == [30, 30]
    with pytest.warns(tp.TreePruneWarning, match='Pass partition_prior="tree"'):
        tp.prune(tree, series, loss="gaussian", alpha=0)
    for connectivity in (None, np.eye(60, k=1)):
        with pytest.warns(tp.TreePruneWarning, match="was built from data"):
            tp.prune(
                tp.grow_tree(series, connectivity=connectivity), series, loss="gaussian", k=2, partition_prior="tree"
            )


def test_a_graph_grows_under_modularity():
    graph = nx.relabel_nodes(nx.barbell_graph(4, 0), dict(enumerate("abcdefgh")))
    cut = tp.prune(tp.grow_tree(graph, "modularity", connectivity=graph), graph, loss="modularity", alpha=0)
    assert cut.to_dict() == dict(zip("abcdefgh", [0] * 4 + [1] * 4))


@pytest.mark.parametrize(
    ("data", "arguments", "fault"),
    [
        (POINTS, {"loss": "gaussian"}, "Give it, as in spread="),
        (POINTS, {"loss": "cophenetic"}, "cannot grow one"),
        (POINTS, {"connectivity": np.eye(11)}, r"each of the data's 12 rows; got shape \(11, 11\)"),
        (POINTS, {"connectivity": nx.path_graph(13)}, "each of the data's 12 rows; got 13"),
        (POINTS, {"connectivity": "grid"}, 'must be "sequence"'),
        (POINTS, {"connectivity": np.full((12, 12), np.nan)}, "has NaN"),
        (POINTS, {"start": [0, 1]}, "Bad start: .*2 rows"),
        (POINTS, {"loss": lambda rows: np.inf if len(rows) < 2 else 0}, "inf for row 0 alone.*start"),
        (POINTS, {"loss": lambda rows: np.nan if len(rows) == 3 else 0}, "nan at a cluster of 3 rows"),
        (np.zeros((10_001, 1)), {}, "at most 10,000.*start="),
        (np.zeros((501, 1)), {"loss": np.ptp}, "at most 500.*start="),
        (np.zeros((0, 2)), {}, "no rows"),
    ],
)
def test_bad_input_is_refused(data, arguments, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.grow_tree(data, **arguments)


@pytest.mark.parametrize("connectivity", [None, "sequence"])
def test_it_stops_at_ctrl_c(connectivity):
    class Interrupted(tp.SumLoss):
        def statistics(self, rows):
            return rows

        def score(self, sums, sizes):
            if sizes.max() > 40:
                _thread.interrupt_main()
            return sizes**2

    with pytest.raises(KeyboardInterrupt):
        tp.grow_tree(np.arange(100), Interrupted, connectivity=connectivity)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020-01-01", periods=4, freq="min"),
        pd.period_range("2020-01", periods=4, freq="Q"),
        pd.to_timedelta([1, 2, 3, 4], unit="s"),
        pd.Index([1998, 1999, 2000, 2001]),
        pd.Index(["2019-12-31 23:00", "2020-01-01T09:00", "2020-01-02", "2020-02"]),
    ],
)
def test_a_sequence_warns_of_times_that_are_out_of_order(times):
    values = [1.0, 2.0, 8.0, 9.0]
    with pytest.warns(tp.TreePruneWarning, match="Sort the rows by time") as caught:
        tree = tp.grow_tree(pd.Series(values, times[[0, 2, 1, 3]]), connectivity="sequence")
    assert len(caught) == 1 and tree.leaf_order.tolist() == [0, 1, 2, 3]
    for in_order in (times, times[::-1]):
        tp.grow_tree(pd.Series(values, in_order), connectivity="sequence")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "names",
    [
        [3, 1, 2],
        [2001, 1999, 7],
        ["b", "c", "a"],
        ["2020-10-25 02:00", "2020-10-25 02:30", "2020-10-25T02:00+01:00"],
        pd.to_datetime(["2020-01-01", None, "2020-01-03"]),
    ],
)
def test_a_sequence_takes_other_names_in_any_order(names):
    tree = tp.grow_tree(pd.Series([1.0, 2.0, 8.0], names), connectivity="sequence")
    assert tree.leaf_order.tolist() == [0, 1, 2]


@pytest.mark.parametrize("labels", [list("bbaacc"), [True, True, False, False, "c", "c"], ["b", "b", 0, 0, 2.5, 2.5]])
def test_starting_labels_may_be_of_any_type(labels):
    assert merged_sets(tp.grow_tree(POINTS[:6], start=labels))[:3] == [{0, 1}, {2, 3}, {4, 5}]
    with pytest.raises(tp.TreePruneError, match="Bad start: .*none missing"):
        tp.grow_tree(POINTS[:6], start=[*labels[:5], None])


def test_a_hub_with_too_many_neighbours_is_refused_unless_they_start_in_fewer_clusters():
    values = np.arange(10_002.0)
    star = sparse.coo_array((np.ones(10_001), (np.full(10_001, 10_001), np.arange(10_001))), (10_002, 10_002))
    with pytest.raises(tp.TreePruneError, match="at most 10,000.*row 10001 has 10,001.*start="):
        tp.grow_tree(values, connectivity=star)
    assert tp.grow_tree(values, connectivity=star, start=values // 1000).n_nodes == 10_002 + 11 + 10


def test_too_many_sums_are_refused_with_advice_on_ids():
    table = pd.DataFrame({"id": np.arange(32_000).astype(str)})
    for connectivity in ("sequence", sparse.eye(32_000, k=1)):
        with pytest.raises(tp.TreePruneError, match="limit is 1,000,000,000.*such as ids"):
            tp.grow_tree(table, "categorical", concentration=1, connectivity=connectivity)


def test_long_runs_of_sparse_statistics_merge_as_any_neighbours_do(monkeypatch):
    monkeypatch.setattr(runs, "_LONGEST_TABULATED", 2)
    monkeypatch.setattr(runs, "_LONGEST_SUMMED_AGAIN", 4)
    counts = sparse.csr_array(np.random.default_rng(0).poisson(3, (60, 5)))
    trees = [
        tp.grow_tree(counts, "multinomial", concentration=1, connectivity=c) for c in ("sequence", np.eye(60, k=1))
    ]
    assert merged_sets(trees[0]) == merged_sets(trees[1])
