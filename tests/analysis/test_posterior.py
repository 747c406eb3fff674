import copy
import csv
import io
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import gammaln, logsumexp

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS, all_prunings, blobs, chain_linkage, grown_tree, trees_with_infinities
from treeprune import plot

FIVE = tp.posterior(FIVE_LINKAGE, FIVE_POINTS, alpha=10, temperature=2)


class Listed:
    """A loss that is no collection of numbers, so that an only child may be the same cluster as its parent."""

    reads = "nothing"

    def __init__(self, losses):
        self.losses = losses

    def node_losses(self, tree, data):
        return self.losses


def nodes_of(cut):
    return frozenset(cut.indices.tolist())


def cut_with(tree, nodes):
    return tp.prune(tree, k=len(nodes), loss=Listed(np.zeros(tree.n_nodes)), strategy=lambda problem, k: nodes)


@given(
    trees_with_infinities(),
    st.sampled_from([0, 1, 2.5]),
    st.sampled_from([0.5, 1, 30]),
    st.sampled_from([None, None, 2, 4]),
    st.booleans(),
    st.booleans(),
)
def test_every_member_agrees_with_a_list_of_all_prunings(case, alpha, temperature, max_size, penalised, as_numbers):
    tree, losses = case
    penalties = np.random.default_rng(tree.n_nodes).integers(-1, 4, tree.n_nodes) if penalised else None
    costs = losses + alpha * (penalties if penalised else 1)
    repeats = {
        node
        for node, parent in enumerate(tree.parents[:-1])
        if not as_numbers and len(tree.children(parent)) == 1 and costs[node] == costs[parent]
    }
    listed = {nodes: costs[list(nodes)].sum() for nodes in all_prunings(tree, max_size=max_size)}
    cost_of = {nodes: cost for nodes, cost in listed.items() if cost < np.inf and not nodes & repeats}
    arguments = {"loss": tree.by_key(losses) if as_numbers else Listed(losses), "alpha": alpha, "max_size": max_size}
    arguments["penalty"] = tree.by_key(penalties) if penalised else None
    if not cost_of:
        with pytest.raises(tp.NoSuchCut):
            tp.posterior(tree, **arguments)
        return

    p = tp.posterior(tree, temperature=temperature, **arguments)
    best = nodes_of(p.cut)
    assert best == nodes_of(tp.prune(tree, **arguments))
    for m in (1, 2, 5, 10**30):
        top = p.top(m)
        assert top[0] is p.cut and len(set(map(nodes_of, top))) == len(top)
        assert [cost_of[nodes_of(cut)] for cut in top] == sorted(cost_of.values())[:m]
        assert [cut.loss + alpha * (cut.penalty if penalised else cut.k) for cut in top] == sorted(cost_of.values())[:m]
    for node in range(tree.n_nodes):
        others = [cost for nodes, cost in cost_of.items() if (node in nodes) != (node in best)]
        assert p.margins[node] == min(others, default=np.inf) - cost_of[best]

    log_sum = logsumexp([-cost / temperature for cost in cost_of.values()])
    shares = {nodes: math.exp(-cost / temperature - log_sum) for nodes, cost in cost_of.items()}
    assert p.log_sum == pytest.approx(log_sum, abs=1e-12)
    by_node, by_k, averages = np.zeros(tree.n_nodes), np.zeros(tree.n_leaves + 1), np.zeros((tree.n_leaves, 2))
    values = np.random.default_rng(0).normal(size=(tree.n_nodes, 2))
    for nodes, share in shares.items():
        by_node[list(nodes)] += share
        by_k[len(nodes)] += share
        for node in nodes:
            averages[tree.leaves(node)] += share * values[node]
    assert p.probabilities == pytest.approx(by_node, rel=1e-9, abs=1e-290)
    assert np.pad(p.k_probabilities, (0, len(by_k) - len(p.k_probabilities))) == pytest.approx(by_k, abs=1e-13)
    assert p.average(tree.by_key(values)) == pytest.approx(averages, abs=1e-12)
    for nodes in [nodes for nodes in listed if not nodes & repeats][:20]:
        assert p.probability(cut_with(tree, nodes)) == pytest.approx(shares.get(nodes, 0), rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("recent", [1, 3, 1000])
def test_the_sizes_of_a_larger_tree_agree_with_whole_polynomials(recent, both_kernels):
    rng = np.random.default_rng(recent)
    tree = grown_tree(rng, 150, [1, 2, 2, 4], recent)
    losses = tree.accumulate(tree.by_key(rng.exponential(2, tree.n_nodes) - 1), of="nodes")
    polynomials = []
    for node in range(tree.n_nodes):
        product = np.array([1.0, 0]) if node >= tree.n_leaves else np.zeros(2)
        for child in tree.children(node):
            product = np.convolve(product, polynomials[child])
        product[1] += np.exp(-losses[node] / 3)
        polynomials.append(product)
    found = tp.posterior(tree, loss=tree.by_key(losses), temperature=3).k_probabilities
    expected = polynomials[-1] / polynomials[-1].sum()
    assert found == pytest.approx(expected[: len(found)], abs=1e-13) and expected[len(found) :].sum() < 1e-12


def test_samples_follow_the_exact_probabilities():
    tree = tp.Tree.from_newick("(((a,b),c),((d,e,f)),g);")
    p = tp.posterior(tree, loss=tree.by_key(tree.sizes**1.3), alpha=0.5)
    cuts = p.top(100)
    counts = Counter(map(nodes_of, p.sample(3000, seed=0)))
    assert set(counts) == set(map(nodes_of, cuts))
    test = stats.chisquare([counts[nodes_of(cut)] for cut in cuts], [3000 * p.probability(cut) for cut in cuts])
    assert test.pvalue > 0.01
    assert list(map(nodes_of, p.sample(9, seed=1))) == list(map(nodes_of, p.sample(9, 1)))


def test_on_a_context_tree_it_is_context_tree_weighting():
    depth = 3
    bits = (np.random.default_rng(0).random(200) < np.tile([0.9, 0.2, 0.5, 0.1], 50)).astype(int).tolist()

    def counts(context, text):
        after = [text[t] for t in range(depth, len(text)) if tuple(text[t - len(context) : t][::-1]) == context]
        return after.count(0), after.count(1)

    def estimated(zeros, ones):
        return math.exp(gammaln(zeros + 0.5) + gammaln(ones + 0.5) - gammaln(zeros + ones + 1)) / math.pi

    def weighted(context, text):
        own = estimated(*counts(context, text))
        if len(context) == depth:
            return own
        return own / 2 + weighted((*context, 0), text) * weighted((*context, 1), text) / 2

    class Contexts:
        root = ()

        def children(self, context):
            return [(*context, 0), (*context, 1)] if len(context) < depth else []

    tree = tp.as_tree(Contexts())
    table = np.array([counts(context, bits) for context in tree.keys])
    flags = math.log(2) * (tree.by_index(tree.pass_down(1)) + (np.arange(tree.n_nodes) >= tree.n_leaves))
    p = tp.posterior(tree, loss=tree.by_key(flags - np.log([estimated(*row) for row in table])))
    assert p.log_sum == pytest.approx(math.log(weighted((), bits)), rel=1e-12)
    next_is_one = p.average((table[:, 1] + 0.5) / (table.sum(axis=1) + 1))[tree.index(tuple(bits[::-1][:depth]))]
    assert next_is_one == pytest.approx(weighted((), [*bits, 1]) / weighted((), bits), rel=1e-10)


def test_a_hierarchy_s_best_cut_is_not_its_own_runner_up():
    tree = tp.Tree.from_paths(["a/x/1", "a/x/1", "b/y/2", "b/y/3"], separator="/")
    p = tp.posterior(tree, [0, 1, 10, 12], alpha=5, temperature=1)
    partitions = [tuple(cut.labels) for cut in p.top(99)]
    assert len(partitions) == len(set(partitions)) == 5
    lowest = cut_with(tree, [tree.index(("a", "x", "1")), tree.index(("b", "y"))])
    assert p.probability(lowest) == p.probability(p.cut) > 0


def test_an_only_child_that_is_better_by_mere_rounding_gives_way_to_its_parent():
    tree = tp.Tree.from_newick("((a,b)low)high;")
    p = tp.posterior(tree, loss=Listed([9, 9, 1 - 1e-13, 1]), temperature=1)
    assert p.cut.nodes.tolist() == ["high"] and p.probabilities[2] == 0 and p.margins[2] == np.inf


def test_nothing_overflows_and_small_differences_survive():
    tree = tp.Tree.from_newick("((a,b)ab,c)top;")
    huge = tp.posterior(tree, loss=tree.by_key([0, 0, 1e300, 1, 2e300]), temperature=1e-10)
    assert huge.probabilities.tolist() == [1, 1, 1, 0, 0] and huge.margins[3] == 1
    assert huge.probability(huge.top(3)[2]) == 0 and huge.k_probabilities.tolist() == [0, 0, 0, 1]
    close = tp.posterior(tree, loss=tree.by_key([500, 500, 1e9, 1000 + 2.0**-30, np.inf]), temperature=2.0**-30)
    assert close.margins[3] == 2.0**-30 and close.probabilities[3] == pytest.approx(1 / (1 + math.e))


def test_on_a_deep_chain_of_ties_every_size_is_as_likely():
    n = 20_000
    tree = tp.as_tree(chain_linkage(n))
    p = tp.posterior(tree, loss=np.zeros(tree.n_nodes))
    assert p.k_probabilities[1:] == pytest.approx(np.full(n, 1 / n)) and p.log_sum == pytest.approx(math.log(n))
    assert len({cut.k for cut in p.top(5)}) == 5


def test_a_model_is_chosen_and_warns_as_in_prune():
    rows, _ = blobs()
    tree = tp.build_tree(rows, "ward")
    p = tp.posterior(tree, rows, loss="gaussian")
    assert p.temperature == 1 and p.cut.k == 3
    assert p.sample(1)[0].chosen == tp.prune(tree, rows, loss="gaussian", alpha=0).chosen != {}
    with pytest.warns(tp.TreePruneWarning, match="partition_prior"):
        tp.posterior(tp.Tree.from_parents(tree.parents), rows, loss="gaussian")


def test_without_a_temperature_only_the_costs_are_known():
    p = tp.posterior(FIVE_LINKAGE, FIVE_POINTS, alpha=10)
    assert p.to_frame().columns.tolist() == ["node", "size", "margin"] and "margin" in p._repr_html_()
    members = ["probabilities", "k_probabilities", "log_sum"]
    calls = [lambda: p.sample(1), lambda: p.probability(p.cut), lambda: p.average(np.ones(9))]
    for call in [*calls, *(lambda name=name: getattr(p, name) for name in members)]:
        with pytest.raises(tp.TreePruneError) as caught:
            call()
        assert caught.value.arguments == ("temperature",)


def test_it_is_immutable_pickles_and_shows_a_row_for_each_cluster():
    assert FIVE.to_frame().columns.tolist() == ["node", "size", "probability", "margin"]
    assert len(str(FIVE).splitlines()) == 4
    for stored in (pickle.loads(pickle.dumps(FIVE)), copy.deepcopy(FIVE)):
        assert stored.probability(FIVE.cut) == FIVE.probability(FIVE.cut) and not stored.probabilities.flags.writeable
    assert b"treeprune._" not in pickle.dumps(FIVE)
    with pytest.raises(AttributeError):
        FIVE.cut = None


def five(**arguments):
    return tp.posterior(FIVE_LINKAGE, FIVE_POINTS, **arguments)


def of_many_prunings():
    tree = grown_tree(np.random.default_rng(0), 300, [2], 1000)
    return tp.posterior(tree, loss=np.zeros(tree.n_nodes))


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        *[(lambda t=t: five(temperature=t), "temperature must be") for t in (0, -1, np.inf, np.nan, "1", True)],
        (lambda: five(penalty=np.ones(9)), "give alpha too"),
        (lambda: five(alpha=-1), "alpha must be"),
        (lambda: five(alpha=np.inf), "too large to add up"),
        (lambda: five(min_size=2), "takes no min_size"),
        (lambda: five(k=2), "takes no k"),
        (lambda: FIVE.top(0), "m must be"),
        (lambda: FIVE.sample(-1), "n must be"),
        (lambda: FIVE.sample(1, seed="a"), "seed must be"),
        (lambda: FIVE.sample(10**13), "smaller n"),
        (lambda: of_many_prunings().top(10**13), "smaller m"),
        (lambda: FIVE.average(np.ones(5)), "each of the tree's 9 nodes"),
        (lambda: FIVE.average({0: 1}), "nothing for the nodes"),
        (lambda: FIVE.probability([0, 1]), "must be a Cut"),
        (lambda: FIVE.probability(tp.prune(chain_linkage(5), k=2)), "another tree"),
        (lambda: FIVE.probability(tp.prune(FIVE_LINKAGE, height=1, min_size=2, strategy="horizontal")), "no pruning"),
    ],
)
def test_bad_input_is_named(call, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        call()


def test_the_plot_shows_probabilities_or_else_margins():
    from matplotlib.figure import Figure

    for p, expected in [(FIVE, [f"{x:.2f}" for x in FIVE.to_frame()["probability"]]), (five(alpha=10), list("133"))]:
        ax = plot.posterior(p, ax=Figure().subplots())
        assert sorted(text.get_text() for text in ax.texts if text.get_text()) == sorted(expected)


def test_the_command_writes_the_probability_of_each_row_s_cluster(run, tmp_path):
    files = {"points.csv": "x\n13\n0\n10\n1\n3\n"}
    out, err = run("posterior points.csv --alpha 10 --temperature 2 --summary s.csv --plot p.png", files)
    rows = list(csv.DictReader(io.StringIO(out)))
    assert list(rows[0]) == ["id", "cluster", "probability"] and "margin" in err
    expected = FIVE.probabilities[FIVE.cut.indices][FIVE.cut.labels]
    assert [float(row["probability"]) for row in rows] == pytest.approx(expected)
    assert "probability,margin" in (tmp_path / "s.csv").read_text()
    assert "--temperature" in run("posterior points.csv --alpha 10", status=2)[1]
    assert "no use here" in run("posterior points.csv -k 2", status=2)[1]


def test_a_forgotten_alpha_that_leaves_every_leaf_alone_draws_a_warning():
    points = [[13], [0], [10], [1], [3]]
    tree = tp.build_tree(points)
    with pytest.warns(tp.TreePruneWarning, match="Without alpha"):
        tp.posterior(tree, points)
    assert tp.posterior(tree, points, alpha=0).cut.k == 5
