"""What was pickled opens whole. The data of 0.2.0 is the five points, a phylogeny of four tips, and two triangles."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "stored" / "results-0.2.0.pickle").read_bytes())


def test_a_phylogeny_keeps_its_lengths_and_supports(stored):
    assert stored["phylogeny"].to_newick() == "((a:1.0,b:3.0)99:10.0,(c:3.0,d:4.0)60:10.0);"
    assert stored["clades"].to_dict() == {"a": 0, "b": 0, "c": 1, "d": 2}
    assert stored["clades"].losses.tolist() == [4, 0, 0] and stored["clades"].to_tree().n_leaves == 3


def test_paths_keep_their_limits_and_infinite_losses(stored):
    assert stored["limited path"].cut(height=2.7).labels.tolist() == [-1, 0, -1, 0, 0]
    assert stored["finite path"].ks.tolist() == [1, 3, 4, 5]
    assert stored["finite path"].cut(k=4).loss == 1


def test_analyses_keep_their_cuts(stored):
    assert stored["comparison"].to_frame().loc[3].tolist() == [10, 14, 10]
    assert stored["comparison"].cut("dp", 3).labels.tolist() == [0, 1, 0, 1, 2]
    assert (stored["choice"].k, stored["choice"].cut.losses.tolist()) == (2, [9, 14])
    assert stored["vote"].confusion.tolist() == [[2, 0], [1, 2]]
    assert (stored["error"].smaller, stored["error"].arguments) == (2, ("min_size",))
    assert stored["estimator"].predict([[12], [2]]).tolist() == [0, 1]


def test_graphs_and_plugins_still_work(stored):
    graph, losses, strategies = nx.barbell_graph(3, 0), stored["losses"], stored["strategies"]
    again = tp.prune(stored["communities"].tree, graph, loss=losses["modularity"], alpha=0)
    modularity = nx.community.modularity(graph, [{0, 1, 2, 3}, {4, 5}])
    assert again.loss == pytest.approx(-modularity) == stored["communities"].loss
    assert set(zip(stored["edges"].first.tolist(), stored["edges"].second.tolist())) == set(graph.edges)
    assert tp.prune(stored["phylogeny"], loss=losses["patristic"], strategy=strategies["minimax"], k=2).loss == 11
    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, strategy=strategies["oracle"], k=2).labels.tolist() == [0, 1, 0, 1, 1]
    assert all(type(loss) is type(tp.get_loss(name)) for name, loss in losses.items())


def test_the_estimators_of_decision_trees_keep_their_parameters():
    """They are not fitted, since scikit-learn's own trees do not open under its other versions."""
    models = pickle.loads((Path(__file__).parent / "stored" / "estimators-0.2.0.pickle").read_bytes())
    points, targets = [[row % 20] for row in range(40)], [row % 20 // 10 for row in range(40)]
    for model in models:
        assert model.get_params().items() >= {"cv": 4, "rule": "min", "loss": "error"}.items()
        assert model.fit(points, targets).predict([[3], [17]]).tolist() == [0, 1]
    assert [type(model).__name__ for model in models] == ["PrunedTreeClassifier", "PrunedTreeRegressor"]


def test_what_a_plugin_was_handed_still_works():
    stored = pickle.loads((Path(__file__).parent / "stored" / "objects-0.2.0.pickle").read_bytes())
    problem = stored["problem"]
    assert problem.cut([6, 7]).loss == stored["limited problem"].cut([6, 7]).loss == 23
    assert problem.cut_from_labels([0, 0, 1, 1, 1]).loss == 169 + 134 and problem.cut([6, 7]).chosen == {}
    assert stored["reduced problem"].path(stored["reduced problem"].alphas).ks.tolist() == [1, 2]
    assert stored["points"].rows([0]).tolist() == stored["precomputed"].between([0], [1]).tolist() == [[13]]
    assert stored["hamming"].between([0], [1]).tolist() == [[1]]
    assert stored["mahalanobis"].between([0], [1]) == pytest.approx(13 / FIVE_POINTS.std(ddof=1))


def test_what_0_3_0_pickled_opens_whole():
    """Its data is five paths, and the points 0 to 4 and 50 to 53."""
    stored = pickle.loads((Path(__file__).parent / "stored" / "results-0.3.0.pickle").read_bytes())
    assert list(map(str, stored["hierarchy cut"].nodes)) == ["A/x", "other A", "B", "node"]
    assert "B/unclassified" in stored["hierarchy cut"].tree.to_newick()
    for cut in (stored["model cut"], stored["model path"].cut(alpha=0), stored["model comparison"].cut("dp", 2)):
        assert (cut.sizes.tolist(), cut.chosen) == ([5, 4], {"spread": 0.01})
    assert stored["stability"].to_frame().to_dict("list") == {"size": [5, 4], "jaccard": [1, 1]}
    assert (stored["stability"].confidence.tolist(), stored["stability"].n_without_cut) == ([1] * 9, 0)
    assert stored["estimator"].predict([[2], [60]]).tolist() == [0, 1]
    assert stored["categories"].codes(0).tolist() == [0, -1, 1, 0]
    with pytest.warns(UserWarning, match="another order"):
        stored["labelled tree"].align(pd.Series(FIVE_POINTS, list("edcba")))
    for name, options in {
        "gaussian": {"spread": 0.1},
        "multinomial": {"concentration": 1},
        "categorical": {"concentration": 1},
    }.items():
        counts = [[13, 1], [0, 2], [10, 1], [1, 2], [3, 2]]
        expected = tp.prune(FIVE_LINKAGE, counts, k=2, loss=name, **options)
        assert tp.prune(FIVE_LINKAGE, counts, k=2, loss=stored["losses"][name]).loss == expected.loss


def test_what_0_4_0_pickled_opens_whole():
    """Its data is the rows a to l: six oaks of the sizes 0 to 5, one of them missing, and six elms of 50 to 55."""
    stored = pickle.loads((Path(__file__).parent / "stored" / "results-0.4.0.pickle").read_bytes())
    halves = [0] * 6 + [1] * 6
    sizes = [0, 1, 2, 3, 4, 5, 50, 51, 52, 53, 54, 55]
    table = pd.DataFrame({"size": sizes, "kind": ["oak"] * 6 + ["elm"] * 6}, list("abcdefghijkl"))
    assert stored["refined cut"].to_series().to_dict() == dict(zip(table.index, halves))
    assert stored["refined cut"].chosen == {"spread": 0.01}
    again = tp.prune(stored["named tree"], table[::-1], loss=stored["mixed"], strategy=stored["refine"], k=2)
    assert again.labels.tolist() == halves
    with pytest.warns(tp.TreePruneWarning, match="partition_prior"):
        assert tp.prune(stored["grown tree"], sizes, loss="gaussian", alpha=0).labels.tolist() == halves
    assert stored["significance"].cut.labels.tolist() == halves
    assert stored["significance"].to_frame()["statistic"].tolist() == pytest.approx([35 / 7535])
    assert stored["estimator"].predict(table.iloc[[8, 1]]).tolist() == [1, 0]
    assert stored["column kinds"].as_numbers(table).ravel().tolist() == sizes


def test_what_0_4_0_handed_to_plugins_still_works():
    """Its data is the five points."""
    stored = pickle.loads((Path(__file__).parent / "stored" / "objects-0.4.0.pickle").read_bytes())
    for name in ("sums", "function", "pairs"):
        problem = stored[f"{name} problem"]
        assert problem.cut_from_labels([0, 0, 1, 1, 1]).loss == {"sums": 303, "function": 22, "pairs": 31}[name]
        assert problem.partition([0, 1, 0, 1, 1]).losses.sum() == pytest.approx(problem.cut([6, 7]).loss)
    assert stored["sums partition"].moved([1, 2], [1, 0]).losses == pytest.approx([9, 14])
    assert stored["sums partition"].best_moves([1])[1] == pytest.approx([303 - 134 - 110])
    assert stored["function partition"].moved([1, 2], [1, 0]).losses.tolist() == [3, 3]
    assert stored["model problem"].cut([6, 7]).chosen == {"spread": 1.0}
    assert stored["limited problem"].cut([6, 7]).loss == stored["reduced problem"].cut([0, 1]).loss == 23
    assert stored["limited problem"].reduced().tree.n_leaves == 2 and stored["reduced problem"].data is None
    assert stored["estimator"].predict([[12], [2]]).tolist() == [0, 1]
    assert stored["gower"].between([0], [1, 2]).tolist() == [[1, pytest.approx(3 / 13)]]
    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, loss=stored["function"], strategy=stored["strategy"]).loss == 6
    assert stored["public names"] == [getattr(tp, name) for name in stored["their spellings"]]


def test_what_0_5_0_pickled_opens_whole():
    """Its data is a balanced tree of seven nodes, seven codes, two series of six values, and the five points."""
    stored = pickle.loads((Path(__file__).parent / "stored" / "results-0.5.0.pickle").read_bytes())
    assert (stored["budget cut"].nodes.tolist(), stored["budget cut"].penalty) == ([1, 5, 6], 10)
    assert stored["penalty path"].penalties.tolist() == [4, 8, 10, 18]
    weights = np.exp(-np.array([10 + 2, 7 + 4, 6 + 6, 4 + 6, 3 + 8]))
    assert stored["posterior"].probabilities[-1] == pytest.approx(weights[0] / weights.sum())
    assert stored["posterior"].cut.nodes.tolist() == [3, 4, 2]
    assert stored["forest cut"].nodes.tolist() == [(tree, node) for tree in range(3) for node in (1, 2)]

    groups = [0, 1, 1, 1, 2, 3, 3]
    codes = stored["roll-up cut"].tree
    for cut in (stored["roll-up cut"], stored["roll-up comparison"].cut("rolled", 4)):
        assert cut.labels.tolist() == groups and cut.assign(["3199", "4411", "9999"]).tolist() == [1, 2, -1]
    assert tp.prune(codes, strategy=stored["strategies"]["roll-up"]).labels.tolist() == groups
    assert stored["subset"].keys[:3].tolist() == [0, 1, 4]

    series = [0, 0, 0, 9, 9, 9, 9, 9, 9, 9, 4, 4]
    again = tp.prune(stored["series tree"], series, loss="inertia", k=4, strategy=stored["strategies"]["segments"])
    assert again.sizes.tolist() == stored["segments cut"].sizes.tolist() == [3, 3, 4, 2]

    losses = stored["losses"]
    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, strategy=stored["strategies"]["budget"]).loss == 10
    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, loss=losses["added"]).loss == 23 + 60
    assert tp.prune(FIVE_LINKAGE, alpha=0, loss=losses["disagreement"]).labels.tolist() == [0, 1, 0, 1, 2]
    assert tp.prune(FIVE_LINKAGE, np.c_[2 * FIVE_POINTS, FIVE_POINTS], k=1, loss=losses["regression"]).loss == 0


def test_today_s_problems_pickle_too():
    def through_a_pickle(problem, k):
        opened = pickle.loads(pickle.dumps(problem))
        assert pickle.loads(pickle.dumps(opened.reduced())).tree.n_leaves == 2
        return opened.cut([6, 7])

    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, min_size=2, strategy=through_a_pickle).loss == 23
