import csv
import io
import pickle
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise

import jenkspy
import numpy as np
import pandas as pd
import pytest
import ruptures
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from treeprune_builtin.strategies import segments as module

SPIKE = [0, 0, 0, 0, 9, 9, 9, 9, 30]


def segments(data, connectivity="sequence", loss="inertia", **arguments):
    tree = tp.grow_tree(data, connectivity=connectivity)
    return tp.prune(tree, data, loss=loss, strategy="segments", **arguments)


def changes(cut):
    return (np.flatnonzero(np.diff(cut.labels)) + 1).tolist()


def walk(n, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def spread(rows):
    return np.inf if len(rows) == 3 else float(np.ptp(rows)) ** 1.5


class Narrow(tp.SumLoss):
    def statistics(self, rows):
        return np.column_stack([rows[:, 0], rows[:, 0] ** 2])

    def score(self, sums, sizes):
        squares = sums[:, 1] - sums[:, 0] ** 2 / sizes
        return np.where(squares > 9.1, np.inf, squares)


class ByNodes:
    def node_losses(self, tree, data):
        return (tree.accumulate(data[:, 0], "max") - tree.accumulate(data[:, 1], "min")) * np.sqrt(tree.sizes)


WEIGHTS = np.array([2, 0, 1, 3, 0.5, 1, 1, 4])
KINDS = {
    "inertia": {},
    "wss": {"weights": WEIGHTS},
    "regression": {"weights": WEIGHTS},
    "gaussian": {"spread": 0.1, "partition_prior": "tree"},
    "multinomial": {"concentration": 1, "partition_prior": "mixture"},
    "pairwise": {"metric": "cityblock"},
    "cophenetic": {},
    spread: {},
    Narrow: {},
    ByNodes: {},
}


@cache
def case(seed, loss, is_two_series):
    """A tree, its data, and each run's loss as that of the one cluster in a cut."""
    rng = np.random.default_rng(seed)
    data = rng.integers(1, 7, (8, 2)) + 0.0
    tree = tp.grow_tree(data, connectivity=np.arange(8) < 3 if is_two_series else "sequence")
    losses = {}
    for start, stop in combinations(range(9), 2):
        labels = np.where((start <= np.arange(8)) & (np.arange(8) < stop), 0, -1)

        def one_run(problem, k, labels=labels):
            return problem.cut_from_labels(labels)

        crosses = is_two_series and start < 3 < stop
        cut = tp.prune(tree, data, k=1, loss=loss, strategy=one_run, **KINDS[loss])
        losses[start, stop] = np.inf if crosses else cut.loss
    return tree, data, losses


@pytest.mark.filterwarnings("ignore::treeprune.TreePruneWarning")
@pytest.mark.parametrize("loss", KINDS)
@given(
    seed=st.integers(0, 1),
    is_two_series=st.booleans(),
    wanted=st.sampled_from([{"k": k} for k in range(1, 9)] + [{"alpha": alpha} for alpha in (0, 0.7, 6)]),
    min_size=st.sampled_from([None, None, 2, 3]),
    max_size=st.sampled_from([None, None, 3, 4]),
    exact=st.booleans(),
)
def test_it_is_the_best_of_all_segmentations(loss, seed, is_two_series, wanted, min_size, max_size, exact):
    tree, data, losses = case(seed, loss, is_two_series)
    least = {}
    for k in range(1, 9):
        for inner in combinations(range(1, 8), k - 1):
            runs = list(pairwise([0, *inner, 8]))
            if all((min_size or 1) <= stop - start <= (max_size or 8) for start, stop in runs):
                least[k] = min(least.get(k, np.inf), sum(losses[run] for run in runs))
    alpha = wanted.get("alpha", 0)
    best = min((total + alpha * k for k, total in least.items() if k == wanted.get("k", k)), default=np.inf)

    arguments = {"min_size": min_size, "max_size": max_size, "exact": exact, **wanted, **KINDS[loss]}
    if best == np.inf:
        with pytest.raises(tp.NoSuchCut) as caught:
            tp.prune(tree, data, loss=loss, strategy="segments", **arguments)
        assert all(k is None or k in least for k in (caught.value.smaller, caught.value.larger))
        return
    cut = tp.prune(tree, data, loss=loss, strategy="segments", **arguments)
    assert cut.loss + alpha * cut.k == pytest.approx(best, abs=1e-9)
    assert set(np.diff(cut.labels)) <= {0, 1} and cut.labels.min() == 0


def test_it_agrees_with_the_exact_searches_of_ruptures():
    series = walk(300)
    by_k = ruptures.KernelCPD(min_size=7).fit_predict(series, n_bkps=6)
    assert changes(segments(series, k=7, min_size=7)) == by_k[:-1]
    by_price = ruptures.Pelt(min_size=1, jump=1).fit_predict(series[:120], pen=20)
    assert changes(segments(series[:120], alpha=20)) == by_price[:-1]


def test_on_sorted_numbers_it_finds_the_natural_breaks():
    values = np.sort(np.random.default_rng(0).lognormal(size=200))
    assert values[np.array(changes(segments(values, k=5))) - 1].tolist() == jenkspy.jenks_breaks(values, 5)[1:-1]


@pytest.mark.parametrize("wanted", [{"k": 6}, {"k": 70}, {"alpha": 3}, {"k": 50, "min_size": 9, "max_size": 14}])
def test_the_search_comes_close_and_is_never_worse_than_the_best_pruning(wanted, monkeypatch):
    monkeypatch.setattr(module, "_LEAST_TOP_NODES", 20)
    monkeypatch.setattr(module, "_BAND", 4)
    series = walk(600)
    found, best = (segments(series, exact=exact, **wanted) for exact in (False, True))
    costs = [cut.loss + wanted.get("alpha", 0) * cut.k for cut in (best, found)]
    assert costs[0] * (1 - 1e-12) <= costs[1] <= costs[0] * 1.01
    if len(wanted) == 1:
        pruned = tp.prune(found.tree, series, loss="inertia", **wanted)
        assert costs[1] <= pruned.loss + wanted.get("alpha", 0) * pruned.k


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("loss", ["inertia", "regression"])
@pytest.mark.parametrize("min_size", [1, 4])
@pytest.mark.filterwarnings("ignore:The loss .regression. has only one column")
def test_an_error_code_does_not_blur_the_other_changes(exact, loss, min_size):
    series = 1e-3 * (np.repeat([0, 5, 1, 9], 30) + np.random.default_rng(0).normal(0, 0.3, 120))
    series[45] = 4e9
    cut = segments(series, loss=loss, k=6, min_size=min_size, exact=exact)
    assert {30, 60, 90} <= set(changes(cut)) and cut.sizes[cut.labels[45]] == min_size


def test_min_size_keeps_every_row_and_other_strategies_point_here():
    assert segments(SPIKE, k=2, min_size=3).labels.tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 1]
    with pytest.warns(tp.TreePruneWarning, match='strategy="segments"'):
        tp.prune(tp.grow_tree(SPIKE, connectivity="sequence"), SPIKE, k=2, min_size=3)


def test_limits_that_nothing_meets_name_the_nearest_k():
    for arguments, nearest in [
        ({"k": 4, "min_size": 3}, (3, None)),
        ({"k": 99, "min_size": 3}, (3, None)),
        ({"k": 2, "max_size": 4}, (None, 3)),
        ({"k": 1, "connectivity": list("aaaabbbcc")}, (None, 3)),
        ({"k": 2, "loss": Narrow}, (None, 3)),
        ({"k": 2, "min_size": 5, "max_size": 8}, (None, None)),
    ]:
        with pytest.raises(tp.NoSuchCut) as caught:
            segments(SPIKE, **arguments)
        assert (caught.value.smaller, caught.value.larger) == nearest
    assert segments(SPIKE, k=4, min_size=3, if_skipped="smaller").k == 3
    assert segments(SPIKE, alpha=np.inf, max_size=5).k == 2


def test_a_model_chooses_as_for_the_best_pruning_and_min_size_draws_no_warning():
    series = np.repeat([0, 4, 1], 40) + np.random.default_rng(0).normal(size=120)
    arguments = {"loss": "gaussian", "alpha": 0, "partition_prior": "tree"}
    cut = segments(series, min_size=5, **arguments)
    assert cut.k == 3 and cut.chosen == tp.prune(cut.tree, series, **arguments).chosen


def test_it_warns_on_a_given_tree_and_follows_any_tree_s_order():
    with pytest.warns(tp.TreePruneWarning, match="no clades"):
        tp.prune(tp.Tree.from_newick("((a,b),c);"), {"a": 0, "b": 5, "c": 6}, k=2, strategy="segments")
    values = [13, 0, 10, 1, 3]
    cut = tp.prune(tp.build_tree(values), values, k=3, loss="inertia", strategy="segments")
    assert cut.loss == pytest.approx(14 / 3)
    assert tp.compare(cut.tree, values, strategies=["segments", "dp"], ks=[3]).losses["segments"][0] == 10


def test_run_losses_has_an_array_for_each_boundary():
    found = []

    def listing(problem, k):
        found.extend(each.tolist() for each in problem.run_losses([1, 4, 8, 9]))
        found.extend(each.tolist() for each in problem.run_losses([1, 4, 8, 9], earliest=[0, 0, 1, 2]))
        for bad in ([4, 4], [0, 10]):
            with pytest.raises(tp.TreePruneError, match="boundaries"):
                problem.run_losses(bad)
        return [problem.tree.root]

    tp.prune(tp.grow_tree(SPIKE, connectivity="sequence"), SPIKE, k=1, strategy=listing)
    assert found == [[], [0], [972, 0], [972 + 2700 + 1764, 1764, 0], [], [0], [0], [0]]


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: segments(SPIKE, height=1), "by k or by alpha"),
        (lambda: segments(SPIKE), "Say where to cut"),
        (lambda: segments(SPIKE, k=2, exact="yes"), "exact must be"),
        (lambda: segments(SPIKE, k=2, penalty=np.ones(17)), "no use for a penalty"),
        (lambda: segments(SPIKE, k=2, loss=np.ones(17)), "cannot score runs"),
        (lambda: segments(walk(501), k=2, loss="cophenetic"), "at most 500 rows"),
        (lambda: segments(SPIKE, list("aabbaabbb"), k=4), "'a' comes back at row 4.*sort"),
        (lambda: segments(SPIKE, [1, 1, None, 2, 2, 2, 2, 2, 2], k=4), "row 2 has none"),
        (lambda: segments(SPIKE, [1, 1, 2], k=4), "Bad connectivity.*3 rows"),
    ],
)
def test_bad_input_is_named(call, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        call()


def test_work_past_the_limit_is_refused_before_it_starts():
    n = 100_000
    tree = tp.Tree.from_parents([n] * n + [-1])
    with pytest.raises(tp.TreePruneError, match="exact=False"):
        tp.prune(tree, np.zeros(n), k=5, strategy="segments", exact=True)


@pytest.mark.parametrize("loss", ["inertia", lambda rows: float(np.var(rows) * len(rows))])
def test_labels_as_connectivity_grow_each_series_by_itself(loss):
    table = pd.DataFrame({"value": walk(90), "part": np.repeat(["x", "a", "m"], [40, 1, 49])}).rename("r{}".format)
    tree = tp.grow_tree(table["value"], loss, connectivity=table["part"][::-1])
    assert tree.leaf_order.tolist() == list(range(90)) and tree.sizes[tree.children(tree.root)].tolist() == [40, 1, 49]
    alone = tp.grow_tree(table["value"][:40], loss, connectivity="sequence")
    spans = [set(zip(each.leaf_starts.tolist(), each.sizes.tolist())) for each in (alone, tree)]
    assert spans[0] <= spans[1]
    stored = pickle.loads(pickle.dumps(tree))
    assert changes(tp.prune(stored, table["value"], loss="inertia", alpha=1e9, strategy="segments")) == [40, 41]


def test_the_command_cuts_several_series_and_names_their_ends(run, tmp_path):
    rows = [f"p{row},chr{1 + row // 6},{value}" for row, value in enumerate([0, 0, 0, 5, 5, 5, 5, 5, 5, 5, 9, 9])]
    files = {"copies.csv": "\n".join(["probe,chromosome,ratio", *rows])}
    out, _ = run("cut copies.csv --sequence --by chromosome --strategy segments -k 4 --summary s.csv", files)
    assert "".join(row["cluster"] for row in csv.DictReader(io.StringIO(out))) == "000111222233"
    summary = pd.read_csv(tmp_path / "s.csv")
    assert summary["first"].tolist() == ["p0", "p3", "p6", "p10"] and summary["last"].tolist() == [
        "p2",
        "p5",
        "p9",
        "p11",
    ]
    assert summary["series"].tolist() == ["chr1", "chr1", "chr2", "chr2"]
    assert "needs --sequence" in run("cut copies.csv --by chromosome -k 2", status=2)[1]


# The loss `regression`.


def squared_error(table, weights):
    roots = np.sqrt(weights)[:, None]
    design = roots * np.column_stack([np.ones(len(table)), table[:, :-1] - table[0, :-1]])
    target = roots * (table[:, -1:] - table[0, -1])
    return np.square(target - design @ np.linalg.lstsq(design, target)[0]).sum()


@pytest.mark.filterwarnings("ignore:The loss .regression. has only one column")
@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_regression_agrees_with_least_squares(seed, n_columns, weighted):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(30, n_columns)) + rng.choice([0, 1.7e9], n_columns)
    table[:15, 0] = table[0, 0]
    weights = rng.choice([0, 0.5, 3], 30) if weighted else np.ones(30)
    tree = tp.grow_tree(table, "regression", connectivity="sequence")
    losses = tp.get_loss("regression", weights=weights).node_losses(tree, table)
    expected = [squared_error(table[tree.leaves(node)], weights[tree.leaves(node)]) for node in range(tree.n_nodes)]
    assert losses == pytest.approx(expected, rel=1e-7, abs=1e-9)
    assert (losses[np.array(expected) < 1e-20] == 0).all()


def test_regression_finds_a_change_of_trend_over_dates_and_is_0_on_exact_lines():
    days = np.arange(200)
    table = pd.DataFrame({"level": np.where(days < 120, 0.1 * days, 50 - 0.3 * days)})
    table["day"] = pd.date_range("2020-01-01", periods=200)
    for response in ("level", 0, -2):
        tree = tp.grow_tree(table, "regression", response=response, connectivity="sequence")
        cut = tp.prune(tree, table, loss="regression", response=response, k=2, strategy="segments")
        assert changes(cut) == [120] and cut.loss == 0


def test_regression_keeps_its_digits_on_few_rows_of_a_long_steep_series():
    times = 1.7e9 + np.arange(3000.0)
    table = np.column_stack([times, 1e3 * times + np.random.default_rng(0).integers(-9, 9, 3000)])
    x, y = ([Fraction(value) for value in column[2000:2005]] for column in table.T)
    x, y = ([value - sum(column) / 5 for value in column] for column in (x, y))
    exact = np.dot(y, y) - np.dot(x, y) ** 2 / np.dot(x, x)
    labels = np.where((np.arange(3000) >= 2000) & (np.arange(3000) < 2005), 0, -1)
    assert tp.evaluate(labels, table, loss="regression")[0] == pytest.approx(float(exact), rel=1e-9)


def test_regression_refines_lines_that_cross_and_the_estimator_places_new_rows():
    x = np.random.default_rng(0).uniform(-1, 1, 200)
    sides = np.arange(200) % 2
    table = np.column_stack([x, np.where(sides, x, -x) + 1e6])
    model = tp.estimator.TreePruneClustering(2, loss="regression", strategy="refine", min_size=1).fit(table)
    assert len(set(zip(model.labels_, sides))) == 2
    assert np.array_equal(model.predict(table[:20]), model.labels_[:20])


@pytest.mark.parametrize(
    ("table", "options", "fault"),
    [
        ({"x": list("aabb"), "y": [1, 2, 3, 4]}, {}, "column 'x' has neither"),
        ({"x": [1, None, 3, 4], "y": [1, 2, 3, 4]}, {}, "row 1 lacks that of the column 'x'"),
        ({"x": [1, 2, 3, 4], "y": [1, 2, 3, 4]}, {"response": "z"}, "response must be"),
        ({"x": [1, 2, 3, 4], "y": [1, 2, 3, 4]}, {"response": 2}, "response must be"),
        ({"x": [1, 2, 3, 4], "y": [1e200, 2, 3, 4]}, {}, "too large"),
    ],
)
def test_regression_names_bad_input(table, options, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.prune(tp.build_tree([0, 1, 5, 9]), pd.DataFrame(table), loss="regression", k=2, **options)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"y": "values"}, "only one column"),
        ({"y": "values", "t": "days"}, "'t' looks like the time"),
        ({"y": "values", "t": "years"}, "'t' looks like the time"),
        ({"t": "instants", "y": "values"}, "too close together"),
        ({"t": "stamps", "y": "values"}, "too close together"),
    ],
)
def test_regression_warns_of_a_table_that_hides_the_trend(columns, warning):
    steps = np.arange(60)
    known = {
        "values": np.abs(steps - 25.0),
        "days": pd.date_range("2020", periods=60),
        "years": 1900 + steps,
        "instants": pd.date_range("2020", periods=60, freq="100ns"),
        "stamps": 1_600_000_000 * 10**9 + 100 * steps,
    }
    table = pd.DataFrame({title: known[name] for title, name in columns.items()})
    with pytest.warns(tp.TreePruneWarning, match=warning):
        tp.grow_tree(table, "regression", connectivity="sequence")


def test_a_series_that_is_too_short_is_named_and_labels_must_be_one_column():
    values, labels = np.arange(13.0), np.repeat(["a", "b"], [10, 3])
    with pytest.raises(tp.NoSuchCut, match="at least min_size add up to the 3 rows of series 2, .* position 10"):
        tp.prune(tp.grow_tree(values, connectivity=labels), values, k=2, min_size=4, strategy="segments")
    with pytest.raises(tp.TreePruneError, match="pass that column itself"):
        tp.grow_tree(values, connectivity=pd.DataFrame({"series": labels}))
