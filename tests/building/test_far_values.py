"""`wss` and `inertia` are as accurate in growing, refining and placing rows as in pruning."""

from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage

import treeprune as tp
from treeprune._partitions import runs
from treeprune.estimator import TreePruneClustering

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(24, 2))
FAR = {
    "an error code": np.vstack([NOISE[:23], [2**32 - 1, 0]]),
    "a no-data value first": np.vstack([[0, -3.4e38], NOISE[1:]]),
    "two levels": NOISE + np.repeat([0, 1e8], 12)[:, None],
    "many levels": NOISE + np.repeat(1e3 ** np.arange(4), 6)[:, None],
    "timestamps": np.column_stack([1.7e9 + 86400 * np.repeat(np.arange(4), 6), NOISE[:, 0] * (NOISE[:, 1] > -1)]),
}


def exact_losses(points, weights, loss):
    exact = [[Fraction(value) for value in row] for row in points.tolist()]
    masses = [Fraction(weight) for weight in weights.tolist()]

    @cache
    def of_pair(one, other):
        return masses[one] * masses[other] * sum((a - b) ** 2 for a, b in zip(exact[one], exact[other]))

    @cache
    def of(rows):
        scatter = sum(of_pair(*pair) for pair in combinations(sorted(rows), 2))
        return scatter if loss == "wss" else scatter / sum(masses[row] for row in rows)

    return of


@pytest.mark.parametrize("connectivity", [None, "sequence"])
@pytest.mark.parametrize(("loss", "form", "is_weighted"), [("inertia", np.array, 0), ("wss", sparse.csr_array, 1)])
@pytest.mark.parametrize("name", FAR)
def test_each_merge_is_the_best_in_exact_fractions(name, loss, form, is_weighted, connectivity, monkeypatch):
    monkeypatch.setattr(runs, "_LONGEST_TABULATED", 3)
    monkeypatch.setattr(runs, "_LONGEST_SUMMED_AGAIN", 5)
    weights = np.linspace(0.3, 5, 24) if is_weighted else np.ones(24)
    tree = tp.grow_tree(form(FAR[name]), loss, connectivity=connectivity, weights=weights if is_weighted else None)
    of = exact_losses(FAR[name], weights, loss)
    clusters = [frozenset([row]) for row in range(24)]
    for node in range(24, tree.n_nodes):
        pairs = pairwise(clusters) if connectivity else combinations(clusters, 2)
        least = min(of(one | other) - of(one) - of(other) for one, other in pairs)
        one, other = (frozenset(tree.leaves(child).tolist()) for child in tree.children(node))
        assert float(of(one | other) - of(one) - of(other)) == pytest.approx(float(least), rel=1e-9)
        clusters = sorted({*clusters, one | other} - {one, other}, key=min)


def test_an_error_code_leaves_the_change_points_where_they_are():
    series = np.r_[np.repeat([0, 5, 0, 5.0], 50) + np.random.default_rng(0).normal(size=200) * 0.3, 2**32 - 1]
    tree = tp.grow_tree(series, connectivity="sequence")
    assert tp.prune(tree, series, loss="inertia", k=5).sizes.tolist() == [50, 50, 50, 50, 1]


def test_a_far_row_without_weight_changes_no_other_merge():
    points = np.vstack([[1e15, 0], NOISE])
    tree = tp.grow_tree(points, weights=np.r_[0, np.ones(24)])
    assert tree.heights[26:] == pytest.approx(np.cumsum(linkage(NOISE, "ward")[:, 2] ** 2 / 2))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("loss", ["inertia", "wss"])
@pytest.mark.parametrize("apart", [1e9, 2.0**40])
def test_refining_leaves_no_move_that_gains_and_places_rows_as_it_does_nearby(apart, loss, form):
    cloud = np.round(np.random.default_rng(1).random((60, 2)) * 1024) / 1024
    near, far = (np.vstack([cloud, cloud[::-1] * 1.5 + [shift, 0]]) for shift in (64, apart))
    tree = tp.build_tree(near, "single")
    expected = tp.prune(tree, near, loss=loss, k=7, strategy="refine")
    assert expected.loss < 0.9 * tp.prune(tree, near, loss=loss, k=7).loss
    assert tp.prune(tree, form(far), loss=loss, k=7, strategy="refine").loss == pytest.approx(expected.loss)

    models = [TreePruneClustering(7, linkage=tree, loss=loss, strategy="refine").fit(form(X)) for X in (near, far)]
    assert models[1].predict(form(far + 2**-6)).tolist() == models[0].predict(form(near + 2**-6)).tolist()


def test_a_far_row_that_leaves_a_cluster_leaves_no_error_behind():
    points = np.vstack([[1e12, 0], NOISE, [1e12, 1]])

    def after_the_move(problem, k):
        moved = problem.partition([0] * 25 + [1]).moved([0], [1])
        assert moved.losses == pytest.approx([NOISE.var(axis=0).sum() * 24, 0.5])
        return problem.cut_from_labels(moved.labels)

    assert tp.prune(tp.build_tree(points), points, loss="inertia", k=2, strategy=after_the_move).k == 2


def test_a_loss_of_one_s_own_can_shift_its_sums_and_check_loss_tries_that():
    class Squares(tp.SumLoss):
        def statistics(self, rows):
            return np.column_stack([np.ones(len(rows)), rows[:, 0], rows[:, 0] ** 2])

        def score(self, sums, sizes):
            return sums[:, 2] - sums[:, 1] ** 2 / sizes

        def shifted_sums(self, sums, shifts):
            (counts, totals, squares), step = sums.T, shifts[:, 0]
            return np.column_stack([counts, totals + counts * step, squares + step * (2 * totals + counts * step)])

    class Wrong(Squares):
        def shifted_sums(self, sums, shifts):
            return sums

    series = FAR["two levels"][:, :1]
    assert tp.grow_tree(series, Squares).heights == pytest.approx(tp.grow_tree(series).heights)
    tp.testing.check_loss(Squares, NOISE)
    with pytest.raises(tp.TreePruneError, match="shifted_sums"):
        tp.testing.check_loss(Wrong, NOISE)


@pytest.mark.parametrize(
    "call",
    [
        lambda points: tp.build_tree(points, "ward"),
        lambda points: tp.build_tree(sparse.csr_array(points), "neighbors"),
        lambda points: tp.prune(linkage(NOISE), points, k=3),
        lambda points: tp.choose_k(points),
        tp.grow_tree,
    ],
)
def test_points_whose_squares_underflow_are_refused(call):
    with pytest.raises(tp.TreePruneError, match="too small.*Multiply"):
        call(NOISE * 1e-170)


@pytest.mark.parametrize(("unit", "last"), [(1, -3.4e38), (1e-170, 99e-170)])
def test_standardizing_keeps_the_digits_beside_a_far_value_and_in_tiny_units(run, unit, last):
    values = [*(unit * value for value in (0, 1, 0, 5, 6, 5)), last]
    table = "id,x\n" + "".join(f"r{row},{value}\n" for row, value in enumerate(values))
    assert "Sizes: 3, 3, 1." in run("cut y.csv -k 3 --standardize", {"y.csv": table})[1]


def test_the_exemplar_of_sparse_rows_beside_a_timestamp_is_their_middle():
    points = np.column_stack([np.full(5, 1.7e9), np.arange(5)])
    cut = tp.prune(tp.build_tree(points), points, k=1)
    assert tp.summarize(cut, sparse.csr_array(points))["exemplar"].tolist() == [2]


def test_a_distance_near_the_largest_float_is_refused():
    with pytest.raises(tp.TreePruneError, match="inf between leaves 0 and 4"):
        tp.build_tree(np.array([0, 1, 2, 3, -1.797e308])[:, None], metric="nan_euclidean")
