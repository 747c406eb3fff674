from functools import partial

import joblib
import networkx as nx
import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist
from sklearn.metrics import silhouette_score

import treeprune as tp
from oracles import blobs
from treeprune._analysis import criteria

POINTS, CLASSES = blobs(per_cluster=7, k=4)


class Renaming(tp.Loss):
    def __init__(self, weights):
        self.masses = weights


def weighted(points, weights):
    return len(points) ** 2 * points.var(axis=0) @ weights


def test_the_gap_is_its_definition():
    seen = []

    def recording_linkage(points):
        seen.append(points)
        return linkage(points, "complete")

    choice = tp.choose_k(POINTS, linkage=recording_linkage, n_refs=5, k_max=6, reference="box", seed=0)
    logs = np.log([[tp.prune(linkage(each, "complete"), each, k=k).loss for k in range(1, 7)] for each in seen])
    np.testing.assert_allclose(choice.scores, logs[1:].mean(axis=0) - logs[0])
    np.testing.assert_allclose(choice.errors, logs[1:].std(axis=0) * np.sqrt(1.2))
    assert ((np.array(seen) >= POINTS.min(axis=0)) & (np.array(seen) <= POINTS.max(axis=0))).all()


def test_the_principal_box_follows_the_points():
    line = np.linspace(0, 1, 20)[:, None] * [1, 2] + [5, 0]
    drawn = criteria.Box.around(line, "pca").draw(np.random.SeedSequence(0))
    np.testing.assert_allclose(drawn[:, 1], 2 * (drawn[:, 0] - 5), atol=1e-12)


@pytest.mark.parametrize(
    ("rule", "error", "place"),
    [("max", 0.15, 4), ("global-se", 0.15, 3), ("first-se", 0.15, 1), ("guarded", 0.15, 3), ("guarded", 0.45, 0)],
)
def test_each_rule(rule, error, place):
    assert criteria.apply_rule(rule, np.array([0, 0.5, 0.4, 0.9, 1.0, 0.2]), np.full(6, error)) == place


def test_clusters_are_found_and_noise_has_none():
    assert tp.choose_k(POINTS, seed=0).cut.labels.tolist() == CLASSES.tolist()
    assert tp.choose_k(np.random.default_rng(0).random((30, 3)), seed=0).k == 1


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "precomputed"])
def test_the_silhouette_is_scikit_learns(metric, monkeypatch):
    monkeypatch.setattr(criteria, "_BLOCK_CELLS", 100)
    plain = metric.replace("precomputed", "euclidean")
    choice = tp.choose_k(pdist(POINTS) if metric == "precomputed" else POINTS, criterion="silhouette", metric=metric)
    merges = linkage(POINTS, "average", plain)
    cuts = [tp.prune(merges, POINTS, k=k, metric=plain) for k in range(2, 11)]
    np.testing.assert_allclose(choice.scores, [silhouette_score(POINTS, cut.labels, metric=plain) for cut in cuts])
    assert choice.k == 4


@pytest.mark.parametrize("criterion", ["gap", "silhouette"])
def test_duplicates_and_constant_features_give_an_answer(criterion):
    points = np.repeat([[0.1, 7], [0.7, 7], [5.3, 7]], 6, axis=0)
    choice = tp.choose_k(points, criterion=criterion, seed=0, n_refs=10)
    assert choice.k == 3 and np.isfinite([choice.scores, choice.errors]).all()


def test_max_size_rules_out_only_the_sizes_that_the_data_cannot_have():
    choice = tp.choose_k(POINTS, max_size=7, seed=0)
    assert (choice.k, choice.ks[0]) == (4, 4)


def test_choosing_k_max_warns():
    with pytest.warns(UserWarning, match="Raise k_max"):
        assert tp.choose_k(POINTS, k_max=4, seed=0).k == 4


def test_progress_can_be_asked_for(capsys):
    tp.choose_k(POINTS, n_refs=3, seed=0, progress=True)
    assert "reference sets" in capsys.readouterr().err


def run_with_a_local_loss(**arguments):
    @tp.register_loss("local")
    def spread(points, *, power):
        return len(points) * np.ptp(points, axis=0).sum() ** power

    return tp.choose_k(POINTS, loss="local", power=2, n_refs=6, seed=7, **arguments).scores.tolist()


@pytest.mark.parametrize("backend", ["loky", "threading"])
@pytest.mark.slow
def test_the_result_does_not_depend_on_the_jobs(backend):
    with joblib.parallel_config(backend=backend):
        parallel = run_with_a_local_loss(n_jobs=2)
    assert parallel == run_with_a_local_loss()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_numbers():
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        on_dask = run_with_a_local_loss()
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert on_dask == run_with_a_local_loss()


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (np.ones((9, 2)), {}, "loss of 0 at every k"),
        (POINTS, {"loss": lambda points: -1}, "negative loss"),
        (POINTS, {"min_size": 2}, "cannot take min_size"),
        (pdist(POINTS), {"metric": "precomputed"}, "cannot take precomputed"),
        (POINTS, {"k": 3}, "takes no k"),
        (POINTS, {"strategy": "dynamic-tree"}, "picks its own k"),
        (POINTS, {"linkage": "avg"}, "linkage must be one of"),
        (POINTS, {"linkage": "ward", "metric": "cosine"}, "Euclidean metric alone"),
        (POINTS, {"n_refs": 1}, "n_refs"),
        (POINTS, {"n_jobs": 0}, "n_jobs"),
        (POINTS, {"seed": -1}, "seed"),
        (POINTS, {"max_size": 1}, "No k from 1 to 10.*max_size=1, which needs 28"),
        (POINTS, {"weights": np.ones(28)}, "takes no weights"),
        (POINTS, {"metric": lambda a, b: -abs(a - b).sum()}, "negative distance"),
        (np.ones((9, 2)), {"criterion": "silhouette"}, "all points are equal"),
        (POINTS[:2], {}, "3 points"),
        (linkage(POINTS), {}, "linkage matrix, not points"),
        (linkage(POINTS).tolist(), {"criterion": "silhouette"}, "linkage matrix, not points"),
        (tp.as_tree(linkage(POINTS)), {}, "Tree, not points"),
        (POINTS, {"linkage": linkage(POINTS)}, "cannot take a ready tree"),
        (POINTS[1:], {"linkage": linkage(POINTS), "criterion": "silhouette"}, "27 rows"),
        (POINTS, {"loss": tp.get_loss("wss", weights=np.ones(28))}, "takes no weights"),
        (POINTS, {"loss": tp.get_loss(weighted, weights=[1] * 28)}, "takes no weights"),
        (POINTS, {"loss": Renaming(np.ones(28))}, "takes no weights"),
        (POINTS, {"loss": partial(weighted, weights=np.ones(28))}, "takes no weights"),
    ],
)
def test_bad_input_is_named(data, arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.choose_k(data, **arguments)


@pytest.mark.parametrize(("metric", "cell"), [("gower", "oak"), ("gower", np.nan), ("nan_euclidean", np.nan)])
def test_for_text_or_gaps_the_gap_statistic_names_the_criterion_that_works(metric, cell):
    rows = [[x, cell if isinstance(cell, str) or x == 0 else x] for x in (0, 1, 2, 50, 51, 52)]
    with pytest.raises(tp.TreePruneError, match='criterion="silhouette"'):
        tp.choose_k(rows, metric=metric)
    assert tp.choose_k(rows, metric=metric, criterion="silhouette").cut.labels.tolist() == [0, 0, 0, 1, 1, 1]


def test_weights_for_features_are_no_obstacle():
    assert tp.choose_k(POINTS, loss=partial(weighted, weights=[1, 2]), n_refs=5, seed=0).k == 4


def test_the_silhouette_takes_a_ready_tree_and_matches_data_to_it():
    merges = linkage(POINTS, "complete")
    expected = tp.choose_k(POINTS, linkage="complete", criterion="silhouette").scores
    graph = nx.relabel_nodes(tp.as_tree(merges).to_networkx(), str)
    by_name = {str(leaf): POINTS[leaf] for leaf in range(27, -1, -1)}
    for data, tree in ((POINTS, merges), (POINTS, tp.as_tree(merges)), (by_name, graph)):
        np.testing.assert_allclose(tp.choose_k(data, linkage=tree, criterion="silhouette").scores, expected)
