import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_breast_cancer
from sklearn.tree import DecisionTreeClassifier

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS, all_prunings, blobs, grown_tree, trees, trees_with_infinities

FOLDERS = tp.Tree.from_newick("((x,y)a,b)main;")
OWN_FILES = {"main": 1, "a": 900, "b": 50, "x": 2, "y": 3}
SHUFFLED = tp.Tree.from_parents([-1, 0, 0, 1, 1])


def ancestors(tree, node):
    while (node := tree.parents[node]) >= 0:
        yield node


@given(trees())
def test_by_key_and_by_index_undo_each_other_in_every_form(tree):
    rows = np.arange(2.0 * tree.n_nodes).reshape(-1, 2)
    mapping = tree.by_key(rows)
    assert list(mapping) == tree.keys.tolist() and len(mapping) == tree.n_nodes
    assert all((mapping[key] == rows[tree.index(key)]).all() for key in mapping)
    in_order_of_keys = np.array([mapping[key] for key in range(tree.n_nodes)])
    stored = pickle.loads(pickle.dumps(mapping))
    for form in (mapping, dict(mapping), in_order_of_keys, pd.DataFrame(rows, tree.keys), stored):
        assert np.array_equal(tree.by_index(form), rows)


def test_a_mapping_by_key_is_read_only_and_keeps_its_own_copy():
    values = np.arange(5)
    mapping = FOLDERS.by_key(values)
    values[:] = 0
    assert mapping["main"] == 4 and "z" not in mapping and mapping.get([]) is None
    assert "main" in mapping._repr_html_() and b"_trees" not in pickle.dumps(mapping)
    with pytest.raises(TypeError):
        mapping["a"] = 1


def test_a_mapping_of_another_tree_goes_by_its_keys():
    other = tp.Tree.from_newick("(b,(y,x)a)main;")
    assert dict(FOLDERS.by_key(FOLDERS.by_index(other.by_key(other.by_index(OWN_FILES))))) == OWN_FILES
    linkage = tp.as_tree(FIVE_LINKAGE[:2] * [0, 0, 1, 0] + [[0, 1, 0, 2], [2, 3, 0, 3]])
    assert linkage.by_index(SHUFFLED.by_key(SHUFFLED.keys)).tolist() == [0, 1, 2, 3, 4]


def test_by_index_fills_in_only_on_request():
    assert FOLDERS.by_index({"a": 2}, missing=0.5).tolist() == [0.5, 0.5, 0.5, 2, 0.5]
    assert FOLDERS.by_index({}, missing=0).tolist() == [0] * 5
    with pytest.raises(tp.TreePruneError, match="nothing for 4 of the 5 nodes"):
        FOLDERS.by_index({"a": 2})
    with pytest.warns(tp.TreePruneWarning, match="No node has the keys 'A'"):
        FOLDERS.by_index({"A": 2}, missing=0)


@pytest.mark.parametrize("values", [OWN_FILES, pd.Series(OWN_FILES), [1, 2, 3]])
def test_by_key_refuses_what_is_no_array_by_index(values):
    with pytest.raises(tp.TreePruneError, match="have keys|each of the tree's 5 nodes"):
        FOLDERS.by_key(values)


def test_a_decision_tree_s_own_losses_warn_as_an_array_and_work_by_key():
    tree = tp.as_tree(DecisionTreeClassifier(random_state=0).fit(*load_breast_cancer(return_X_y=True)))
    losses = tp.get_loss("impurity").node_losses(tree, None)
    with pytest.warns(tp.TreePruneWarning, match=r"tree\.by_key"):
        tp.prune(tree, loss=losses, alpha=0.01)
    assert tp.prune(tree, loss=tree.by_key(losses), k=10).loss == tp.prune(tree, k=10).loss > 0


def test_a_model_s_losses_by_index_warn_and_no_array_by_key_does():
    rng = np.random.default_rng(0)
    for _ in range(20):
        tree = grown_tree(rng, 100, [2, 3], 1000)
        data = rng.normal(size=(tree.n_leaves, 2)) + 3 * (tree.leaf_starts[: tree.n_leaves, None] // 12)
        losses = tp.get_loss("gaussian", partition_prior="tree").node_losses(tree, dict(zip(tree.keys, data)))
        with pytest.warns(tp.TreePruneWarning, match=r"tree\.by_key"):
            tp.prune(tree, loss=losses, alpha=0)
        for right in (losses, rng.normal(size=tree.n_nodes), rng.pareto(0.5, tree.n_nodes), tree.sizes):
            tp.prune(tree, loss=right[np.argsort(tree.keys)], alpha=0, penalty=tree.sizes)


@given(trees(), st.sampled_from(["sum", "min", "max"]), st.data())
def test_values_of_nodes_count_the_node_and_all_below_it(tree, op, data):
    values = np.array(data.draw(st.lists(st.integers(-9, 9), min_size=tree.n_nodes, max_size=tree.n_nodes)))
    nodes = range(tree.n_nodes)
    expected = [getattr(np, op)([values[n] for n in nodes if top in (n, *ancestors(tree, n))]) for top in nodes]
    for form in (tree.by_key(values), dict(tree.by_key(values)), pd.Series(values, tree.keys)):
        result = tree.accumulate(form, op, of="nodes")
        assert result.tolist() == expected and result.dtype == np.int64


def test_a_folder_s_own_files_count_on_request_and_warn_otherwise():
    assert FOLDERS.accumulate(OWN_FILES, of="nodes")[-1] == 956
    assert FOLDERS.accumulate([1, 1, 1, 1, 1], of="nodes")[-1] == 5
    assert FOLDERS.accumulate({"a": [1, 2.5]}, of="nodes")[-1].tolist() == [1, 2.5]
    linkage = tp.as_tree(FIVE_LINKAGE)
    for tree, values in [(FOLDERS, OWN_FILES), (FOLDERS, pd.Series(OWN_FILES)), (linkage, linkage.by_key([1] * 9))]:
        with pytest.warns(tp.TreePruneWarning, match='of="nodes"'):
            tree.accumulate(values)


def test_leaves_also_match_by_the_names_of_their_rows():
    table = pd.DataFrame({"x": FIVE_POINTS}, index=list("abcde"))
    tree = tp.build_tree(table)
    assert tree.accumulate({"b": 2, 8: 5}, of="nodes")[[1, 8]].tolist() == [2, 7]
    with pytest.raises(tp.TreePruneError, match="names the node 1 more than once"):
        tree.accumulate({"b": 2, 1: 5}, of="nodes")
    numbered = tp.build_tree(table.set_axis([4, 5, 6, 7, 8]))
    with pytest.warns(tp.TreePruneWarning, match="taken for keys"):
        numbered.accumulate(pd.Series(1, [4, 5, 6, 7, 8]), of="nodes")


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: FOLDERS.accumulate({"z": 1}, of="nodes"), "match no node: 'z'"),
        (lambda: FOLDERS.accumulate({"a": 1}, "min", of="nodes"), "nothing for the nodes 'x'"),
        (lambda: FOLDERS.accumulate(pd.Series([1, 2], ["a", "a"]), of="nodes"), "more than once"),
        (lambda: FOLDERS.accumulate([1, 2, 3], of="nodes"), "each of the tree's 5 nodes"),
        (lambda: FOLDERS.accumulate({"a": "one"}, of="nodes"), "real numbers"),
        (lambda: FOLDERS.accumulate([1, 2, 3], of="node"), "of must be"),
        (lambda: SHUFFLED.accumulate(np.ones(5), of="nodes"), r"tree\.by_key\(values\).*dict\(enumerate\(values\)\)"),
        (lambda: SHUFFLED.pass_down([1] * 5), r"tree\.by_key\(values\)"),
        (lambda: FOLDERS.pass_down({"main": 1}), "nothing for the nodes 'a'"),
        (lambda: FOLDERS.pass_down(np.inf), "must be finite"),
        (lambda: FOLDERS.pass_down(np.ones((5, 2))), "one number for each node"),
    ],
)
def test_bad_values_of_nodes_are_named(call, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        call()


@given(trees(), st.integers(0, 99))
def test_what_is_passed_down_adds_up_to_the_costs_of_the_opened_nodes(tree, seed):
    costs = np.random.default_rng(seed).normal(size=tree.n_nodes)
    costs[: tree.n_leaves] = np.nan
    shares, of_one_number = (tree.by_index(tree.pass_down(given)) for given in (tree.by_key(costs), 2))
    for nodes in map(list, all_prunings(tree)):
        opened = list({above for node in nodes for above in ancestors(tree, node)})
        assert shares[nodes].sum() == pytest.approx(costs[opened].sum(), abs=1e-12)
        assert of_one_number[nodes].sum() == pytest.approx(2 * len(opened))


@given(trees_with_infinities(), st.integers(0, 99))
def test_a_path_and_its_cuts_report_their_penalties(case, seed):
    tree, losses = case
    losses[: tree.n_leaves] = 0
    costs = np.random.default_rng(seed).uniform(0.1, 3, tree.n_nodes)
    penalty = tree.by_index(tree.pass_down(tree.by_key(costs)))
    path = tp.pruning_path(tree, loss=tree.by_key(losses), penalty=tree.by_key(penalty))
    for alpha, reported in zip(path.alphas, path.penalties, strict=True):
        cut = path.cut(alpha=alpha)
        assert tree.keys[cut.indices].tolist() == cut.nodes.tolist()
        assert reported == cut.penalty == pytest.approx(penalty[cut.indices].sum())
    assert path.to_frame().columns.tolist() == ["loss", "alpha", "penalty"]


def test_results_without_a_penalty_or_subtrees_say_so():
    path = tp.pruning_path(FIVE_LINKAGE, FIVE_POINTS)
    assert path.penalties is None and path.cut(k=2).penalty is None
    assert path.to_frame().loc[3].to_dict() == {"loss": 10, "alpha": 9}
    by_height = tp.pruning_path(FIVE_LINKAGE, strategy="horizontal").to_frame()
    assert by_height.columns.tolist() == ["loss", "height"]

    def every_other(problem, k):
        return problem.cut_from_labels(np.arange(5) % k)

    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, strategy=every_other).indices is None


def test_a_choice_is_a_frame_by_k():
    choice = tp.choose_k(blobs()[0], k_max=4, criterion="silhouette")
    frame = choice.to_frame()
    assert frame["score"].idxmax() == choice.k and frame["error"].tolist() == choice.errors.tolist()


class Heap:
    root = 0

    def children(self, node):
        return [2 * node + 1, 2 * node + 2] if node < 3 else []


PARENTS = [-1, 0, 0, 1, 1, 2, 2]
EDGES = [(parent, node) for node, parent in enumerate(PARENTS)][1:]


@pytest.mark.parametrize(
    "tree", [tp.Tree.from_parents(PARENTS), nx.DiGraph(EDGES), tp.as_tree(nx.Graph(EDGES), root=0), Heap()]
)
def test_a_model_s_default_prior_warns_on_a_tree_that_is_likely_given_but_refine_does_not(tree):
    data = {3: 0.0, 4: 0.3, 5: 9.0, 6: 9.5}
    with pytest.warns(tp.TreePruneWarning, match='partition_prior="tree".*partition_prior="mixture"'):
        tp.prune(tree, data, loss="gaussian", alpha=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for prior in ("tree", "mixture"):
            tp.prune(tree, data, loss="gaussian", alpha=0, partition_prior=prior)
        tp.prune(tree, data, k=2, strategy="refine")


def test_numpy_does_not_compute_with_a_mapping_s_keys():
    shares = SHUFFLED.pass_down(1)
    for call in (lambda: np.ones(5) + shares, lambda: np.sum(shares), lambda: np.float64(8) + shares):
        with pytest.raises(tp.TreePruneError, match="by_index"):
            call()
    assert pd.Series(shares).to_dict() == dict(shares)
