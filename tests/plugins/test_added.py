import csv
import io
import pickle
import tracemalloc
from functools import partial
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS, blobs, trees
from treeprune.estimator import TreePruneClustering
from treeprune.testing import check_loss, problem

POINTS, CLASSES = blobs(per_cluster=6, spread=2.5)
SOME_CLASSES = np.where(np.arange(18) % 2, CLASSES, -1)
TREE = tp.build_tree(POINTS, "ward")
FACTORS = [1, 2.5]


def l1(points):
    return np.abs(points - np.median(points, axis=0)).sum()


class Box:
    def node_losses(self, tree, data):
        return (tree.accumulate(data, "max") - tree.accumulate(data, "min")).sum(axis=1)


TERMS = {
    "a model": tp.get_loss("gaussian", spread=0.1, partition_prior="mixture"),
    "numbers": np.random.default_rng(0).random(TREE.n_nodes) * TREE.sizes,
    "a function": l1,
    "a class": Box,
    "sums": "inertia",
    "pairs": "pairwise",
    "classes": tp.get_loss("disagreement", classes=SOME_CLASSES),
}
PAIRS = pytest.mark.parametrize("names", list(combinations_with_replacement(TERMS, 2)), ids=" + ".join)


def by_terms(names, values_of):
    return sum(factor * values_of(TERMS[name]) for factor, name in zip(FACTORS, names))


def sum_of(names):
    return tp.add_losses([TERMS[name] for name in names], FACTORS)


@PAIRS
def test_a_sum_prunes_and_weighs_prunings_as_its_terms_numbers_do(names):
    expected = by_terms(names, lambda loss: problem(TREE, POINTS, loss=loss).losses)
    loss = pickle.loads(pickle.dumps(sum_of(names)))
    assert loss.node_losses(TREE, POINTS) == pytest.approx(expected)
    cut = tp.prune(TREE, POINTS, loss=loss, k=4)
    assert cut.loss == pytest.approx(tp.prune(TREE, loss=expected, k=4).loss)
    assert tp.evaluate(cut, POINTS, loss=loss) == pytest.approx(cut.losses)
    found, by_numbers = (tp.posterior(TREE, POINTS, loss=each, alpha=3, temperature=2) for each in (loss, expected))
    assert found.probabilities == pytest.approx(by_numbers.probabilities)


@pytest.mark.filterwarnings("ignore:Under the default prior")
@PAIRS
def test_a_sum_serves_the_routes_that_all_its_terms_serve(names):
    loss = sum_of(names)

    def losses_of(labels):
        return by_terms(names, lambda term: tp.evaluate(labels, POINTS, loss=term))

    routes = {
        "evaluate": lambda: tp.evaluate(CLASSES, POINTS, loss=loss),
        "refine": lambda: tp.prune(TREE, POINTS, loss=loss, k=3, strategy="refine", rounds=1),
        "segments": lambda: tp.prune(TREE, POINTS, loss=loss, k=2, strategy="segments"),
        "grow": lambda: tp.grow_tree(POINTS, loss, start=np.arange(18) // 3),
        "series": lambda: tp.grow_tree(POINTS, loss, connectivity="sequence"),
        "stability": lambda: tp.stability(POINTS, loss=loss, k=3, n_resamples=2, seed=0),
    }
    if "numbers" in names:
        for route in routes.values():
            with pytest.raises(tp.TreePruneError, match=r"^The loss (scores|needs)|'given' needs|given as numbers"):
                route()
        return

    assert routes["evaluate"]() == pytest.approx(losses_of(CLASSES))
    refined = routes["refine"]()
    assert refined.losses == pytest.approx(losses_of(refined.labels))
    assert refined.loss <= tp.prune(TREE, POINTS, loss=loss, k=3).loss + 1e-9
    places = TREE.leaf_starts[:18]
    assert routes["segments"]().loss == pytest.approx(min(losses_of((places >= n) + 0).sum() for n in range(1, 18)))
    for tree in (routes["grow"](), routes["series"]()):
        # A height is the running sum of the changes in the loss.
        nodes = by_terms(names, lambda term, tree=tree: problem(tree, POINTS, loss=term).losses)
        last_change = nodes[-1] - nodes[tree.children(tree.root)].sum()
        assert tree.heights[-1] - tree.heights[-2] == pytest.approx(abs(last_change))
    assert routes["stability"]().cut.loss == pytest.approx(tp.prune(tp.build_tree(POINTS), POINTS, loss=loss, k=3).loss)


@pytest.mark.parametrize("names", [("sums", "classes"), ("pairs", "sums"), ("a function", "classes")], ids=" + ".join)
def test_no_single_move_improves_what_a_sum_has_refined(names):
    cut = tp.prune(TREE, POINTS, loss=sum_of(names), k=4, strategy="refine")
    for row, target in np.ndindex(18, 4):
        moved = np.where(np.arange(18) == row, target, cut.labels)
        if len(set(moved)) == 4:
            assert tp.evaluate(moved, POINTS, loss=sum_of(names)).sum() >= cut.loss - 1e-9


def test_the_estimator_places_new_rows_by_all_terms_and_without_classes():
    model = TreePruneClustering(3, linkage="ward", loss=sum_of(("sums", "classes")), strategy="refine").fit(POINTS)
    new = np.random.default_rng(0).uniform(-1, 6, (30, 2))
    sizes = np.bincount(model.labels_)
    means = np.array([POINTS[model.labels_ == label].mean(axis=0) for label in range(3)])
    rises = np.square(new[:, None] - means).sum(axis=2) * sizes / (sizes + 1)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(new), rises.argmin(axis=1))


def test_each_term_gets_its_options_and_its_form_of_the_data():
    def n_kinds(rows, power=1):
        return rows["kind"].nunique() ** power

    n_kinds.reads = "table"
    table = pd.DataFrame({"kind": FIVE_POINTS % 3})
    loss = tp.add_losses([n_kinds, tp.add_losses(["wss", "disagreement"], [2, 3])])
    cut = tp.prune(FIVE_LINKAGE, table, k=1, loss=loss, power=3, weights=[2] * 5, classes=list("aabbb"))
    assert cut.loss == 2**3 + 2 * 4 * 6 + 3 * 6
    with pytest.raises(tp.TreePruneError, match="Unknown option 'powr'.*'n_kinds' takes power"):
        tp.prune(FIVE_LINKAGE, table, k=1, loss=loss, powr=3, classes=list("aabbb"))


def test_with_one_model_at_the_factor_1_the_sum_is_a_model():
    alone = tp.prune(TREE, POINTS, loss="gaussian", alpha=0)
    with_classes = tp.add_losses(["gaussian", "disagreement"], [1, 50])
    assert tp.prune(TREE, POINTS, loss=with_classes, alpha=0, classes=SOME_CLASSES).chosen == alone.chosen != {}
    assert tp.posterior(TREE, POINTS, loss=with_classes, classes=SOME_CLASSES).temperature == 1
    assert tp.posterior(TREE, POINTS, loss=tp.add_losses(["gaussian", "wss"], [2, 1])).temperature is None
    with pytest.warns(tp.TreePruneWarning, match="default prior"):
        tp.prune(tp.Tree.from_parents(TREE.parents), POINTS, loss=with_classes, alpha=0, classes=SOME_CLASSES)
    with pytest.raises(tp.TreePruneError, match="would choose spread"):
        tp.grow_tree(POINTS, with_classes, classes=SOME_CLASSES)


def test_a_sum_passes_the_check_and_a_bad_term_is_named():
    check_loss(sum_of(("a class", "classes")), POINTS)
    with pytest.raises(AssertionError, match="'<lambda>' is nan"):
        check_loss(tp.add_losses(["wss", lambda rows: np.nan]), POINTS)
    distances = squareform(pdist(POINTS))
    tp.prune(TREE, distances, k=2, loss=sum_of(("pairs", "classes")), metric="precomputed")
    with pytest.raises(tp.TreePruneError, match="'inertia' reads points"):
        tp.prune(TREE, distances, k=2, loss=sum_of(("pairs", "sums")), metric="precomputed")
    with pytest.raises(tp.TreePruneError, match="'cophenetic' needs the tree"):
        tp.prune(TREE, POINTS, k=2, loss=tp.add_losses(["wss", "cophenetic"]), strategy="refine")


@pytest.mark.parametrize(
    ("losses", "factors", "fault"),
    [
        ("wss", None, "must be a list"),
        ([], None, "is empty"),
        (["wss", "wws"], None, "wws"),
        (["wss", 3], None, "A loss must be"),
        (["wss"], 2, "factors must be a list"),
        (["wss"], [1, 2], "1 losses, but 2 factors"),
        *[(["wss"], [factor], "factors must be") for factor in (0, -1, np.inf, np.nan, "1")],
    ],
)
def test_bad_terms_and_factors_are_named(losses, factors, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.add_losses(losses, factors)


# Options with a value for each leaf.


def summed(points, prices):
    assert len(prices) == len(points)
    return prices.sum() ** 2


summed.leaf_options = ("prices",)


class ByNodes:
    leaf_options = ("prices",)

    def __init__(self, prices):
        self.prices = prices

    def node_losses(self, tree, data):
        return tree.accumulate(tree.align(self.prices)) ** 2


class BySums(tp.SumLoss):
    leaf_options = ("prices",)

    def statistics(self, rows, prices):
        return prices

    def score(self, sums, sizes):
        return sums**2


@pytest.mark.parametrize("loss", [summed, ByNodes, BySums])
def test_a_declared_option_is_matched_by_name_and_subsampled(loss):
    prices = pd.Series({"c": 4, "a": 1, "b": 2})
    assert tp.prune(tp.Tree.from_newick("((a,b),c);"), prices, loss=loss, prices=prices, k=2).losses.tolist() == [9, 16]

    table = pd.DataFrame(POINTS).rename("row {}".format)
    prices = pd.Series(np.arange(18.0) ** 2, table.index)
    plain = tp.stability(table, loss=loss, prices=prices.to_numpy(), k=3, n_resamples=4, seed=0)
    forms = [{"loss": loss, "prices": prices[::-1]}, {"loss": loss, "prices": prices[::-1].to_dict()}]
    if loss is not summed:
        forms.append({"loss": tp.get_loss(loss, prices=prices[::-1])})
    for form in forms:
        assert np.array_equal(tp.stability(table, k=3, n_resamples=4, seed=0, **form).confidence, plain.confidence)


def test_what_an_object_holds_is_subsampled_as_the_same_option_beside_it_is():
    weights = np.arange(18.0)
    for inside, beside in [
        ({"loss": tp.get_loss("wss", weights=weights)}, {"weights": weights}),
        ({"strategy": tp.get_strategy("oracle", classes=CLASSES)}, {"strategy": "oracle", "classes": CLASSES}),
    ]:
        found = [tp.stability(POINTS, k=3, n_resamples=5, seed=0, **each).confidence for each in (inside, beside)]
        assert np.array_equal(*found, equal_nan=True)


def test_sums_of_options_need_no_data_and_a_member_of_another_type_is_no_declaration():
    assert tp.prune(FIVE_LINKAGE, loss=BySums, prices=[1, 2, 3, 4, 5], k=2, strategy="refine").loss == 7**2 + 8**2

    class Older(Box):
        leaf_options = "green"

    assert tp.prune(TREE, POINTS, loss=Older, k=2).k == 2
    with pytest.raises(tp.TreePruneError, match="Bad prices.*2 rows"):
        tp.prune(FIVE_LINKAGE, loss=BySums, prices=[1, 2], k=2)


# The loss `disagreement`.


def wrong_pairs(labels, classes, together, apart):
    total = 0
    for one, other in combinations(np.flatnonzero(np.array(classes) >= 0), 2):
        is_alike, is_joined = classes[one] == classes[other], labels[one] == labels[other]
        total += together * (is_alike and not is_joined) + apart * (is_joined and not is_alike)
    return total


@given(trees(20), st.sampled_from([0, 1, 2.5]), st.sampled_from([0, 1, 3]), st.sampled_from([-1, 0, 3]), st.data())
def test_disagreement_counts_the_wrong_pairs(tree, together, apart, most, data):
    classes = data.draw(st.lists(st.integers(-1, most), min_size=tree.n_leaves, max_size=tree.n_leaves))
    words = pd.Series([None if each < 0 else "abcd"[each] for each in classes], tree.keys[: tree.n_leaves])[::-1]
    options = {"loss": "disagreement", "together": together, "apart": apart}
    path = tp.pruning_path(tree, classes=words, **options)
    for alpha in path.alphas:
        cut = path.cut(alpha=alpha)
        assert cut.loss == wrong_pairs(cut.labels, classes, together, apart)
    labels = np.arange(tree.n_leaves) % 3
    assert tp.evaluate(labels, None, classes=classes, **options).sum() == wrong_pairs(labels, classes, together, apart)


@pytest.mark.parametrize("n_classes", [3, 40])
def test_disagreement_keeps_the_contract_with_few_classes_and_with_many(n_classes):
    check_loss("disagreement", classes=np.append(np.arange(45) % n_classes, [-1, -1]), together=2)


def test_disagreement_needs_no_table_of_rows_by_classes():
    n = 4000
    tree = tp.Tree.from_parents(np.append(n + np.arange(2 * n - 2) // 2, -1))
    tp.prune(tree, loss="disagreement", classes=np.zeros(n), alpha=0)
    tracemalloc.start()
    cut = tp.prune(tree, loss="disagreement", classes=np.arange(n) // 2, alpha=0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert cut.k == n // 2 and peak < n * n


def test_the_command_takes_empty_cells_for_unknown_classes(run):
    files = {"some.csv": "x,kind\n13,a\n0,b\n10,\n1,NA\n3,c\n"}
    out, _ = run("cut some.csv --classes kind --loss disagreement --alpha 0 --summary s.csv", files)
    assert [row["cluster"] for row in csv.DictReader(io.StringIO(out))] == list("01012")
    files = {"marked.csv": "x,kind\n13,1\n0,2\n10,-1\n1,-1\n3,3\n"}
    assert "majority" not in run("cut marked.csv --classes kind --loss disagreement --alpha 0", files)[1]
    assert "--classes" in run("cut some.csv --loss disagreement --alpha 0", status=2)[1]


# Refining under a function.


def test_refining_moves_rows_under_a_function_within_its_budget(monkeypatch):
    points = np.random.default_rng(0).random((150, 2))
    tree = tp.build_tree(points)
    n_calls = []

    def counted(rows):
        n_calls[-1] += 1
        return l1(rows)

    losses = []
    for most in (0, 300):
        monkeypatch.setattr("treeprune_builtin.strategies.refine._MOST_TRIES", most)
        n_calls.append(0)
        losses.append(tp.prune(tree, points, loss=counted, k=5, strategy="refine", rounds=0).loss)
    assert all(after < before for before, after in pairwise(losses)) and n_calls[1] <= n_calls[0] + 2 * 300 + 5


def sites_of(declaration):
    def mixed_sites(points, site):
        assert np.array_equal(points.ravel(), site)
        return np.ptp(site)

    mixed_sites.leaf_options = declaration
    return mixed_sites


@pytest.mark.parametrize("bind", [tp.get_loss, partial])
@pytest.mark.parametrize("wrap", [lambda loss: loss, lambda loss: tp.add_losses([loss])])
def test_values_that_are_bound_to_a_function_follow_their_rows_into_subsets(bind, wrap):
    points = np.array([[0.0], [50], [1], [51], [2], [52], [3], [53]])
    loss = wrap(bind(sites_of(("site",)), site=points.ravel()))
    assert tp.stability(points, k=2, loss=loss, seed=0, n_resamples=10).jaccard.tolist() == [1, 1]


@pytest.mark.parametrize(("declaration", "cause"), [("site", "must be a tuple"), (("sites",), "no such option")])
def test_a_slip_in_leaf_options_is_refused(declaration, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2, loss=sites_of(declaration), site=np.ravel(FIVE_POINTS))


def test_pairs_of_a_loss_and_its_factor_are_refused():
    with pytest.raises(tp.TreePruneError, match="factors in another"):
        tp.add_losses([("wss", 1), ("inertia", 2)])
