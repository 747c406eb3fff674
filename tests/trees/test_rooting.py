"""Rerooting a phylogeny, checked against the libraries of the field."""

import io
from itertools import combinations

import numpy as np
import pytest
import skbio
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from phylo_samples import UNROOTED, by_dendropy, contents, distances, phylogenies, tips


def splits(tree):
    """Each support, with the two sides of its branch."""
    everything = tips(tree, tree.root)
    nodes = [node for node in range(tree.root) if 1 < tree.sizes[node] < tree.n_leaves - 1]
    found = {}
    for node in nodes if tree.supports is not None else ():
        if not np.isnan(tree.supports[node]):
            found.setdefault(frozenset([tips(tree, node), everything - tips(tree, node)]), set()).add(
                tree.supports[node]
            )
    return found


@given(phylogenies(), st.data())
def test_rerooting_keeps_leaves_distances_and_each_support_with_its_split(both_kernels, text, data):
    tree = tp.Tree.from_newick(text)
    inside = [node for node in range(tree.root) if tree.sizes[node] < tree.n_leaves]
    clade = tips(tree, data.draw(st.sampled_from(inside))) if inside else None
    for outgroup in (None, clade, tips(tree, tree.root) - clade) if clade else (None,):
        moved = tree.rerooted(outgroup)
        assert moved.keys[: tree.n_leaves].tolist() == tree.keys[: tree.n_leaves].tolist()
        assert distances(moved) == distances(tree) and len(set(moved.keys.tolist())) == moved.n_nodes
        before, after = splits(tree), splits(moved)
        assert after.keys() == before.keys() and all(after[split] <= before[split] for split in after)
        assert contents(tp.Tree.from_newick(moved.to_newick())) == contents(moved)
        if outgroup is None:
            assert moved.heights[-1] == max(distances(tree).values(), default=2 * moved.heights[-1]) / 2
        else:
            assert outgroup in [tips(moved, child) for child in moved.children(moved.root)]


def random_newick(seed, n=40):
    rng = np.random.default_rng(seed)
    parts = [f"t{leaf}" for leaf in range(n)]
    while len(parts) > 1:
        count = 3 if len(parts) == 3 else 2
        parts.append(
            "(" + ",".join(f"{parts.pop(rng.integers(len(parts)))}:{rng.random()}" for _ in range(count)) + ")"
        )
    return parts[0] + ";"


@pytest.mark.parametrize("seed", range(5))
def test_the_midpoint_is_scikit_bios_and_the_distances_are_dendropys(seed):
    text = random_newick(seed)
    tree = tp.Tree.from_newick(text).rerooted()
    theirs = tp.as_tree(skbio.TreeNode.read([text]).root_at_midpoint(reset=True, branch_attrs=[], root_name=None))
    assert [(names, pytest.approx(length)) for names, length, _ in contents(tree)] == [
        part[:2] for part in contents(theirs)
    ]
    matrix = by_dendropy(text).phylogenetic_distance_matrix()
    between = {frozenset([a.label, b.label]): matrix(a, b) for a, b in matrix.distinct_taxon_pair_iter()}
    for summary, fold in (("sum", sum), ("mean", np.mean), ("max", max)):
        expected = [
            fold([between[frozenset(pair)] for pair in combinations(tips(tree, node), 2)] or [0])
            for node in range(tree.n_nodes)
        ]
        np.testing.assert_allclose(tp.get_loss("patristic", summary=summary).node_losses(tree, None), expected)


def test_an_outgroup_is_rooted_halfway_along_its_branch_and_must_be_a_clade():
    tree = tp.Tree.from_newick(UNROOTED)
    for outgroup, half in (("A", 0.5), (["C", "D"], 4.5), (["A", "B"], 4.5)):
        moved = tree.rerooted(outgroup)
        assert moved.lengths[moved.children(moved.root)].tolist() == [half, half]
    assert tp.Tree.from_newick("(a,b,c);").rerooted("b").to_newick() == "(b,(a,c));"
    for outgroup, message in ((["A", "C"], "no clade"), ("Z", "No node"), (list("ABCDEF"), "not all"), ([], "some of")):
        with pytest.raises(tp.TreePruneError, match=message):
            tree.rerooted(outgroup)


@pytest.mark.slow
def test_a_chain_of_300_000_nodes_is_read_rerooted_scored_and_written():
    n = 150_000
    tree = tp.Tree.from_newick("(" * n + "x:1" + "".join(f",t{i}:1):1" for i in range(n)) + ";").rerooted()
    again = tp.Tree.from_newick(tree.to_newick())
    assert tp.prune(again, loss="patristic", summary="max", k=1).loss == n + 1 == 2 * tree.heights[-1]


def test_the_mark_of_rooting_comes_through_biopython():
    def clades(text):
        return tp.prune(Phylo.read(io.StringIO(text), "newick"), loss="patristic", k=1).k

    assert clades("[&R] (a:1,b:1,(c:1,d:1):5);") == clades("((a:1,b:1):1,c:1);") == 1
    with pytest.warns(UserWarning, match="looks unrooted"):
        clades("[&U] ((a:1,b:1):1,c:1);")


def test_the_commands_word_for_the_midpoint_is_explained_unless_a_tip_has_that_name():
    with pytest.raises(tp.TreePruneError, match="give no outgroup"):
        tp.Tree.from_newick(UNROOTED).rerooted("midpoint")
    assert (
        tp.Tree.from_newick(UNROOTED.replace("A", "midpoint")).rerooted("midpoint").to_newick().startswith("(midpoint")
    )
