"""Columns of rare types, of extreme sizes or with float noise are read as their plain equivalents."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.utils import get_tags

import treeprune as tp
from treeprune.estimator import TreePruneClustering

STEPS = [0, 1, 2, 10, 11, 13]
DIFFERENCES = np.abs(np.subtract.outer(STEPS, STEPS))
LARGE = 1_700_000_000_000_000_000


def distances(table, metric="gower"):
    measure = tp.Distances(table, metric)
    return measure.between(range(measure.n_points), range(measure.n_points))


def objects(cells):
    return pd.DataFrame({"a": pd.Series(cells, dtype=object)})


@pytest.mark.parametrize(
    "table",
    [
        objects([0] + [Decimal(step) for step in STEPS[1:]]),
        objects([pd.Period("2020-01-01") + step for step in STEPS]),
        objects([pd.Period("1000-01-01") + step for step in STEPS]),
        objects([date(1000, 1, 1 + step) for step in STEPS]),
        objects([timedelta(days=step * 5 * 10**7) for step in STEPS]),
        pl.DataFrame({"a": pl.Series(STEPS, dtype=pl.Int128)}),
        pl.DataFrame({"a": pl.Series([2**70 + step for step in STEPS], dtype=pl.Int128)}),
        np.array(STEPS)[:, None] + LARGE,
        pd.DataFrame({"a": np.array(STEPS) + LARGE}, dtype="Int64"),
    ],
)
def test_numbers_and_times_of_any_type_keep_their_differences(table):
    assert distances(table) == pytest.approx(DIFFERENCES / 13)
    assert TreePruneClustering(metric="gower").fit(table).predict(table).tolist() == [0, 0, 0, 1, 1, 1]


def test_arrow_s_views_and_dictionaries_with_nulls_are_read_as_text():
    words = ["a", None, "b", "b", "c", None]
    chunks = [pa.array(part).dictionary_encode(null_encoding="encode") for part in (words[:3], words[3:])]
    expected = distances(pd.DataFrame({"word": words, "x": STEPS}))
    for column in (pa.array(words, pa.string_view()), pa.chunked_array(chunks)):
        table = pa.table({"word": column, "x": STEPS})
        for given in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
            assert distances(given).tolist() == expected.tolist()
            with pytest.raises(tp.TreePruneError, match="gower"):
                tp.build_tree(given)


@pytest.mark.parametrize("metric", ["gower", "nan_euclidean", "euclidean"])
def test_a_number_beyond_all_floats_is_refused(metric):
    for table in (objects([1, 2, 10**400]), [[1], [2], [10**400]]):
        with pytest.raises(tp.TreePruneError, match="too large"):
            tp.build_tree(table, metric=metric)
        with pytest.raises(tp.TreePruneError, match="too large"):
            TreePruneClustering(metric=metric).fit(table)


@pytest.mark.parametrize("far", [-3.4e38, -(2**63)])
def test_a_far_cell_leaves_the_other_distances_their_digits(far):
    column = [*STEPS, far]
    assert distances(column)[:6, :6] * -float(far) == pytest.approx(DIFFERENCES)
    assert distances(column, "nan_euclidean")[:6, :6] == pytest.approx(DIFFERENCES)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_nan_euclidean_holds_in_any_units(unit):
    from sklearn.metrics.pairwise import nan_euclidean_distances

    points = np.column_stack([STEPS, [3, np.nan, 1, 4, np.nan, 9]])
    assert distances(points * unit, "nan_euclidean") / unit == pytest.approx(nan_euclidean_distances(points))


def test_nan_euclidean_keeps_large_integers_and_euclidean_tiny_units():
    assert distances(np.array(STEPS) + LARGE, "nan_euclidean").tolist() == DIFFERENCES.tolist()
    assert distances(np.array(STEPS) * 1e-170, "euclidean") * 1e170 == pytest.approx(DIFFERENCES)


def cut_by(loss, table, **arguments):
    return tp.prune(tp.build_tree(table, "ward"), table, loss=loss, alpha=0, **arguments)


@pytest.mark.parametrize("loss", ["gaussian", "mixed"])
@pytest.mark.parametrize(("level", "dtype"), [(80, np.float64), (80, np.float32), (1.7e9, np.float64)])
def test_float_noise_does_not_hide_that_values_are_rounded(loss, level, dtype):
    rng = np.random.default_rng(0)
    before = rng.normal(level, 15, 500).round(1)
    change = rng.normal(0, 0.5, 500).round(1)
    noisy = (before + change).round(1).astype(dtype) - before.astype(dtype)
    expected = cut_by(loss, change)
    for values in (noisy, noisy / noisy.std()):
        cut = cut_by(loss, values)
        assert cut.k == expected.k == 1 and cut.loss == pytest.approx(expected.loss, rel=1e-4)


@pytest.mark.parametrize("loss", ["gaussian", "mixed"])
def test_a_column_that_is_constant_but_for_float_noise_counts_for_nothing(loss):
    x = np.random.default_rng(0).normal(size=200)
    assert cut_by(loss, np.column_stack([x, (x + 0.7) - x])).loss == pytest.approx(cut_by(loss, x).loss)


THREE = np.random.default_rng(0).normal(size=300) + np.repeat([0, 10, 20], 100)


@pytest.mark.parametrize("loss", ["gaussian", "mixed"])
@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (np.append(THREE[1:], 99999), "One row holds most of the variance of column 0"),
        (np.append(THREE.round(1)[1:], -3.4e38), "One row holds most of the variance of column 0"),
        (np.append(THREE, THREE[:100] + 1e6), "so far apart"),
        (np.repeat(np.random.default_rng(0).normal(size=(30, 2)), 12, axis=0), "repeats of only 30"),
        (np.column_stack([THREE, 2 * THREE]), "follows from the others"),
    ],
)
def test_both_models_warn_once_of_the_same_faults(loss, table, cause):
    with pytest.warns(tp.TreePruneWarning, match=cause) as caught:
        cut_by(loss, table)
    assert len(caught) == 1 and repr(loss) in str(caught[0].message)


@pytest.mark.parametrize(
    ("far", "cause"), [([99999], "variance of column 'mass'"), (THREE[:100] + 1e6, "so far apart")]
)
def test_mixed_finds_those_faults_beside_text_and_missing_values(far, cause):
    table = pd.DataFrame({"word": "a", "mass": np.append(THREE, far)})
    table.loc[7, "mass"] = np.nan
    with pytest.warns(tp.TreePruneWarning, match=cause) as caught:
        TreePruneClustering(None, alpha=0, linkage="average", loss="mixed", strategy="refine").fit(table)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "arguments",
    [
        {"metric": "gower"},
        {"metric": "nan_euclidean"},
        {"metric": "gower", "loss": "mixed", "linkage": "average", "strategy": "refine"},
    ],
)
@pytest.mark.parametrize("make", [list, np.array, pd.Series, pl.Series])
def test_an_estimator_fitted_on_one_feature_refuses_two(arguments, make):
    model = TreePruneClustering(**arguments).fit(make(STEPS))
    assert model.predict(make([1, 12])).tolist() == model.predict([[1], [12]]).tolist() == [0, 1]
    with pytest.raises(tp.TreePruneError, match="2 features.*expecting 1"):
        model.predict([[1, 12]])
    with pytest.raises(tp.TreePruneError, match="expecting 2"):
        model.fit(np.column_stack([STEPS, np.square(STEPS)])).predict(make([1, 12]))


@pytest.mark.parametrize(
    ("arguments", "allows"),
    [({"loss": "mixed"}, True), ({"loss": "mixed", "metric": "euclidean"}, False), ({"loss": "gaussian"}, False)],
)
def test_the_tag_says_whether_missing_values_can_be_fitted(arguments, allows):
    model = TreePruneClustering(linkage="average", **arguments)
    table = np.column_stack([STEPS, [3, np.nan, 1, 4, 5, 9]])
    assert get_tags(model).input_tags.allow_nan == allows
    if allows:
        assert model.fit(table).cut_.k == 2
    else:
        with pytest.raises(tp.TreePruneError, match="NaN"):
            model.fit(table)
