import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from oracles import all_prunings, chain_linkage, grown_tree, plain_dp, trees_with_infinities, trees_with_losses
from treeprune_builtin.strategies.budget import fronts


def within_budget(tree, losses, penalties, budget, **more):
    penalty = None if penalties is None else tree.by_key(penalties)
    return tp.prune(tree, loss=tree.by_key(losses), penalty=penalty, strategy="budget", budget=budget, **more)


def knapsack(tree, losses, penalties):
    """The least loss at each whole penalty, by the textbook's tables."""
    tables = {}
    for node in range(tree.n_nodes):
        table = np.array([0.0 if node >= tree.n_leaves else np.inf])
        for child in tree.children(node):
            short, long = sorted([table, tables.pop(child)], key=len)
            table = np.full(len(short) + len(long) - 1, np.inf)
            for spent in np.flatnonzero(short < np.inf):
                table[spent : spent + len(long)] = np.minimum(table[spent : spent + len(long)], short[spent] + long)
        own = penalties[node]
        table = np.append(table, np.full(max(own + 1 - len(table), 0), np.inf))
        table[own] = min(table[own], losses[node])
        tables[node] = table
    return tables[tree.root]


def subset_sum(weights):
    """Opening item i saves its weight in loss, and costs as much in penalty."""
    n = len(weights)
    tree = tp.Tree.from_parents([-1] + [0] * n + list(range(1, n + 1)))
    losses = np.concatenate([[np.inf], weights, np.zeros(n)])
    penalties = np.concatenate([np.zeros(n + 1), weights])
    return tree, tree.by_index(losses), tree.by_index(penalties)


@given(trees_with_infinities() | trees_with_losses(18), st.sampled_from([None, None, 3]), st.data())
def test_it_has_the_least_loss_of_all_prunings_that_fit_and_then_the_least_penalty(case, max_size, data):
    tree, losses = case
    most = data.draw(st.sampled_from([0, 1, 3, 40, 10**6]))
    counts = data.draw(st.lists(st.integers(0, most), min_size=tree.n_nodes, max_size=tree.n_nodes))
    unit = data.draw(st.sampled_from([1, 1, 0.1, 2**0.5]))
    loss_unit = data.draw(st.sampled_from([1, 0.1]))
    prunings = [list(nodes) for nodes in all_prunings(tree, max_size=max_size)]
    points = [(losses[nodes].sum(), sum(counts[node] for node in nodes)) for nodes in prunings]
    points = [point for point in points if point[0] < np.inf]
    spent = sorted({count for _, count in points}) or [1]
    budget = max(data.draw(st.sampled_from(spent)) + data.draw(st.sampled_from([0, 0, 0.5, -0.5])), 0)
    fitting = [point for point in points if point[1] <= budget]
    arguments = (tree, losses * loss_unit, np.array(counts) * unit, budget * unit)

    if not fitting:
        with pytest.raises(tp.NoSuchCut):
            within_budget(*arguments, max_size=max_size)
        return
    cut = within_budget(*arguments, max_size=max_size)
    assert (losses[cut.indices].sum(), sum(counts[node] for node in cut.indices)) == min(fitting)
    assert cut.penalty == pytest.approx(min(fitting)[1] * unit, rel=1e-12)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("unit", [1, 0.1, np.pi])
def test_on_larger_trees_it_agrees_with_the_textbook_s_tables(ties, unit, monkeypatch):
    # So narrow that fronts are thinned.
    monkeypatch.setattr(fronts, "_FIRST_WIDTH", 2)
    rng = np.random.default_rng(3)
    for recent in (2, 1000):
        tree = grown_tree(rng, 60, [1, 2, 2, 3, 4], recent)
        counts = rng.choice([0, 2, 3, 7], tree.n_nodes)
        gains = rng.integers(0, 3, tree.n_nodes) if ties else rng.exponential(size=tree.n_nodes)
        losses = tree.accumulate(tree.by_key(gains), of="nodes").astype(float)
        table = knapsack(tree, losses, counts)
        for budget in np.linspace(np.isfinite(table).argmax(), len(table), 7).astype(int):
            cut = within_budget(tree, losses, counts * unit, budget * unit)
            assert cut.loss == pytest.approx(table[: budget + 1].min(), rel=1e-12)
            assert counts[cut.indices].sum() == table[: budget + 1].argmin()


def test_without_a_penalty_the_budget_is_the_most_clusters(both_kernels):
    rng = np.random.default_rng(0)
    tree = grown_tree(rng, 40, [2, 3, 5], 10)
    losses = tree.sizes**1.5 * rng.uniform(0.3, 1, tree.n_nodes)
    least = np.minimum.accumulate(plain_dp(tree, losses))
    for most in range(1, tree.n_leaves + 1, 3):
        cut = within_budget(tree, losses, None, most)
        assert cut.loss == pytest.approx(least[most]) and cut.k <= most and cut.penalty is None


def test_thousands_of_ties_that_cannot_fill_the_budget_are_no_hard_problem(monkeypatch):
    monkeypatch.setattr(fronts, "MOST_STEPS", 10**6)
    tree, losses, penalties = subset_sum(np.append(np.full(3000, 3.0), 1))
    losses[tree.index(3001)] = 0.5
    cut = within_budget(tree, losses, penalties, 4502)
    assert (cut.loss, cut.penalty) == (4500, 4501)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_a_tolerance_bounds_the_loss(tolerance):
    weights = np.random.default_rng(0).uniform(1, 2, 40)
    budget = weights.sum() / 2
    cut = within_budget(*subset_sum(weights), budget, tolerance=tolerance)
    # No pruning can save more than the budget.
    assert cut.penalty <= budget * (1 + 1e-12) and cut.loss <= budget * (1 + tolerance)


def test_a_small_subset_sum_is_solved_exactly():
    weights = np.random.default_rng(1).uniform(1, 2, 12)
    sums = np.array([0.0])
    for weight in weights:
        sums = np.append(sums, sums + weight)
    assert within_budget(*subset_sum(weights), 9.0).penalty == pytest.approx(sums[sums <= 9].max(), rel=1e-14)


@pytest.mark.parametrize(("limit", "value"), [("MOST_STEPS", 10**5), ("MOST_CELLS", 20_000)])
def test_a_search_past_a_limit_is_refused_and_names_the_tolerance(limit, value, monkeypatch):
    monkeypatch.setattr(fronts, limit, value)
    weights = np.random.default_rng(0).uniform(1, 2, 80)
    with pytest.raises(tp.TreePruneError, match="hard knapsack problem") as caught:
        within_budget(*subset_sum(weights), weights.sum() / 2)
    assert caught.value.arguments == ("tolerance",)
    advised = float(str(caught.value).partition("tolerance=")[2].split()[0])
    assert within_budget(*subset_sum(weights), weights.sum() / 2, tolerance=advised).k == 80


HARD = """
import numpy as np, treeprune as tp
from treeprune_builtin.strategies.budget import fronts
fronts.MOST_STEPS = 10**12
weights = np.random.default_rng(0).uniform(1, 2, 80)
tree = tp.Tree.from_parents([-1] + [0] * 80 + list(range(1, 81)))
merge = fronts._Rounds.search
fronts._Rounds.search = lambda *arguments: print(flush=True) or merge(*arguments)
loss, penalty = np.r_[np.inf, weights, 0 * weights], np.r_[0, 0 * weights, weights]
tp.prune(tree, loss=loss, penalty=penalty, strategy="budget", budget=weights.sum() / 2)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="It sends a signal.")
def test_a_hard_search_hears_ctrl_c():
    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HARD], preexec_fn=hear_ctrl_c, **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_a_budget_that_is_met_but_for_rounding_is_met():
    tree = tp.Tree.from_newick("(a,b)top;")
    assert Fraction(0.1) + Fraction(0.2) > Fraction(0.3)
    assert within_budget(tree, [0, 0, 1], [0.1, 0.2, 0], 0.3).k == 2
    assert within_budget(tree, [0, 0, 1], [0.1, 0.2, 0], 0.3 * (1 - 1e-11)).k == 1


def test_where_nothing_fits_the_error_has_the_least_budget_and_that_works():
    tree = tp.Tree.from_newick("(a,b)top;")
    with pytest.raises(tp.NoSuchCut, match=r"least budget that would do is 0\.666666666666667"):
        within_budget(tree, [1, 1, 0], [1 / 3, 1 / 3, 5], 0.5)
    assert within_budget(tree, [1, 1, 0], [1 / 3, 1 / 3, 5], 0.666666666666667).k == 2


def test_a_single_leaf_and_a_deep_chain():
    assert within_budget(tp.Tree.from_parents([-1]), [3], [2], 2).loss == 3
    chain = tp.as_tree(chain_linkage(3000))
    assert within_budget(chain, chain.sizes**2, None, 100.5).loss == 2901**2 + 99
    assert within_budget(chain, chain.sizes**2, None, np.inf).k == 3000
    assert within_budget(chain, chain.sizes**2, None, 10**400).k == 3000


def test_a_chain_of_near_ties_costs_no_more_than_its_length(monkeypatch):
    monkeypatch.setattr(fronts, "MOST_STEPS", 10**6)
    chain = tp.as_tree(chain_linkage(5000))
    losses = chain.sizes + np.sqrt(chain.sizes) - 2.0
    penalties = np.random.default_rng(0).uniform(1, 1.001, chain.n_nodes)
    losses[chain.n_leaves :] += 2000 * np.sin(np.linspace(0, np.pi, chain.n_leaves - 1))
    cut = within_budget(chain, losses, penalties, 4500.5)
    spine = np.arange(chain.n_leaves, chain.n_nodes)
    fits = penalties[spine] + penalties[:5000].sum() - np.cumsum(penalties[:5000])[1:] <= 4500.5
    assert cut.loss == losses[spine][fits].min()


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({}, "budget"),
        ({"budget": -1}, "budget must be a number of 0 or more"),
        ({"budget": np.nan}, "budget must be a number"),
        ({"budget": "5"}, "budget must be a number"),
        ({"budget": True}, "budget must be a number"),
        ({"budget": 5, "tolerance": -0.1}, "tolerance must be a number"),
        ({"budget": 5, "k": 2}, "takes no k, alpha or height"),
        ({"budget": 5, "alpha": 2}, "takes no k, alpha or height"),
        ({"budget": 5, "height": 2}, "takes no k, alpha or height"),
        ({"budget": 5, "min_size": 1}, "takes no min_size"),
        ({"budget": 5, "penalty": {"a": 1, "b": -1, "top": 1}}, "node 'b' has -1"),
        ({"budget": 5, "penalty": {"a": 1, "b": np.inf, "top": 1}}, "must be finite"),
        ({"budget": 1e-300, "penalty": {"a": 1e-300, "b": 1e-300, "top": 0}}, "too far apart"),
    ],
)
def test_bad_arguments_are_named(arguments, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.prune(tp.Tree.from_newick("(a,b)top;"), loss={"a": 0, "b": 0, "top": 1e99}, strategy="budget", **arguments)


def test_the_path_s_error_for_a_falling_penalty_names_the_strategy():
    tree = tp.Tree.from_newick("(a,b)top;")
    with pytest.raises(tp.TreePruneError, match='strategy="budget"'):
        tp.pruning_path(tree, loss=tree.by_key([0, 0, 1]), penalty=tree.by_key([1, 1, 5]))


def test_the_command_takes_a_budget(run):
    files = {"points.csv": "x\n13\n0\n10\n1\n3\n"}
    assert run("cut points.csv --strategy budget --option budget=3.5", files)[0] == run("cut points.csv -k 3")[0]
