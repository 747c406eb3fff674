from itertools import combinations

import numpy as np
import pytest
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score, silhouette_samples

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from oracles import blobs
from treeprune import plot
from treeprune.estimator import PrunedTreeClassifier, PrunedTreeRegressor


def pairwise_loss(points, labels):
    """The squared distances of all pairs that share a cluster."""
    pairs = combinations(zip(points, labels), 2)
    return sum(np.sum((p - q) ** 2) for (p, one), (q, other) in pairs if one == other >= 0)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def in_view(ax, line):
    return all(ax.bbox.padded(0.5).contains(*spot) for spot in ax.transData.transform(line.get_xydata()))


def test_the_path_shows_each_members_loss_with_room_for_zero():
    ax = plot.path(tp.pruning_path(Z, X))
    members = ["00000", "01011", "01012", "01213", "01234"]
    expected = [(k, pairwise_loss(X, map(int, labels))) for k, labels in enumerate(members, 1)]
    ax.figure.draw_without_rendering()
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected, atol=1e-9)
    assert ax.get_yscale() == "symlog" and in_view(ax, ax.lines[0])


def test_a_comparison_shows_each_strategys_loss_or_agreement_in_a_look_of_its_own():
    points, classes = blobs(spread=2)
    linkage, ks, names = hierarchy.linkage(points, "average"), [2, 4, 7], ["horizontal", "dp"]
    table = tp.compare(linkage, points, ks=ks, strategies=names)
    cuts = [
        [hierarchy.fcluster(linkage, k, "maxclust") for k in ks],
        [tp.prune(linkage, points, k=k, strategy="dp").labels for k in ks],
    ]
    for ax, title, score in (
        (plot.comparison(table), "Loss", lambda labels: pairwise_loss(points, labels)),
        (
            plot.comparison(table, classes=classes),
            "Adjusted Rand index",
            lambda labels: adjusted_rand_score(classes, labels),
        ),
    ):
        expected = [list(zip(ks, map(score, each))) for each in cuts]
        np.testing.assert_allclose([line.get_xydata() for line in ax.lines], expected)
        colours = [line.get_color() for line in ax.lines]
        assert [line.get_color() for line in ax.get_legend().get_lines()] == colours and len(set(colours)) == 2
        assert legend(ax) == names and ax.get_ylabel() == title


def test_a_comparison_omits_sizes_with_no_cut_and_counts_what_is_set_aside():
    points = np.array([[0], [1], [10], [11], [100]])
    table = tp.compare(hierarchy.linkage(points, "average"), points, ks=[2, 3], strategies=["dp"], min_size=2)
    ax = plot.comparison(table)
    assert ax.lines[0].get_xydata().tolist() == [[2, 2]] and legend(ax) == ["dp (1 set aside)"]


def test_a_strategy_that_finds_no_cluster_has_no_curve():
    with pytest.warns(UserWarning):
        table = tp.compare(Z, X, ks=[2, 3], strategies=["dp", "dynamic-hybrid"])
    ax = plot.comparison(table)
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[2, pytest.approx(23)], [3, pytest.approx(10)]], []]


def test_the_choice_shows_sklearns_silhouettes_with_their_errors():
    points = blobs()[0]
    ax = plot.choice(tp.choose_k(points, criterion="silhouette", k_max=5, linkage="average"))
    linkage, ks = hierarchy.linkage(points, "average"), np.arange(2, 6)
    widths = np.array([silhouette_samples(points, tp.prune(linkage, points, k=k).labels) for k in ks])
    means, errors = widths.mean(axis=1), widths.std(axis=1, ddof=1) / np.sqrt(len(points))
    curve, _, (bars,) = ax.containers[0]
    np.testing.assert_allclose(curve.get_xydata().astype(float), np.column_stack([ks, means]))
    np.testing.assert_allclose(bars.get_segments(), [[(k, m - e), (k, m + e)] for k, m, e in zip(ks, means, errors)])
    assert list(ax.lines[-1].get_xdata()) == [3, 3] and legend(ax) == ["chosen: k = 3"]
    assert ax.get_ylabel() == "Mean silhouette width"


def test_the_gap_is_named_and_starts_at_one_cluster():
    ch = tp.choose_k(blobs()[0], seed=0, n_refs=5, k_max=5)
    ax = plot.choice(ch)
    assert ax.lines[0].get_xydata().tolist() == [[k, gap] for k, gap in enumerate(ch.scores, 1)]
    assert ax.get_ylabel() == "Gap statistic"


@pytest.mark.parametrize(
    ("kind", "title"), [(PrunedTreeClassifier, "share misclassified"), (PrunedTreeRegressor, "squared error")]
)
def test_cross_validation_shows_the_errors_their_band_and_the_smallest_tree_under_the_line(kind, title):
    points, classes = blobs(per_cluster=30, spread=2)
    model = kind(cv=3).fit(points, classes)
    rows = list(zip(*(model.cv_results_[name] for name in ("n_leaves", "error", "se"))))
    ax = plot.cross_validation(model)
    curve, limit, chosen = ax.lines
    assert curve.get_xydata().tolist() == [[size, error] for size, error, _ in rows]
    band = {(size, error + sign * se) for size, error, se in rows for sign in (-1, 1)}
    assert set(map(tuple, ax.collections[0].get_paths()[0].vertices)) == band
    _, least, its_se = min(rows, key=lambda row: row[1])
    smallest = min(size for size, error, _ in rows if error <= least + its_se)
    assert list(limit.get_ydata()) == [least + its_se] * 2 and list(chosen.get_xdata()) == [smallest] * 2
    assert legend(ax)[1] == f"chosen: {smallest} leaves" and ax.get_ylabel() == f"Held-out {title}"
    with pytest.raises(tp.TreePruneError, match="must be a fitted"):
        plot.cross_validation(kind())
