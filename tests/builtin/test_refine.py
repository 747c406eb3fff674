"""`refine` lowers the pruning's own objective, and says truly what it has found."""

import _thread
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import treeprune as tp
from treeprune.estimator import TreePruneClustering
from treeprune.testing import check_strategy
from treeprune_builtin.strategies import refine

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(80, 2)) + 2 * RNG.integers(0, 3, (80, 2))
WEIGHTS = RNG.integers(0, 4, 80)
COUNTS = RNG.multinomial(12, RNG.dirichlet(np.ones(6), 4)[np.arange(80) % 4])
TREE = tp.build_tree(POINTS)


class Squares(tp.SumLoss):
    """Inertia, without a `changes` of its own."""

    uses_weights = True

    def statistics(self, rows):
        return np.column_stack([np.ones(len(rows)), rows, (rows**2).sum(axis=1)])

    def score(self, sums, sizes):
        return sums[:, -1] - (sums[:, 1:-1] ** 2).sum(axis=1) / np.maximum(sums[:, 0], 1e-9)


class Box:
    def node_losses(self, tree, data):
        return tree.sizes * (tree.accumulate(data, "max") - tree.accumulate(data, "min")).sum(axis=1)


def inertia(rows, weights=None):
    weights = np.ones(len(rows)) if weights is None else weights
    return weights @ np.square(rows - np.average(rows, axis=0, weights=weights + 1e-300)).sum(axis=1)


def over_pairs(rows, weights, metric):
    return (pdist(rows, metric) * pdist(weights[:, None], lambda one, other: one[0] * other[0])).sum()


# Each loss's arguments, and its definition on the rows at some indices.
LOSSES = {
    "inertia": ({"loss": "inertia"}, lambda rows: inertia(POINTS[rows])),
    "weighted": ({"loss": "inertia", "weights": WEIGHTS}, lambda rows: inertia(POINTS[rows], WEIGHTS[rows])),
    "wss": ({"weights": WEIGHTS}, lambda rows: over_pairs(POINTS[rows], WEIGHTS[rows], "sqeuclidean")),
    "sums": ({"loss": Squares, "weights": WEIGHTS}, lambda rows: inertia(POINTS[rows], WEIGHTS[rows])),
    "pairs": ({"metric": "cityblock", "weights": WEIGHTS}, lambda rows: over_pairs(POINTS[rows], WEIGHTS[rows], "cb")),
    "function": ({"loss": inertia}, lambda rows: inertia(POINTS[rows])),
    "class": ({"loss": Box, "rounds": 1}, lambda rows: len(rows) * np.ptp(POINTS[rows], axis=0).sum()),
}


def without_rounds(arguments):
    return {name: value for name, value in arguments.items() if name != "rounds"}


def members(cut):
    return [np.flatnonzero(cut.labels == label) for label in range(cut.k)]


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("request_", [{"k": 5}, {"alpha": 25}, {"k": 4, "min_size": 8, "max_size": 34}])
def test_the_loss_is_that_of_the_labels_and_below_the_pruning_s(name, request_):
    arguments, definition = LOSSES[name]
    pruned = tp.prune(TREE, POINTS, **without_rounds(arguments), **request_)
    refined = tp.prune(TREE, POINTS, strategy="refine", **arguments, **request_)
    assert refined.losses == pytest.approx([definition(rows) for rows in members(refined)], abs=1e-9)

    price = request_.get("alpha", 0)
    assert refined.loss + price * refined.k <= pruned.loss + price * pruned.k
    assert refined.k == request_.get("k", refined.k) and ((refined.labels < 0) == (pruned.labels < 0)).all()
    assert request_.get("min_size", 1) <= refined.sizes.min() <= refined.sizes.max() <= request_.get("max_size", 80)
    if request_ == {"k": 5}:
        assert refined.loss < pruned.loss and refined.nodes is None


@pytest.mark.parametrize("name", ["inertia", "weighted", "wss", "pairs"])
def test_no_single_move_gains(name):
    arguments, definition = LOSSES[name]
    cut = tp.prune(TREE, POINTS, strategy="refine", k=3, **arguments)
    clusters = members(cut)
    for row, own in enumerate(cut.labels):
        without = definition(clusters[own][clusters[own] != row]) - cut.losses[own]
        for other in {0, 1, 2} - {own}:
            assert without + definition(np.append(clusters[other], row)) - cut.losses[other] > -1e-9


def test_long_gaussians_are_found_too_where_later_passes_leave_most_rows_out(monkeypatch):
    monkeypatch.setattr(refine, "_LEAST_LIKELY_ROWS_OF_PIECES", 50)
    classes = np.arange(2000) % 2
    points = np.random.default_rng(0).normal(size=(2000, 2)) * [30, 1] + [0, 10] * classes[:, None]
    tree = tp.build_tree(points, "ward")
    without_regrowing, cut = (
        tp.prune(tree, points, loss="gaussian", alpha=0, strategy="refine", rounds=rounds) for rounds in (0, 5)
    )
    assert without_regrowing.k > 2 and adjusted_rand_score(classes, cut.labels) == 1


def test_two_long_parallel_gaussians_are_found():
    classes = np.arange(2000) % 2
    points = np.random.default_rng(0).normal(size=(2000, 2)) * [30, 1] + np.outer(classes, [0, 8])
    tree = tp.build_tree(points, "ward")
    pruned = tp.prune(tree, points, loss="gaussian", alpha=0)
    cuts = []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            cuts.append(tp.prune(tree, points, loss="gaussian", alpha=0, strategy="refine"))
    assert pruned.k > 10 and adjusted_rand_score(classes, cuts[0].labels) == 1
    assert cuts[0].labels.tolist() == cuts[1].labels.tolist() and cuts[0].chosen == pruned.chosen
    assert cuts[0].losses == pytest.approx(tp.evaluate(cuts[0].labels, points, loss="gaussian", **pruned.chosen))


@pytest.mark.parametrize("loss", ["inertia", "wss", "multinomial", "gaussian", "categorical"])
def test_sparse_and_dense_data_give_the_same_clusters(loss):
    tree = tp.build_tree(COUNTS)
    dense, from_sparse = (
        tp.prune(tree, data, loss=loss, k=4, strategy="refine", rounds=2)
        for data in (COUNTS[:, :5], sparse.csr_array(COUNTS[:, :5]))
    )
    assert (
        dense.labels.tolist() == from_sparse.labels.tolist()
        and dense.loss < tp.prune(tree, COUNTS[:, :5], loss=loss, k=4).loss
    )


def test_rows_move_under_thousands_of_sparse_statistics():
    rare_words = sparse.kron(sparse.eye(80), np.ones((1, 27)))
    counts = sparse.hstack([sparse.csr_array(1000 * np.eye(4)[np.arange(80) % 4]), rare_words], "csr")
    cut = tp.prune(TREE, counts, loss="multinomial", concentration=1, k=4, strategy="refine", rounds=1)
    assert cut.labels.tolist() == (np.arange(80) % 4).tolist()


@pytest.mark.parametrize("loss", ["inertia", "gaussian", "pairwise", Squares, inertia])
@pytest.mark.parametrize(
    ("points", "k"),
    [(POINTS[:1], 1), (POINTS[:9], 1), (POINTS[:9], 9), (np.ones((9, 2)), 3), (np.tile(POINTS[:3], (4, 1)), 5)],
)
def test_awkward_sizes_and_equal_rows_keep_k_and_the_pruning_s_loss(loss, points, k):
    tree = tp.build_tree(points)
    cut = tp.prune(tree, points, loss=loss, k=k, strategy="refine")
    assert cut.k == k and cut.loss <= tp.prune(tree, points, loss=loss, k=k).loss


@pytest.mark.parametrize("loss", ["inertia", "gaussian"])
def test_an_offset_changes_nothing(loss):
    near, far = (tp.prune(TREE, POINTS + offset, loss=loss, k=4, strategy="refine") for offset in (0, 1e9))
    assert near.labels.tolist() == far.labels.tolist()


class AtLeastTen(Squares):
    def score(self, sums, sizes):
        return np.where(sizes >= 10, super().score(sums, sizes), np.inf)


@pytest.mark.parametrize("loss", [AtLeastTen, lambda rows: inertia(rows) if len(rows) >= 10 else np.inf])
def test_no_cluster_takes_an_infinite_loss(loss):
    tree = tp.build_tree(POINTS, "ward")
    cut = tp.prune(tree, POINTS, loss=loss, alpha=0, strategy="refine")
    assert cut.sizes.min() >= 10 and cut.loss <= tp.prune(tree, POINTS, loss=loss, alpha=0).loss


def test_a_function_is_not_called_below_min_size():
    def needs_five(rows):
        assert len(rows) >= 5
        return inertia(rows)

    assert tp.prune(TREE, POINTS, loss=needs_five, k=3, min_size=5, strategy="refine").k == 3


def test_a_score_that_fails_on_a_probe_is_no_error():
    class Entropy(tp.SumLoss):
        def statistics(self, rows):
            return rows

        def score(self, sums, sizes):
            if (sums.sum(axis=1) != 12 * sizes).any():
                raise ValueError("no rows have these sums")
            return -(sums * np.log(np.maximum(sums, 1) / (12 * sizes[:, None]))).sum(axis=1)

    assert (
        tp.prune(TREE, COUNTS, loss=Entropy, k=4, strategy="refine").loss
        < tp.prune(TREE, COUNTS, loss=Entropy, k=4).loss
    )


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"loss": "cophenetic", "k": 2}, "'cophenetic' needs the tree"),
        ({"loss": "gaussian", "partition_prior": "tree", "k": 2}, "only for a tree that was not built from this data"),
        ({"height": 1}, "by k or by alpha"),
        ({"k": 2, "rounds": -1}, "rounds must be"),
        ({"k": 2, "penalty": np.ones(159)}, "no use for a penalty"),
    ],
)
def test_what_it_cannot_do_is_refused(arguments, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.prune(TREE, POINTS, strategy="refine", **arguments)
    with pytest.raises(tp.TreePruneError, match="no path"):
        tp.pruning_path(TREE, POINTS, strategy="refine")


@pytest.mark.parametrize("connectivity", ["sequence", np.ones((80, 80))])
def test_it_warns_once_on_a_tree_of_segments_or_regions(connectivity):
    with pytest.warns(tp.TreePruneWarning, match="no clades, segments or regions") as caught:
        tp.prune(tp.grow_tree(POINTS, connectivity=connectivity), POINTS, loss="gaussian", alpha=0, strategy="refine")
    assert len(caught) == 1


@pytest.mark.slow
def test_it_keeps_the_contract_of_a_strategy():
    assert check_strategy("refine", POINTS[:24], rounds=2) is None


def test_it_stops_at_ctrl_c():
    class Interrupted(Squares):
        def changes(self, statistics, sums, sizes):
            _thread.interrupt_main()
            return super().changes(statistics, sums, sizes)

    with pytest.raises(KeyboardInterrupt):
        tp.prune(TREE, POINTS, loss=Interrupted, k=3, strategy="refine")


def test_it_works_in_compare_choose_k_and_stability():
    compared = tp.compare(TREE, POINTS, ks=[3, 5], strategies=["dp", "refine"], rounds=1)
    assert (compared.losses["refine"] < compared.losses["dp"]).all()
    assert compared.cut("refine", 5).loss == pytest.approx(tp.evaluate(compared.cut("refine", 5), POINTS).sum())
    apart = POINTS / 9 + 9 * (np.arange(80) % 3)[:, None]
    assert tp.choose_k(apart, strategy="refine", rounds=1, k_max=4, n_refs=2, seed=0).k == 3
    assert tp.stability(apart, strategy="refine", rounds=1, k=3, n_resamples=2, seed=0).jaccard.tolist() == [1, 1, 1]


@pytest.mark.parametrize("loss", ["inertia", "wss", Squares, "gaussian"])
def test_predict_gives_a_row_to_the_cluster_whose_loss_it_raises_least(loss):
    model = TreePruneClustering(4, linkage="ward", loss=loss, strategy="refine").fit(POINTS)
    model = pickle.loads(pickle.dumps(model))
    assert model.min_size_ is None and model.labels_.tolist() == model.cut_.labels.tolist()

    # A subclass of a frozen dataclass can take attributes.
    fitted = type("Fitted", (type(tp.get_loss(loss)),), {})(**model.cut_.chosen)
    fitted.fit(POINTS)

    def loss_of(rows):
        score = fitted.score(fitted.statistics(rows).sum(axis=0)[None], np.array([len(rows)]))[0]
        return score - (np.log(np.arange(1, len(rows))).sum() if loss == "gaussian" else 0)

    new = np.random.default_rng(1).uniform(-2, 6, (20, 2))
    clusters = [POINTS[rows] for rows in members(model.cut_)]
    expected = [np.argmin([loss_of(np.vstack([rows, row])) - loss_of(rows) for rows in clusters]) for row in new]
    assert model.predict(new).tolist() == model.predict(sparse.csr_array(new)).tolist() == expected


def test_in_predict_a_new_category_or_column_of_counts_is_a_gap():
    table = pd.DataFrame([list("aaaa"), list("bbbb")] * 10, columns=list("pqrs"))
    model = TreePruneClustering(2, linkage="average", loss="categorical", strategy="refine").fit(table)
    assert model.predict(pd.DataFrame([list("zzzb"), ["z", None, "a", "z"]], columns=list("pqrs"))).tolist() == [1, 0]

    counts = np.array([[9, 1, 0], [1, 9, 0]] * 10)
    model = TreePruneClustering(2, linkage="average", metric="cosine", loss="multinomial", strategy="refine").fit(
        counts
    )
    assert model.predict([[0, 2, 500], [2, 0, 500]]).tolist() == [1, 0]


def test_nan_from_a_loss_s_own_changes_is_an_error():
    loss = type("Mine", (Squares,), {"changes": lambda self, rows, sums, sizes: np.nan * rows @ sums.T})
    with pytest.raises(tp.TreePruneError, match="Mine.changes gave NaN"):
        tp.prune(TREE, POINTS, loss=loss, k=3, strategy="refine")


@pytest.mark.parametrize("n_rows", [4, 40])
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_score_that_is_no_number_midway_is_an_error(n_rows, bad):
    values = np.r_[np.arange(n_rows // 2), 1000 + np.arange(n_rows // 2)] ** 1.01
    tree = tp.build_tree(values[:, None], "ward")
    sizes_in_tree = np.unique(tree.sizes)

    class Faulty(tp.SumLoss):
        def statistics(self, rows):
            return np.column_stack([rows[:, 0], rows[:, 0] ** 2])

        def score(self, sums, sizes):
            return np.where(np.isin(sizes, sizes_in_tree), sums[:, 1] - sums[:, 0] ** 2 / sizes, bad)

    with pytest.raises(tp.TreePruneError, match=f"Faulty.score gave {bad}"):
        tp.prune(tree, values, loss=Faulty, k=2, strategy="refine", rounds=0)


def test_a_sum_that_rounds_to_below_zero_is_no_fault_of_the_loss():
    class Roots(tp.SumLoss):
        def statistics(self, rows):
            return rows

        def score(self, sums, sizes):
            return np.sqrt(sums).sum(axis=1)

    rng = np.random.default_rng(0)
    amounts = rng.random((80, 6)) * (rng.random((80, 6)) < 0.3)
    tree = tp.build_tree(amounts)
    refined = tp.prune(tree, amounts, loss=Roots, k=5, strategy="refine")
    assert refined.loss < tp.prune(tree, amounts, loss=Roots, k=5).loss
