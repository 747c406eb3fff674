"""A loss in two methods scores every node and cluster as its definition does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import treeprune as tp
from oracles import grown_tree
from treeprune._sums import fitted
from treeprune.testing import check_loss

RNG = np.random.default_rng(0)
XY = RNG.normal(size=(30, 3))
TREE = tp.build_tree(XY)


class Lines(tp.SumLoss):
    uses_weights = True

    def __init__(self, ridge=1e-3):
        self.ridge = ridge

    def statistics(self, rows):
        Z = np.column_stack([np.ones(len(rows)), rows])
        return Z[:, :, None] * Z[:, None, :]

    def score(self, sums, sizes):
        XX, Xy, yy = sums[:, :-1, :-1], sums[:, :-1, -1], sums[:, -1, -1]
        slopes = np.linalg.solve(XX + self.ridge * np.eye(XX.shape[1]), Xy[..., None])[..., 0]
        return yy - (slopes * Xy).sum(axis=1)


def ridge_error(rows, weights=None, ridge=1e-3):
    """By least squares on the rows themselves, with the penalty as further rows."""
    roots = np.sqrt(np.ones(len(rows)) if weights is None else weights)[:, None]
    X = np.vstack([np.column_stack([roots, roots * rows[:, :-1]]), np.sqrt(ridge) * np.eye(rows.shape[1])])
    y = np.append(roots[:, 0] * rows[:, -1], np.zeros(rows.shape[1]))
    return np.square(y - X @ np.linalg.lstsq(X, y, rcond=None)[0]).sum()


class Total(tp.SumLoss):
    def statistics(self, rows):
        return rows

    def score(self, sums, sizes):
        return sums.sum(axis=1) / sizes


@pytest.mark.parametrize(("child_counts", "recent"), [([2], 50), ([2], 1), ([1, 2, 5], 20)])
@pytest.mark.parametrize("block_cells", [1, 2**17])
def test_each_node_has_the_loss_of_its_rows(both_kernels, child_counts, recent, block_cells, monkeypatch):
    monkeypatch.setattr(fitted, "_BLOCK_CELLS", block_cells)
    rng = np.random.default_rng(1)
    tree = grown_tree(rng, 25, child_counts, recent)
    rows, weights = rng.normal(size=(tree.n_leaves, 3)), rng.integers(0, 4, tree.n_leaves)
    expected = [ridge_error(rows[leaves], weights[leaves], 0.1) for leaves in map(tree.leaves, range(tree.n_nodes))]
    loss = tp.get_loss(Lines, ridge=0.1, weights=dict(zip(tree.keys, weights)))
    assert loss.node_losses(tree, rows) == pytest.approx(expected, abs=1e-9)


def test_clusters_that_are_not_subtrees_have_the_loss_of_their_rows():
    labels = np.arange(30) % 4 - 1
    expected = [ridge_error(XY[labels == label]) for label in range(3)]
    assert Lines().cluster_losses(TREE, XY, labels) == pytest.approx(expected)
    assert tp.evaluate(labels, XY, loss=Lines) == pytest.approx(expected)
    with pytest.raises(tp.TreePruneError, match="no gap"):
        Lines().cluster_losses(TREE, XY, 2 * (labels + 1))


def test_one_row_is_a_tree_too():
    assert tp.prune(tp.build_tree([[3, 4]]), [[3, 4]], loss=Total, k=1).loss == 7


def test_an_object_takes_weights_by_name_and_does_not_change():
    frame = pd.DataFrame(XY, [f"r{row}" for row in range(30)])
    weights = pd.Series(np.arange(30.0), frame.index)
    loss = Lines()
    cut = tp.prune(tp.build_tree(frame), frame.iloc[::-1], loss=loss, weights=weights.iloc[::-1], k=1)
    assert cut.loss == pytest.approx(ridge_error(XY, weights.to_numpy())) and vars(loss) == {"ridge": 1e-3}
    with pytest.raises(tp.TreePruneError, match="Unknown option 'weights'"):
        tp.prune(TREE, XY, loss=Total, weights=np.ones(30), k=1)


@pytest.mark.parametrize("slots", [False, True])
def test_fit_works_on_a_copy_even_of_a_frozen_dataclass(slots):
    @dataclass(frozen=True, slots=slots)
    class Centred(tp.SumLoss):
        seen: list

        def fit(self, data):
            self.mean = data.mean(axis=0)
            self.seen.append(len(data))

        def statistics(self, rows):
            return (rows - self.mean) ** 2

        def score(self, sums, sizes):
            return sums.sum(axis=1)

    loss = Centred([])
    assert loss.node_losses(TREE, XY)[-1] == pytest.approx(30 * XY.var(axis=0).sum())
    assert loss.seen == [] and not hasattr(loss, "mean")


def test_rows_come_as_floats_or_as_csr_and_sums_come_dense():
    kinds = set()

    class Noting(Total):
        def statistics(self, rows):
            kinds.add((rows.format if sparse.issparse(rows) else "dense", rows.ndim, rows.dtype.name))
            return rows

    counts = RNG.integers(0, 3, (30, 4)).astype(np.uint8)
    for data in (counts, sparse.coo_matrix(counts), pl.DataFrame(counts), counts[:, 0]):
        assert tp.prune(TREE, data, loss=Noting, k=1).loss == pytest.approx(np.sum(np.asarray(data.sum())) / 30)
    assert kinds == {("dense", 2, "float64"), ("csr", 2, "float64")}


class Survival(tp.SumLoss):
    reads = "table"

    def statistics(self, rows):
        return np.column_stack([rows["time"], rows["status"] == "died"])

    def score(self, sums, sizes):
        return sums[:, 0] - sums[:, 1]


def survival(rows):
    return rows["time"].sum() - (rows["status"] == "died").sum()


survival.reads = "table"
PATIENTS = {"status": ["died", None, "alive"] * 10, "time": np.arange(30)}


@pytest.mark.parametrize("loss", [Survival, survival])
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_loss_that_reads_a_table_gets_columns_by_name(loss, make):
    cut = tp.prune(TREE, make(PATIENTS), loss=loss, k=3, strategy="horizontal")
    rows = pd.DataFrame(PATIENTS)
    assert cut.losses.tolist() == [survival(rows[cut.labels == label]) for label in range(3)]
    check_loss(loss, make(PATIENTS))


def broken(method, function):
    return type("Mine", (Total,), {method: lambda self, *arguments: function(*arguments)})


@pytest.mark.parametrize(
    ("loss", "fault"),
    [
        (broken("statistics", lambda rows: rows.sum(axis=0)), r"Mine.statistics gave the shape \(3,\) for 30 rows"),
        (broken("statistics", lambda rows: rows @ rows.T), "Mine.statistics gave the shape"),
        (broken("statistics", lambda rows: np.where(rows == XY[7], np.nan, 1)), "Mine.statistics gave NaN.* row 7"),
        (broken("statistics", lambda rows: None), "Mine.statistics must give an array"),
        (broken("statistics", lambda rows: rows["time"]), "Mine.statistics raised IndexError"),
        (broken("score", lambda sums, sizes: sums), r"Mine.score gave the shape \(30, 3\) for 30 clusters"),
        (broken("score", lambda sums, sizes: sizes * np.nan), "is nan at node 0.*Mine.score gave that"),
        (broken("score", lambda sums, sizes: 1 // 0), "Mine.score raised ZeroDivisionError"),
        (broken("fit", lambda data: data.nothing), "Mine.fit raised AttributeError"),
        (type("Mine", (tp.SumLoss,), {}), "must define score and statistics"),
    ],
)
def test_a_fault_in_a_method_gets_an_error_that_names_the_loss_and_the_method(loss, fault):
    tp.register_loss("mine")(loss)
    with pytest.raises(tp.TreePruneError, match=f"The loss 'mine' .*{fault}"):
        tp.prune(TREE, XY, loss="mine", k=2)


def test_the_error_has_the_user_s_exception_as_its_cause():
    with pytest.raises(tp.TreePruneError) as caught:
        tp.prune(TREE, XY, loss=broken("score", lambda sums, sizes: 1 // 0), k=2)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_class_that_is_no_subclass_keeps_its_own_members():
    class Old:
        fit = statistics = score = candidates = cells = partition_prior = tree_metric = 3

        def node_losses(self, tree, data):
            return tree.sizes**2.0

    assert tp.prune(TREE, XY, loss=Old, k=30).loss == 30


@pytest.mark.parametrize(
    ("loss", "fault"),
    [
        (broken("statistics", lambda rows: rows - rows.mean(axis=0)), "Mine.statistics gives a row other numbers"),
        (broken("score", lambda sums, sizes: sums[:, 0] / sizes.max()), "Mine.score gives a cluster another number"),
        (broken("changes", lambda rows, sums, sizes: rows @ sums.T), "Mine.changes gives .* whose score changes by"),
        (broken("changes", lambda rows, sums, sizes: sums @ rows.T), "Mine.changes gave the shape"),
        (broken("node_losses", lambda tree, data: tree.sizes), "a way of its own to score nodes"),
        (broken("cluster_losses", lambda tree, data, labels: np.bincount(labels)), "contradicts its node_losses"),
    ],
)
def test_check_loss_finds_a_dependence_on_the_block_and_ways_that_disagree(loss, fault):
    with pytest.raises(AssertionError, match=fault):
        check_loss(loss, XY)


@pytest.mark.slow
def test_check_loss_passes_right_losses_whose_own_ways_agree():
    check_loss(Lines, XY, weights=np.arange(30))
    counts = RNG.integers(0, 4, (30, 3))
    for data in (counts, sparse.csr_array(counts)):
        for name in ("wss", "inertia"):
            check_loss(name, data, weights=np.arange(30) % 3)
        check_loss("multinomial", data, concentration=2)
    check_loss("gaussian", RNG.normal(size=(12, 17)), spread=1)


def test_check_loss_finds_a_kernel_that_cannot_be_compiled():
    @tp.kernel
    def spread(points):
        return np.abs(points - np.median(points, axis=0)).sum()

    def loss(points):
        return spread(points)

    assert tp.prune(TREE, XY, loss=loss, k=1).loss > 0
    with pytest.raises(AssertionError, match="not with its kernels compiled"):
        check_loss(loss, XY)
