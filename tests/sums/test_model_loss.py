"""A model in two methods gets the prior, the baseline and the choice of its options from the library."""

import pickle
from io import StringIO
from math import lgamma, log

import numpy as np
import pandas as pd
import pytest
from Bio import Phylo
from scipy.special import betaln, multigammaln

import treeprune as tp
from oracles import all_prunings, blobs
from treeprune.estimator import TreePruneClustering
from treeprune.testing import check_loss

TOSSES = np.array([[19, 1], [2, 18], [18, 2], [1, 19], [3, 17], [10, 10], [9, 11]])
TREE = tp.as_tree(tp.build_tree(TOSSES).to_linkage())
TAXA = tp.Tree.from_paths([("A",)] * 100 + [("B",)] * 100)
COUNTS = [[12, 8]] * 100 + [[8, 12]] * 100


class Coins(tp.ModelLoss):
    candidates = {"strength": [100, 1, 0.01]}  # noqa: RUF012

    def fit(self, data):
        self.prior = self.strength * data.sum(axis=0) / data.sum()

    def statistics(self, rows):
        return rows

    def log_marginal(self, sums, sizes):
        return betaln(*(self.prior + sums).T) - betaln(*self.prior)


def log_marginal(rows, strength):
    prior = strength * TOSSES.sum(axis=0) / TOSSES.sum()
    return betaln(*(prior + rows.sum(axis=0))) - betaln(*prior)


PRIORS = {"mixture": lgamma, "tree": lambda size: (size - 1) * log(len(TOSSES))}


@pytest.mark.parametrize("prior", PRIORS)
def test_the_cut_is_the_most_probable_of_all_prunings_under_all_candidates(prior):
    def log_odds(node, strength):
        return log_marginal(TOSSES[TREE.leaves(node)], strength) + PRIORS[prior](TREE.sizes[node])

    best, strength, nodes = max(
        (sum(log_odds(node, strength) for node in nodes), strength, sorted(nodes))
        for nodes in all_prunings(TREE)
        for strength in (100, 1, 0.01)
    )
    cut = tp.prune(TREE, TOSSES, loss=Coins, alpha=0, partition_prior=prior)
    assert (cut.chosen, sorted(cut.nodes)) == ({"strength": strength}, nodes)
    assert cut.loss == pytest.approx(sum(log_odds(leaf, strength) for leaf in range(7)) - best)
    again = tp.evaluate(cut.labels, TOSSES, loss=Coins(), partition_prior=prior, **cut.chosen)
    assert again == pytest.approx(cut.losses)


def test_a_given_option_is_not_chosen_and_a_direct_call_chooses_on_a_copy():
    assert tp.prune(TREE, TOSSES, loss=Coins, alpha=0, strength=5).chosen == {}
    loss = Coins()
    path = tp.pruning_path(TREE, TOSSES, loss=loss)
    assert loss.node_losses(TREE, TOSSES)[-1] == pytest.approx(path.losses[0]) and vars(loss) == {}
    check_loss(Coins, TOSSES)


@pytest.mark.parametrize("model", [Coins, "multinomial"])
def test_a_loss_that_wraps_a_model_reports_what_that_chose(model):
    class AtLeast:
        def node_losses(self, tree, counts):
            return np.where(tree.sizes >= 2, tp.get_loss(model).node_losses(tree, counts), np.inf)

    expected = tp.prune(TREE, TOSSES, loss=model, k=2).chosen
    assert expected and tp.prune(TREE, TOSSES, loss=AtLeast, k=2).chosen == expected
    assert tp.compare(TREE, TOSSES, loss=AtLeast, ks=[2]).cut("dp", 2).chosen == expected


def test_a_model_can_rule_small_clusters_out_and_must_not_give_nan():
    class Large(Coins):
        def log_marginal(self, sums, sizes):
            return np.where(sizes >= 3, super().log_marginal(sums, sizes), self.if_small)

    Large.if_small = -np.inf
    assert tp.prune(TREE, TOSSES, loss=Large, alpha=0).sizes.min() >= 3
    Large.if_small = np.nan
    with pytest.raises(tp.TreePruneError, match="The loss 'Large' failed: Large.log_marginal gave nan at node 0"):
        tp.prune(TREE, TOSSES, loss=Large, alpha=0)


def test_an_outsider_s_gaussian_has_the_numbers_of_the_bundled_one():
    class Normal(tp.ModelLoss):
        candidates = {"spread": [1, 0.1, 0.01, 0.001, 0.0001]}  # noqa: RUF012

        def fit(self, data):
            self.mean, self.deviation = data.mean(axis=0), data.std(axis=0)

        def statistics(self, rows):
            Z = np.column_stack([np.ones(len(rows)), (rows - self.mean) / self.deviation])
            return Z[:, :, None] * Z[:, None, :]

        def log_marginal(self, sums, sizes):
            p, kappa = sums.shape[1] - 1, self.spread + sizes
            log_scale = np.linalg.slogdet(sums + self.spread * np.eye(p + 1))[1] - np.log(kappa)
            gammas = multigammaln((p + 2 + sizes) / 2, p) - multigammaln((p + 2) / 2, p)
            of_prior = p / 2 * np.log(self.spread / kappa) + (p + 2) * p / 2 * np.log(self.spread)
            return gammas + of_prior - (p + 2 + sizes) / 2 * log_scale

    points, _ = blobs()
    ours, theirs = (tp.pruning_path(tp.build_tree(points), points, loss=loss) for loss in ("gaussian", Normal))
    assert ours.chosen == theirs.chosen and ours.losses == pytest.approx(theirs.losses)


def test_the_tree_prior_finds_the_split_that_the_default_hides_and_warns_of():
    cut = tp.prune(TAXA, COUNTS, loss="multinomial", alpha=0, partition_prior="tree")
    assert cut.sizes.tolist() == [100, 100]
    assert tp.prune(TAXA, COUNTS, loss="multinomial", alpha=0, partition_prior="mixture").k == 1
    assert tp.prune(TAXA, COUNTS, loss="multinomial", k=2).k == 2
    with pytest.raises(tp.TreePruneError, match="partition_prior must be one of 'mixture', 'tree'"):
        tp.prune(TAXA, COUNTS, loss="multinomial", k=2, partition_prior="trees")


NEWICK = "((a:1,b:1):1,(c:1,d:1):1);"
GIVEN = {
    "paths": lambda: tp.Tree.from_paths({"a": "Ax", "b": "Ax", "c": "Bx", "d": "Cx"}, widths=[1, 2]).binarized(),
    "newick": lambda: tp.Tree.from_newick(NEWICK).rerooted(["a", "b"]),
    "nexus": lambda: tp.Tree.from_nexus(f"#NEXUS\nbegin trees; tree t = {NEWICK} end;"),
    "biopython": lambda: tp.as_tree(Phylo.read(StringIO(NEWICK), "newick"), leaves=list("dcba")),
}


@pytest.mark.parametrize("source", GIVEN)
def test_the_default_prior_warns_once_on_a_given_tree_also_after_a_pickle(source):
    tree = pickle.loads(pickle.dumps(GIVEN[source]()))
    counts = pd.DataFrame(TOSSES[:4], list("abcd"))
    path = pickle.loads(pickle.dumps(tp.pruning_path(tree, counts, loss=Coins)))
    for cut in (lambda: tp.prune(tree, counts, loss="multinomial", alpha=0), lambda: path.cut(alpha=0)):
        with pytest.warns(tp.TreePruneWarning, match='partition_prior="tree", which is only for') as caught:
            cut()
        assert len(caught) == 1


def test_the_tree_prior_warns_on_a_tree_that_was_built_from_data():
    with pytest.warns(tp.TreePruneWarning, match="only for a tree that was not built from this data"):
        tp.prune(tp.build_tree(TOSSES), TOSSES, loss=Coins, alpha=0, partition_prior="tree")


def profiles_at_two_depths():
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(8), 3)
    return rng.multinomial(np.tile([60, 600], 45), shares[np.arange(90) % 3])


ROUTES = {
    "stability": lambda X, **given: tp.stability(X, alpha=0, n_resamples=2, seed=0, **given).cut,
    "estimator": lambda X, **given: TreePruneClustering(None, alpha=0, **given).fit(X).cut_,
    "silhouette": lambda X, **given: tp.choose_k(X, criterion="silhouette", **given).cut,
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_that_builds_the_tree_names_the_metric_that_suits_the_loss(route):
    counts = profiles_at_two_depths()
    assert ROUTES[route](counts, loss="multinomial", linkage="average", metric="cosine").k == 3
    for linkage, remedy in (("average", r'metric="cosine"\.'), ("ward", 'metric="cosine" and linkage="average"')):
        with pytest.warns(tp.TreePruneWarning, match=f"Pass {remedy}") as caught:
            default = ROUTES[route](counts, loss="multinomial", linkage=linkage)
        assert len(caught) == 1
        kept = ROUTES[route](counts, loss="multinomial", linkage=linkage, metric="euclidean")
        assert default.labels.tolist() == kept.labels.tolist()


@pytest.mark.parametrize("route", ROUTES)
def test_data_that_is_no_points_is_measured_by_the_loss_s_metric(route):
    table = pd.DataFrame([list("aaaaa"), list("bbbbb"), list("ccccc")] * 10)
    assert ROUTES[route](table, loss="categorical", linkage="average").sizes.tolist() == [10, 10, 10]


def test_check_loss_finds_a_fit_that_cannot_be_shared():
    with pytest.raises(AssertionError, match="Shared.fits_once is true, but fit or statistics reads strength"):
        check_loss(type("Shared", (Coins,), {"fits_once": True}), TOSSES)


def test_an_attribute_called_shape_does_not_make_a_loss_an_array():
    loss = type("Shaped", (Coins,), {"shape": None})
    assert tp.stability(TOSSES, loss=loss(), k=2, n_resamples=2, seed=0).cut.k == 2


def test_candidates_must_be_lists():
    with pytest.raises(tp.TreePruneError, match="Mine.candidates must have a list"):
        tp.prune(TREE, TOSSES, loss=type("Mine", (Coins,), {"candidates": {"strength": 1}}), k=2)


class Wrapper:
    is_model = True

    def __init__(self, prior=None):
        self.model = tp.get_loss("gaussian", spread=0.1, partition_prior=prior)

    def node_losses(self, tree, data):
        return self.model.node_losses(tree, data)


def test_a_loss_that_wraps_a_model_meets_the_guards_of_its_prior():
    series = np.repeat([0, 5], 15) + np.random.default_rng(0).normal(size=30)
    sequence = tp.grow_tree(series, Wrapper("tree"), connectivity="sequence")
    assert tp.prune(sequence, series, loss=Wrapper("tree"), alpha=0).sizes.tolist() == [15, 15]
    with pytest.warns(tp.TreePruneWarning, match="was built from data") as caught:
        tp.prune(tp.build_tree(series[:, None]), series, loss=Wrapper("tree"), k=2)
    assert len(caught) == 1
    with pytest.warns(tp.TreePruneWarning, match='Pass partition_prior="tree"'):
        tp.prune(sequence, series, loss=Wrapper(), alpha=0)
    with pytest.warns(tp.TreePruneWarning, match="swallows the rest"):
        tp.grow_tree(series, Wrapper(), connectivity="sequence")
    with pytest.raises(tp.TreePruneError, match='refuses partition_prior="tree"'):
        tp.prune(sequence.to_linkage(), series, loss=Wrapper("tree"), k=2, strategy="refine")
