import pickle
from functools import partial
from importlib import import_module

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import blobs

POINTS, CLASSES = blobs(per_cluster=12, spread=2.5)
N = len(POINTS)
WEIGHTS = np.random.default_rng(1).integers(1, 30, N)


def subsets(seed, count, share=0.8, n=N):
    for each in np.random.SeedSequence(seed).spawn(count):
        yield np.sort(np.random.default_rng(each).choice(n, round(share * n), replace=False))


def naive(whole, cut_rows, all_rows):
    """Hennig's definition, with sets. `cut_rows` returns a subset's labels, or None."""
    indices = [[] for _ in range(whole.max() + 1)]
    hits = [[] for _ in whole]
    for rows in all_rows:
        labels = cut_rows(rows)
        if labels is None:
            continue
        found = [set(rows[labels == label]) for label in range(labels.max() + 1)] or [set()]
        for label, own in enumerate(indices):
            members = set(rows[whole[rows] == label])
            if members:
                scores = [len(members & other) / len(members | other) for other in found]
                own.append(max(scores))
                for leaf in members:
                    hits[leaf].append(leaf in found[np.argmax(scores)])
    return [[np.mean(each) if each else np.nan for each in table] for table in (indices, hits)]


@pytest.mark.parametrize(
    ("arguments", "of_subset"),
    [
        ({"k": 4}, {}),
        ({"k": 20}, {}),
        ({"k": 3, "strategy": "horizontal", "loss": "inertia"}, {}),
        ({"k": 2, "min_size": 5}, {"min_size": 4}),
        ({"k": 6, "max_size": 15}, {"max_size": 12}),
        ({"k": 4, "weights": WEIGHTS}, {}),
        ({"k": 3, "strategy": "oracle", "classes": CLASSES}, {}),
    ],
    ids=lambda each: ",".join(each),
)
@pytest.mark.parametrize("n_resamples", [1, 15])
def test_the_numbers_are_those_of_a_naive_loop(arguments, of_subset, n_resamples):
    def cut_rows(rows):
        own = {name: value[rows] if isinstance(value, np.ndarray) else value for name, value in arguments.items()}
        return tp.prune(tp.build_tree(POINTS[rows]), POINTS[rows], **own | of_subset).labels

    found = tp.stability(POINTS, n_resamples=n_resamples, seed=3, **arguments)
    whole = tp.prune(tp.build_tree(POINTS), POINTS, **arguments).labels
    jaccard, confidence = naive(whole, cut_rows, subsets(3, n_resamples))
    assert found.cut.labels.tolist() == whole.tolist()
    np.testing.assert_allclose(found.jaccard, jaccard)
    np.testing.assert_allclose(found.confidence, confidence)


def test_subsets_without_a_cut_are_counted_and_left_out():
    def cut_rows(rows):
        try:
            return tp.prune(tp.build_tree(POINTS[rows]), POINTS[rows], k=4, min_size=3).labels
        except tp.NoSuchCut:
            return None

    n_failing = sum(cut_rows(rows) is None for rows in subsets(0, 30, 0.7))
    assert 0 < n_failing < 30
    with pytest.warns(UserWarning, match=f"{n_failing} of the 30 subsets have no such cut.*min_size=3"):
        found = tp.stability(POINTS, k=4, min_size=4, share=0.7, n_resamples=30, seed=0)
    assert found.n_without_cut == n_failing and f"{30 - n_failing} of 30 subsets" in str(found)
    np.testing.assert_allclose(found.jaccard, naive(found.cut.labels, cut_rows, subsets(0, 30, 0.7))[0])
    with pytest.raises(tp.NoSuchCut, match="None of the 5 subsets"):
        tp.stability(POINTS, k=N, n_resamples=5)


def run(data=POINTS, **arguments):
    found = tp.stability(data, n_resamples=8, seed=5, **{"k": 4} | arguments)
    return found.jaccard.tolist(), np.nan_to_num(found.confidence, nan=-1).tolist()


def test_every_form_of_the_data_gives_the_same_numbers():
    frame = pd.DataFrame(POINTS, [f"row {row}" for row in range(N)])
    assert run() == run(frame) == run(POINTS.tolist()) == run(sparse.coo_array(POINTS))
    distances = pdist(POINTS, "cityblock")
    square = pd.DataFrame(squareform(distances), frame.index, frame.index)
    by_matrix = [run(each, metric="precomputed") for each in (distances, square, square.to_numpy())]
    assert by_matrix == [run(metric="cityblock")] * 3
    assert run(metric="cityblock", loss="wss") == run(linkage=lambda rows: tp.build_tree(rows, metric="cityblock"))
    by_form = [
        run(frame, weights=each) for each in (list(WEIGHTS), pd.Series(WEIGHTS, frame.index), dict(enumerate(WEIGHTS)))
    ]
    assert by_form == [run(weights=WEIGHTS)] * 3 != [run()] * 3


def run_with_a_local_loss(**arguments):
    @tp.register_loss("local")
    def spread(points, *, power):
        return len(points) * np.ptp(points, axis=0).sum() ** power

    return run(loss="local", power=2, **arguments)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_the_result_does_not_depend_on_the_jobs(backend):
    with joblib.parallel_config(backend=backend):
        parallel = run_with_a_local_loss(n_jobs=2)
    assert parallel == run_with_a_local_loss()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_numbers_of_stability_and_of_significance():
    """They share a test, since a cluster is slow to start."""
    from dask.distributed import Client, LocalCluster

    def table_of_tests():
        return tp.significance(POINTS, n_simulations=6, seed=0).to_frame().to_dict("list")

    def n_tasks_done(client):
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        on_dask = run_with_a_local_loss()
        n_for_stability = n_tasks_done(client)
        tests_on_dask = table_of_tests()
        assert 0 < n_for_stability < n_tasks_done(client)
    assert on_dask == run_with_a_local_loss()
    assert tests_on_dask == table_of_tests()


def test_an_alpha_that_means_another_k_on_fewer_rows_draws_a_warning():
    alpha = 0.99 * tp.pruning_path(tp.build_tree(POINTS), POINTS).alphas[1]
    with pytest.warns(UserWarning, match="whole data has 3 clusters, but the subsets' median is 2"):
        run(k=None, alpha=alpha)
    apart, _ = blobs(per_cluster=30)
    assert tp.stability(apart, linkage="ward", loss="gaussian", alpha=0, n_resamples=9, seed=0).jaccard.min() > 0.95


def test_the_warnings_of_the_subsets_come_as_one():
    import warnings

    def noisy(points):
        if len(points) < N:
            warnings.warn("So few rows.", stacklevel=1)
        return tp.build_tree(points)

    with pytest.warns(UserWarning, match="8 of the 8 subsets drew a warning.*So few rows") as caught:
        run(linkage=noisy)
    assert len(caught) == 1


def test_the_result_is_a_table_and_pickles(capsys):
    found = tp.stability([0, 1, 2, 3, 4, 50, 51, 52, 53], k=2, seed=0, n_resamples=9, progress=True)
    assert "subsets" in capsys.readouterr().err
    stored = pickle.dumps(found)
    assert b"treeprune._" not in stored
    assert str(pickle.loads(stored)) == "cluster  size  jaccard\n      0     5    1.000\n      1     4    1.000"
    assert found.to_frame().to_dict("list") == {"size": [5, 4], "jaccard": [1, 1]}


@pytest.mark.parametrize(
    ("data", "arguments", "cause"),
    [
        (POINTS, {"k": None}, "Say where to cut"),
        (POINTS, {"share": 1.5}, "share must be"),
        (POINTS, {"share": 0.01}, "2 rows or more"),
        (POINTS, {"n_jobs": 0}, "n_jobs"),
        (POINTS, {"linkage": tp.build_tree(POINTS)}, "name or a function"),
        (POINTS[:2], {"linkage": lambda _: tp.Tree.from_newick("(a,b);")}, "leaf i is the data's row i"),
        (POINTS, {"loss": np.zeros(2 * N - 1)}, "given as numbers"),
        (POINTS, {"loss": partial(lambda points, weights: 0, weights=WEIGHTS)}, "Weights inside a loss"),
        (POINTS, {"loss": lambda points, *, costs: 0, "costs": np.eye(N)}, "cannot tell how to subsample"),
        (POINTS, {"strategy": lambda problem, k: problem.cut_from_labels(np.arange(N) % k)}, "On a subset of 29 rows"),
        (POINTS, {"colour": 3}, "Unknown option"),
        (tp.build_tree(POINTS), {}, "Tree, not points"),
    ],
)
def test_bad_input_is_refused(data, arguments, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        run(data, **arguments)


def test_a_function_may_build_a_tree_with_the_rows_names():
    frame = pd.DataFrame(POINTS, [f"row {row}" for row in range(N)])
    assert run(frame, linkage=lambda rows: tp.as_tree(tp.build_tree(rows), names=rows.index)) == run()


def frame_of_distances(far):
    """Three groups of four, with the columns in another order than the rows."""
    groups = np.repeat([0, 1, 2], 4)
    distances = np.where(groups[:, None] == groups, 1.0, far) - np.eye(12)
    names = list("abcdefghijkl")
    return pd.DataFrame(distances, names, names)[list("lbjdhfgeicka")]


@pytest.mark.parametrize(("far", "loss"), [(np.inf, "cophenetic"), (9, "pairwise")])
def test_a_frame_of_distances_keeps_its_alignment_in_the_subsets(far, loss):
    found = tp.stability(
        frame_of_distances(far), linkage="single", metric="precomputed", loss=loss, k=3, n_resamples=5, seed=0
    )
    assert found.cut.labels.tolist() == np.repeat([0, 1, 2], 4).tolist() and found.jaccard.tolist() == [1, 1, 1]


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray", "distances"])
def test_a_linkage_function_gets_subsets_of_the_kind_that_the_whole_is(library):
    columns = {"x": [0.0, 1, 2, 3, 50, 51, 52, 53], "y": [0.0] * 8}
    metric = "precomputed" if library == "distances" else None
    data = {
        "polars": lambda: import_module("polars").DataFrame(columns),
        "pyarrow": lambda: import_module("pyarrow").table(columns),
        "xarray": lambda: import_module("xarray").DataArray(pd.DataFrame(columns)),
        "distances": lambda: frame_of_distances(9).iloc[:8][list("hgfedcba")],
    }[library]()
    kinds = set()

    def link(rows):
        kinds.add(type(rows))
        return tp.build_tree(rows, metric=metric)

    assert tp.stability(data, linkage=link, metric=metric, k=2, n_resamples=3, seed=0).jaccard.tolist() == [1, 1]
    assert kinds == {type(data)}


def test_arrow_s_views_of_text_can_be_subsampled():
    import pyarrow as pa

    words = list("aaaaabbbbb")
    plain, viewed = (pa.table({"x": range(10), "word": pa.array(words, kind)}) for kind in (None, pa.string_view()))
    found = [tp.stability(table, k=2, metric="gower", n_resamples=3, seed=0).jaccard for table in (plain, viewed)]
    assert np.array_equal(*found)
