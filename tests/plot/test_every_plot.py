import inspect
import io
import re

import pytest
from matplotlib import pyplot

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from oracles import blobs
from treeprune import plot


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert ax.get_xlabel() and ax.get_ylabel()
    return ax


def ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def test_each_plot_draws_on_the_axes_it_is_given():
    cut = tp.prune(Z, X, k=3)
    results = {
        plot.dendrogram: cut,
        plot.pruned: cut,
        plot.path: tp.pruning_path(Z, X),
        plot.comparison: tp.compare(Z, X),
        plot.choice: tp.choose_k(blobs()[0], seed=0, n_refs=5),
        plot.confusion: tp.majority_vote(cut, list("babab")),
        plot.posterior: tp.posterior(Z, X, alpha=1, temperature=1),
        plot.significance: tp.significance(X, min_rows=3, n_simulations=5, seed=0),
    }
    for function, result in results.items():
        _, ax = pyplot.subplots()
        assert drawn(function(result, ax=ax)) is ax and ax.has_data()
        with pytest.raises(tp.TreePruneError, match="must be a"):
            function(Z)


def test_names_stay_text():
    names = ["$\\bad{$", "_b", "$x$", "d", "e"]
    cut = tp.prune(Z, X, k=5)
    assert set(ticks(drawn(plot.dendrogram(cut, names=names)))) == set(names)
    assert ticks(drawn(plot.confusion(tp.majority_vote(cut, names)))) == sorted(names)
    tested = tp.significance(X, min_rows=3, n_simulations=5, seed=0)
    assert set(ticks(drawn(plot.significance(tested, names=names)))) == set(names)
    legend = drawn(plot.comparison(tp.compare(Z, X, strategies=dict.fromkeys(names[:2], "dp")))).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == names[:2]


@pytest.mark.parametrize("name", plot.__all__)
def test_the_docstring_explains_every_parameter(name):
    function = getattr(plot, name)
    explained = re.findall(r"(?m)^(\w+) : .+\n    \S", inspect.getdoc(function))
    assert explained == list(inspect.signature(function).parameters)
