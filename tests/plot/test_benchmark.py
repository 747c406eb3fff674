import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import treeprune as tp
from oracles import FIVE_POINTS as X
from treeprune import plot

TABLE = pd.DataFrame(
    {
        "dataset": ["easy", "easy", "$\\hard{$", "$\\hard{$", "_bare", "_bare"],
        "method": ["steady", "$\\frail{$"] * 3,
        "ari": [0.75, 1, 0.25, np.nan, np.nan, np.nan],
    }
)


def test_each_run_has_a_marker_and_each_method_its_mean():
    datasets = {"one": (X, list("ababc")), "two": (X, list("ababb"))}
    table = tp.benchmark(datasets, {"line": {"strategy": "horizontal"}, "best": {}}, loss="wss")
    for value in ("ari", "loss", "k"):
        _, ax = pyplot.subplots()
        assert plot.benchmark(table, value=value, ax=ax) is ax
        expected = table.pivot(index="method", columns="dataset", values=value).loc[["line", "best"]].astype(float)
        drawn = [line.get_xdata() for line in ax.lines[:3]]
        np.testing.assert_allclose(drawn, [expected["one"], expected["two"], expected.mean(axis=1)])


@pytest.mark.parametrize("table", [TABLE, TABLE.drop(3), TABLE.fillna(np.inf)], ids=["failed", "absent", "infinite"])
def test_a_missing_run_is_shown_and_improves_no_mean(table):
    ax = plot.benchmark(table)
    ax.figure.savefig(io.BytesIO(), dpi=40)
    np.testing.assert_array_equal(ax.lines[3].get_xdata(), [0.5, np.nan])
    captions = [label.get_text() for label in ax.get_yticklabels()]
    assert captions == ["steady\n(mean 0.5)", "$\\frail{$\n(1 of 2 missing: no mean)"]
    titles = [text.get_text() for text in ax.get_legend().get_texts()]
    assert titles == ["easy", "$\\hard{$", "_bare (no values)", "Mean"]


@pytest.mark.parametrize(
    ("table", "value", "cause"),
    [
        (X, "ari", "must be a DataFrame"),
        (TABLE, "method", "columns of numbers"),
        (TABLE[4:], "ari", "no values to draw"),
        (pd.concat([TABLE, TABLE]), "ari", "several rows for 'steady' on 'easy'"),
    ],
)
def test_a_bad_table_is_refused(table, value, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        plot.benchmark(table, value=value)
