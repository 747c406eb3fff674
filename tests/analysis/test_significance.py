"""The test of the splits holds its error rate, finds clear clusters, and has the numbers of its definition."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

import treeprune as tp
from treeprune._analysis import nulls

RNG = np.random.default_rng(0)
FOUR = RNG.normal(size=(60, 4)) + 12 * np.eye(4)[np.arange(60) % 4]


def inertia(rows):
    return np.square(rows - rows.mean(axis=0)).sum()


def statistic_by_hand(rows):
    halves = fcluster(linkage(rows, "ward"), 2, "maxclust")
    return (inertia(rows[halves == 1]) + inertia(rows[halves == 2])) / inertia(rows)


@pytest.mark.parametrize("loss", ["inertia", inertia])
def test_the_statistics_p_values_and_thresholds_are_those_of_the_definition(loss):
    drawn = []

    def null(rows, rng):
        drawn.append(rng.normal(size=rows.shape))
        return drawn[-1]

    found = tp.significance(FOUR, loss=loss, null=null, n_simulations=8, level=0.01, min_rows=16, seed=0)
    tests = found.to_frame()
    assert list(tests) == ["node", "size", "statistic", "p_value", "threshold", "is_real"]
    assert tests["is_real"].all() and found.cut.labels.tolist() == (np.arange(60) % 4).tolist()
    assert found.p_value == tests["p_value"][0] and len(drawn) == 8 * len(tests) == 8 * 3
    for place, test in tests.iterrows():
        rows = FOUR[found.cut.tree.leaves(test["node"])]
        simulated = [statistic_by_hand(each) for each in drawn[8 * place : 8 * place + 8]]
        assert (test["size"], test["statistic"]) == (len(rows), pytest.approx(statistic_by_hand(rows)))
        assert test["p_value"] == pytest.approx(
            stats.norm.cdf(test["statistic"], np.mean(simulated), stats.tstd(simulated))
        )
        assert test["threshold"] == pytest.approx(0.01 * (len(rows) - 1) / 59)


@pytest.mark.parametrize("method", ["ward", "average"])
@pytest.mark.slow
def test_single_gaussians_seldom_have_a_real_split(method):
    n_split = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        shape = [(25, 1), (25, 3), (12, 80)][seed % 3]
        points = rng.normal(size=shape) * np.append(4, np.ones(shape[1] - 1)) + rng.normal(size=(shape[0], 1)) / 2
        n_split += tp.significance(points, linkage=method, n_simulations=20, seed=seed).cut.k > 1
    # At the level 0.05, more than 4 of 30 has a chance of 1.6%.
    assert n_split <= 4


def test_separated_clusters_are_found_also_among_more_features_than_rows():
    assert tp.significance(FOUR, n_simulations=30, seed=0).cut.sizes.tolist() == [15] * 4
    wide = RNG.normal(size=(20, 300)) + np.outer(np.arange(20) % 2, np.arange(300) < 60) * 3
    assert tp.significance(wide, n_simulations=30, seed=0).cut.sizes.tolist() == [10, 10]


@pytest.mark.parametrize("n_features", [4, 12, 15, 60])
def test_the_null_has_the_thresholded_covariance_in_all_or_in_few_dimensions(n_features):
    points = RNG.normal(size=(12, n_features)) * np.append([5, 3], np.ones(n_features - 2)) + 100
    expected = np.linalg.eigvalsh(np.cov(points.T))[::-1]
    if n_features >= 12:
        sample = expected
        noise = min(np.median(sample[:11]) * 11 / n_features, sample.mean())
        tau = brentq(lambda tau: np.maximum(sample - tau, noise).sum() - sample.sum(), 0, sample.max())
        expected = np.maximum(sample - tau, noise)

    with_constant = np.column_stack([points, np.full(12, 7.0)])
    whole, few = (nulls.Gaussian.of(with_constant, is_euclidean) for is_euclidean in (False, True))
    rng = np.random.default_rng(1)
    draws = [whole.draw(rng) for _ in range(1500)]
    assert np.linalg.eigvalsh(np.cov(np.vstack(draws).T))[::-1][:-1] == pytest.approx(expected, rel=0.15)
    assert np.vstack(draws).mean(axis=0) == pytest.approx(with_constant.mean(axis=0), abs=0.2)

    small_draws = [few.draw(rng) for _ in range(1500)]
    assert small_draws[0].shape[1] < 24
    for summary in (np.min, np.std):
        in_all, in_few = ([summary(pdist(each)) for each in sets] for sets in (draws, small_draws))
        assert stats.ks_2samp(in_all, in_few).pvalue > 0.001


def test_shuffling_keeps_each_column_s_values_type_and_gaps():
    table = pd.DataFrame({"x": [1, 2, np.nan, 4, 5, 6], "word": pd.Categorical([None, *"abcde"])})
    for rows in (table, table.to_numpy(), sparse.csr_array(table[["x"]].fillna(0))):
        drawn = nulls.Shuffle.of(rows).draw(np.random.default_rng(0))
        before, after = (pd.DataFrame(each.toarray() if sparse.issparse(each) else each) for each in (rows, drawn))
        assert not after.equals(before) and after.isna().equals(before.isna()) and after.dtypes.equals(before.dtypes)
        assert all(sorted(after[name].dropna()) == sorted(before[name].dropna()) for name in before)


def test_a_table_with_text_and_gaps_is_tested_by_shuffling():
    groups = np.arange(40) % 2
    table = pd.DataFrame(
        {"x": RNG.normal(8 * groups), "y": RNG.normal(8 * groups), "word": np.array(["a", "b"])[groups]}
    )
    table.iloc[3, 0] = np.nan
    arguments = {"metric": "gower", "linkage": "average", "loss": "pairwise", "n_simulations": 20, "seed": 0}
    assert tp.significance(table, null="shuffle", **arguments).cut.labels.tolist() == groups.tolist()
    with pytest.raises(tp.TreePruneError, match='null="shuffle"'):
        tp.significance(table, **arguments)


def test_one_seed_gives_the_same_numbers_in_any_jobs_and_after_a_pickle():
    from joblib import parallel_config

    arguments = {"n_simulations": 6, "min_rows": 30, "seed": 1, "weights": np.arange(1, 61)}
    alone = tp.significance(FOUR, **arguments)
    with parallel_config("threading"):
        shared = pickle.loads(pickle.dumps(tp.significance(FOUR, n_jobs=2, **arguments)))
    assert shared.to_frame().equals(alone.to_frame()) and str(shared) == str(alone) and "is_real" in str(alone)


def test_a_linkage_function_and_a_loss_of_a_table_get_the_columns_by_name():
    def spread(rows):
        return rows["a"].var(ddof=0) * len(rows)

    spread.reads = "table"
    table = pd.DataFrame(FOUR, columns=list("abcd"))
    found = tp.significance(
        table, linkage=lambda rows: tp.build_tree(rows[["a"]]), loss=spread, n_simulations=9, seed=0
    )
    assert found.cut.sizes.tolist() == [15, 45]


@pytest.mark.parametrize(
    ("points", "arguments", "p_values"),
    [
        (np.ones((12, 3)), {}, [1]),
        (np.repeat([[0, 5], [1, 5]], 12, axis=0), {"null": "shuffle"}, [1]),
        (np.repeat([0.0, 1], 12), {"null": lambda rows, rng: np.arange(len(rows)), "level": 0.2}, [0.1, 1, 1]),
        (np.arange(12.0), {"null": lambda rows, rng: np.zeros(12)}, [0.1]),
    ],
)
def test_duplicates_and_nulls_that_all_agree_give_a_p_value(points, arguments, p_values):
    assert tp.significance(points, n_simulations=9, seed=0, **arguments).to_frame()["p_value"].tolist() == p_values


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"loss": "gaussian"}, "is a model"),
        ({"loss": lambda rows: -len(rows)}, "never negative"),
        ({"loss": "pairwise", "metric": "precomputed"}, "precomputed distances"),
        ({"level": 1}, "level must lie between"),
        ({"n_simulations": 1}, "n_simulations must be"),
        ({"min_rows": 61}, "fewer than min_rows=61"),
        ({"null": "uniform"}, "null must be one of"),
        ({"null": lambda rows, rng: rows[1:]}, r"shape \(60, 4\); got the shape \(59, 4\)"),
        ({"null": lambda rows, rng: None}, "got None"),
        ({"null": lambda rows, rng: 1 // 0}, "null failed: ZeroDivisionError"),
        ({"null": lambda rows, rng: rows * np.nan}, "On a simulated set: The data has NaN"),
        ({"k": 2}, "takes no k"),
        ({"linkage": "average", "metric": "hamming"}, 'as categories.*null="shuffle"'),
        ({"linkage": tp.build_tree(FOUR)}, "a name or a function"),
    ],
)
def test_bad_arguments_are_refused(arguments, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.significance(FOUR, **arguments)


@pytest.mark.parametrize("dtype", [bool, "category"])
def test_categories_are_not_held_against_a_gaussian(dtype):
    answers = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (30, 4))).astype(dtype)
    with pytest.raises(tp.TreePruneError, match=r'as categories.*null="shuffle"'):
        tp.significance(answers, linkage="average", metric="gower", loss="pairwise")


def test_a_table_with_text_is_told_which_loss_takes_it():
    table = pd.DataFrame({"size": range(12), "kind": list("ab") * 6})
    with pytest.raises(tp.TreePruneError, match='pass loss="pairwise"'):
        tp.significance(table, linkage="average", metric="gower", null="shuffle")


def two_groups(distance):
    return np.linspace(0, 1, 20) + np.repeat([0, distance], 10)


def test_a_split_is_no_rarer_than_among_simulated_sets_with_a_long_lower_tail():
    distances = iter([9] * 4 + [0] * 35)
    found = tp.significance(two_groups(8), null=lambda rows, rng: two_groups(next(distances)), n_simulations=39)
    # A normal would give less than 0.01, though 4 of the 39 sets split more strongly.
    assert found.p_value == pytest.approx(5 / 40) and found.cut.k == 1


@pytest.mark.parametrize(("distance", "n_as_strong"), [(9, 0), (2.5, 1)])
def test_a_few_weak_simulated_splits_do_not_hide_a_strong_one(distance, n_as_strong):
    distances = iter([0] * 15 + [2] * 83 + [3])
    found = tp.significance(
        two_groups(distance), null=lambda rows, rng: two_groups(next(distances)), n_simulations=99, min_rows=20
    )
    # The 15 weak splits widen a normal so much that it would give more than 0.2.
    assert found.p_value == pytest.approx((n_as_strong + 1) / 100) and found.cut.k == 2


def test_tiny_units_change_no_test_and_stay_those_of_the_heights():
    plain, tiny = (tp.significance(FOUR * unit, n_simulations=9, min_rows=40, seed=0) for unit in (1, 1e-170))
    assert tiny.to_frame()["statistic"][0] == pytest.approx(statistic_by_hand(FOUR))
    assert np.log(tiny.p_value) == pytest.approx(np.log(plain.p_value))
    assert tiny.cut.tree.heights[-1] * 1e170 == pytest.approx(linkage(FOUR, "ward")[-1, 2])


@pytest.mark.parametrize(
    ("points", "loss"), [(FOUR * 1e-170, inertia), (np.column_stack([FOUR * 1e-170, np.ones(60)]), "inertia")]
)
def test_tiny_differences_that_cannot_be_rescaled_are_refused(points, loss):
    with pytest.raises(tp.TreePruneError, match="Multiply their columns"):
        tp.significance(points, loss=loss)


@pytest.mark.parametrize(
    "column",
    [[0, 1] * 30, [False, True] * 30, [1, 2, 3] * 20, (np.arange(60) + np.tile([0.1, 0.2], 30)) - np.arange(60)],
)
def test_a_column_of_very_few_values_is_named_under_the_gaussian_null(column):
    table = pd.DataFrame({"x": FOUR[:, 0], "same": 1, "far": [*FOUR[1:, 1], 1e30], "smoker": column})
    with pytest.warns(tp.TreePruneWarning, match="few distinct values: 'smoker'\\. ") as caught:
        tp.significance(table, n_simulations=2, min_rows=60, seed=0)
    assert len(caught) == 1
    tp.significance(table, null="shuffle", n_simulations=2, min_rows=60, seed=0)


def test_decimals_are_tested_as_their_floats():
    arguments = {"metric": "gower", "linkage": "average", "loss": "pairwise", "n_simulations": 3, "min_rows": 60}
    decimals = pd.DataFrame([[Decimal(value) for value in row] for row in FOUR])
    assert tp.significance(decimals, seed=0, **arguments).p_value == tp.significance(FOUR, seed=0, **arguments).p_value
