"""`benchmark` gives what the single calls give, and one failure loses no other result."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from oracles import blobs

POINTS, CLASSES = blobs(spread=2)
OTHER, OTHER_CLASSES = blobs(seed=1, k=4, spread=3)
DATASETS = {"three": (POINTS, CLASSES), "four": (OTHER, OTHER_CLASSES)}


def alone(labels):
    return np.where(labels < 0, -1 - np.arange(len(labels)), labels)


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.slow
def test_each_row_has_the_figures_of_the_single_calls(n_jobs):
    # A worker cannot import this module, and gets a local function whole.
    def thirds(data, k):
        labels = np.arange(len(data)) % k
        labels[:2] = -1
        data[:] = 0
        return labels

    tp.register_loss("span")(lambda rows: np.ptp(rows))
    cuts = {"own": {"loss": "span"}, "aside": {"min_size": 4}, "model": {"loss": "gaussian", "alpha": 0}}
    methods = {"tool": thirds} | {name: {"linkage": "ward", **arguments} for name, arguments in cuts.items()}
    table = tp.benchmark(DATASETS, methods, loss="span", n_jobs=n_jobs)
    assert list(table) == ["dataset", "method", "k", "ari", "loss", "set_aside", "seconds", "error"]
    assert table["error"].isna().all() and (table["seconds"] > 0).all()
    assert list(zip(table["dataset"], table["method"])) == [(one, other) for one in DATASETS for other in methods]

    for row in table.itertuples():
        points, classes = DATASETS[row.dataset]
        k = len(set(classes))
        if row.method == "tool":
            labels = thirds(points.copy(), k)
        else:
            arguments = cuts[row.method] | ({} if row.method == "model" else {"k": k})
            labels = tp.prune(tp.build_tree(points, "ward"), points, **arguments).labels
        assert (row.k, row.set_aside) == (labels.max() + 1, (labels < 0).sum())
        assert row.ari == pytest.approx(adjusted_rand_score(classes, alone(labels)))
        assert row.loss == pytest.approx(sum(np.ptp(points[labels == label]) for label in range(row.k)))


def test_methods_that_build_the_same_tree_share_it():
    built = []

    def link(points):
        built.append(len(points))
        return tp.build_tree(points)

    table = tp.benchmark(
        DATASETS, {name: {"linkage": link, "strategy": name} for name in ("dp", "horizontal", "oracle")}
    )
    assert built == [30, 40] and table["loss"].isna().all()
    assert (
        table.pivot(index="dataset", columns="method", values="ari").eval("oracle >= dp and oracle >= horizontal")
    ).all()


def test_classes_are_matched_by_name_and_rows_without_one_are_left_out():
    frame = pd.DataFrame(POINTS, [f"r{row}" for row in range(30)])
    classes = pd.Series(np.array(list("abc"))[CLASSES], frame.index).mask(np.arange(30) < 5)
    labels = tp.prune(tp.build_tree(POINTS), POINTS, k=3).labels
    as_words = lambda data, k: pd.Series(np.array(list("xyz"))[labels], data.index).iloc[::-1]  # noqa: E731
    table = tp.benchmark({"named": (frame, classes.iloc[::-1])}, {"ours": {}, "words": as_words})
    assert table["ari"].tolist() == pytest.approx([adjusted_rand_score(CLASSES[5:], labels[5:])] * 2)


def test_graphs_and_distances_are_data_sets_too():
    graph = nx.Graph([(0, 3), (1, 4), (0, 2), (2, 3), (1, 5), (4, 5), (3, 4)])
    sides = {0: "a", 2: "a", 3: "a", 1: "b", 4: "b", 5: "b"}
    methods = {
        "ours": {"linkage": "graph", "loss": "modularity"},
        "tool": lambda data, k: [sides[node] for node in data],
    }
    table = tp.benchmark({"graph": (graph, sides)}, methods, loss="modularity")
    assert table["ari"].tolist() == [1, 1] and table["loss"].tolist() == pytest.approx([-5 / 14] * 2)

    from_points = tp.benchmark({"points": (POINTS, CLASSES)}, {"ours": {"metric": "euclidean"}})
    from_distances = tp.benchmark({"distances": (pdist(POINTS), CLASSES)}, {"ours": {"metric": "precomputed"}})
    assert from_distances["ari"].tolist() == from_points["ari"].tolist()


def test_a_failure_leaves_its_message_and_one_warning_counts_them():
    methods = {
        "raises": lambda data, k: 1 // 0,
        "too few": lambda data, k: [0, 1],
        "unknown": {"loss": "nothing"},
        "no tree": {"linkage": "ward", "metric": "cosine", "k": 2},
        "no cut": {"k": 99},
        "no k": {},
        "works": {"k": 2},
    }
    with pytest.warns(tp.TreePruneWarning, match="6 of the 7 runs failed.*'raises' on 'bare'") as caught:
        table = tp.benchmark({"bare": POINTS}, methods).set_index("method")
    causes = ["ZeroDivisionError", "one label for each row", "Unknown loss", "Euclidean", "k=99", "no classes to count"]
    assert len(caught) == 1 and all(cause in error for cause, error in zip(causes, table["error"]))
    assert table["k"].isna().tolist() == [True] * 6 + [False] and pd.isna(table["error"]["works"])


@pytest.mark.parametrize(
    ("datasets", "methods", "loss", "fault"),
    [
        ([POINTS], {"ours": {}}, None, "datasets must be a dict"),
        (DATASETS, {}, None, "methods must be a dict"),
        (DATASETS, {"ours": "ward"}, None, "'ours' must be a dict of arguments"),
        ({"short": (POINTS, CLASSES[1:])}, {"ours": {}}, None, "'short' cannot be read.*29 rows"),
        (DATASETS, {"ours": {}}, "nothing", "Unknown loss"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(datasets, methods, loss, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.benchmark(datasets, methods, loss=loss)


def test_errors_tell_the_method_s_fault_from_the_shared_loss_s():
    methods = {"short": lambda data, k: CLASSES[:5], "works": {}}
    with pytest.warns(tp.TreePruneWarning, match="2 of the 2 runs"):
        table = tp.benchmark({"three": (POINTS, CLASSES)}, methods, loss="gaussian")
    assert f"{len(POINTS)} rows, and its labels have the shape (5,)" in table["error"][0]
    assert "The method worked" in table["error"][1] and table["ari"].notna().tolist() == [False, True]
    given = tp.benchmark({"three": (POINTS, CLASSES)}, {"works": {}}, loss=tp.get_loss("gaussian", spread=0.1))
    assert given["loss"].notna().all()
