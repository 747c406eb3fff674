"""Pruning a phylogeny by the distances along its branches."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from phylo_samples import NEXUS, UNEVEN, UNROOTED, by_dendropy, distances, phylogenies, tips


@given(phylogenies(), st.sampled_from(["sum", "mean", "max"]))
def test_patristic_is_its_definition_on_any_shape(both_kernels, text, summary):
    tree = tp.Tree.from_newick(text)
    between, fold = distances(tree), {"sum": sum, "mean": np.mean, "max": max}[summary]
    expected = [
        fold([between[frozenset(pair)] for pair in combinations(tips(tree, node), 2)] or [0])
        for node in range(tree.n_nodes)
    ]
    np.testing.assert_allclose(tp.get_loss("patristic", summary=summary).node_losses(tree, None), expected)


def test_clades_under_a_greatest_distance_and_with_enough_support():
    arguments = {"loss": "patristic", "summary": "max", "strategy": "minimax"}
    assert tp.prune(tp.Tree.from_newick(UNEVEN), height=0.045, **arguments).labels.tolist() == [0, 0, 1, 2]
    tree = tp.Tree.from_nexus(NEXUS)
    assert tp.prune(tree, height=3, min_support=0.9, **arguments).labels.tolist() == [0, 0, 1, 1, 2, 3]
    with pytest.warns(UserWarning, match="another scale"):
        assert tp.prune(tree, height=3, min_support=70, **arguments).k == 6


def test_each_doubt_is_raised_only_where_it_matters():
    for unrooted in (tp.Tree.from_newick(UNROOTED), tp.Tree.from_newick("[&U]" + UNEVEN), by_dendropy(UNROOTED)):
        with pytest.warns(UserWarning, match="looks unrooted.*rerooted"):
            tp.prune(unrooted, k=1, loss="patristic")
    tp.prune(tp.Tree.from_newick("[&R]" + UNROOTED), k=1, loss="patristic")
    assert tp.prune(tp.Tree.from_newick(UNROOTED).rerooted(), k=3).labels.tolist() == [0, 0, 1, 1, 2, 2]
    negative = tp.Tree.from_newick("((a:-1,b:2):1,c:3);")
    tp.prune(negative, {"a": 0, "b": 1, "c": 5}, k=2)
    for loss in ("patristic", "cophenetic"):
        with pytest.warns(UserWarning, match="above 'a' have negative lengths"):
            tp.prune(negative, k=2, loss=loss)
    with pytest.warns(UserWarning, match="far from level.*patristic"):
        tp.prune(tp.Tree.from_newick(UNEVEN), k=2)
    tp.prune(tp.Tree.from_newick(UNEVEN), k=2, loss="cophenetic")
