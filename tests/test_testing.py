import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.tree import DecisionTreeClassifier

import treeprune as tp
from oracles import blobs
from treeprune._plugins.registry import entries
from treeprune.testing import check_loss, check_strategy

POINTS, CLASSES = blobs(per_cluster=5, spread=1)
rng = np.random.default_rng(0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The loss .regression. has only one column")
def test_every_bundled_plugin_passes():
    model = DecisionTreeClassifier().fit(POINTS, CLASSES)
    needs = {
        "impurity": {"tree": model},
        "error": {"tree": model},
        "disagreement": {"classes": np.where(np.arange(len(CLASSES)) % 3, CLASSES, -1)},
        "excess-of-mass": {"min_size": 3},
        "multinomial": {"data": np.round(3 * np.abs(POINTS))},
        "categorical": {"data": np.round(POINTS)},
        "modularity": {"data": np.exp(-squareform(pdist(POINTS)))},
    }
    for name in entries("loss"):
        assert check_loss(name, **needs.get(name, {"data": POINTS})) is None
    for name in entries("strategy").keys() - {"oracle", "refine"}:
        assert check_strategy(name, **{"budget": {"budget": 9}, "roll-up": {"floor": 7}}.get(name, {})) is None
    # Among equally good prunings the oracle may take any, and 3 points have none.
    assert check_strategy("oracle", [[0], [1], [5]], classes=[0, 0, 1]) is None


def test_a_loss_may_be_infinite_or_need_min_size():
    assert check_loss(lambda points: np.inf if len(points) < 3 else points.var(), POINTS) is None
    assert check_loss(lambda points: 1 / (len(points) - 1), POINTS, min_size=2) is None


def test_a_strategy_that_ignores_limits_or_other_shapes_draws_warnings():
    def worst_first(problem, k):
        nodes = [problem.tree.root]
        while len(nodes) < k:
            nodes.sort(key=lambda node: problem.losses[node])
            nodes.extend(problem.tree.children(nodes.pop()))
        return nodes

    with pytest.warns(UserWarning) as caught:
        check_strategy(worst_first)
    assert [str(each.message).split()[5] for each in caught] == ["min_size:", "max_size:", "nodes"]


@pytest.mark.parametrize(
    ("loss", "data", "options"),
    [
        ("wss", POINTS, {"weights": np.arange(15)}),
        (tp.get_loss("inertia", weights=list(range(15))), sparse.coo_matrix(POINTS), {}),
        ("pairwise", pdist(POINTS), {"metric": "precomputed"}),
        (lambda words: len(set(words)), list("abracadabra"), {}),
        (lambda points: abs(points[0] - points[-1]).sum(), POINTS, {}),
    ],
)
def test_sound_losses_with_options_and_odd_data_pass(loss, data, options):
    assert check_loss(loss, data, **options) is None


def as_class(node_losses):
    return type("Faulty", (), {"node_losses": staticmethod(node_losses)})


def centre_in_place(tree, data):
    data -= data.mean()


def force_a_write(tree, data):
    data.base[0] = 0
    return tree.sizes


@pytest.mark.parametrize(
    ("node_losses", "message"),
    [
        (lambda tree, data: np.ones(tree.n_leaves), "must give 29 numbers"),
        (lambda tree, data: np.ones(2 * tree.n_leaves - 1), "must give"),
        (lambda tree, data: np.where(tree.sizes == 1, np.nan, 1), "nan at node"),
        (centre_in_place, "change its input"),
        (force_a_write, "changed its input"),
        (lambda tree, data: rng.random(tree.n_nodes), "between calls"),
        (lambda tree, data: np.arange(tree.n_nodes), "numbering"),
        (
            lambda tree, data: [data[s : s + n].var() for s, n in zip(tree.leaf_starts, tree.sizes)],
            "numbering",
        ),
    ],
)
def test_a_faulty_loss_is_caught(node_losses, message):
    with pytest.raises(AssertionError, match=message):
        check_loss(as_class(node_losses), POINTS)


def opening(choose):
    def strategy(problem, k):
        nodes = [problem.tree.root]
        while len(nodes) < k:
            node = choose([node for node in nodes if node >= problem.tree.n_leaves])
            nodes.remove(node)
            nodes.extend(problem.tree.children(node))
        return nodes

    return strategy


def never(problem, k):
    raise tp.NoSuchCut("no")


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (lambda problem, k: range(k), "not a pruning"),
        (lambda problem, k: [problem.tree.root, 0], "2 times"),
        (lambda problem, k: [problem.tree.root], "gave 1 clusters for k=2"),
        (lambda problem, k: problem.losses.sort(), "change its input"),
        (opening(rng.choice), "between calls"),
        (opening(max), "numbering"),
        (never, "every k"),
    ],
)
def test_a_faulty_strategy_is_caught(strategy, message):
    with pytest.raises(AssertionError, match=message):
        check_strategy(strategy)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"reads": "raw"}, "without matching"),
        ({"reads": "x"}, "reads must be"),
        ({"cluster_losses": lambda *_: [0, 0]}, "contradicts"),
    ],
)
def test_faulty_optional_parts_are_caught(parts, message):
    base = as_class(lambda tree, data: tree.accumulate(np.asarray(data)[:, 0]) ** 2)
    with pytest.raises(AssertionError, match=message):
        check_loss(type("Faulty", (base,), parts), POINTS)


@pytest.mark.parametrize("names", [range(34), [f"member {number}" for number in range(34)]])
def test_a_loss_may_read_a_graph_but_not_change_it(names):
    class Meddler:
        reads = "raw"

        def node_losses(self, tree, graph):
            graph.add_edge(names[0], names[9])
            return tree.sizes

    graph = nx.relabel_nodes(nx.karate_club_graph(), dict(enumerate(names)))
    check_loss("modularity", graph)
    with pytest.raises(AssertionError, match="changed its input"):
        check_loss(Meddler, graph, tree=tp.build_tree(graph, "graph"))
