"""Supports as programs write them, by every route, and the warning of those that are not read."""

import io
import pickle
from pathlib import Path

import dendropy
import numpy as np
import pytest
import skbio
from Bio import Phylo

import treeprune as tp
from phylo_samples import by_dendropy, contents

CASES = Path(__file__).parent / "cases"
ROUTES = {
    "newick": tp.Tree.from_newick,
    "nexus": lambda text: tp.Tree.from_nexus(f"#NEXUS\nbegin trees; tree t = {text} end;"),
    "biopython": lambda text: tp.as_tree(Phylo.read(io.StringIO(text), "newick")),
    "dendropy": lambda text: tp.as_tree(dendropy.Tree.get(data=text, schema="newick")),
    "scikit-bio": lambda text: tp.as_tree(skbio.TreeNode.read([text])),
}
PLAIN = "((a:1,b:1):3,(c:1,d:1):3);"


def known_supports(tree):
    return tree.supports[~np.isnan(tree.supports)].tolist()


def clades(tree, min_support):
    return tp.prune(tree, loss="patristic", strategy="minimax", height=2, min_support=min_support).labels.tolist()


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("name", "supports", "least"), [("taxon-labels.nwk", [40, 100], 70), ("quartets.nwk", [0.55, 1], 0.9)]
)
def test_a_weak_clade_of_gtdb_or_astral_is_ruled_out(route, name, supports, least):
    tree = ROUTES[route]((CASES / name).read_text())
    assert known_supports(tree) == known_supports(tp.Tree.from_newick(tree.to_newick())) == supports
    assert clades(tree, least) == [0, 1, 2, 2]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "label",
    [
        "'0.25:p__Bacillota_A; c__UBA4882'",
        "'80/0.25:g__CAG-95'",
        "'[q1=0.4;q2=0.3;q3=0.3;f1=4.0;f2=3.0;f3=3.0;pp1=0.25;pp2=0.5;pp3=0.25;QC=12;EN=10.0]'",
        "'[pp1=2.5E-1;pp2=0.5;pp3=0.25]'",
        "'[q1=0.25;q2=0.5;q3=0.25]'",
        "'[CULength=1.2;SULength=0.1;localPP=0.25;f1=4;q1=0.4]'",
    ],
)
def test_labels_as_programs_write_them(route, label):
    assert known_supports(ROUTES[route](f"((a:1,b:1){label}:3,c:1);")) == [0.25]


@pytest.mark.parametrize("route", ["newick", "nexus", "biopython", "dendropy"])
@pytest.mark.parametrize("comment", ["[q1=0.4;pp1=0.25;pp2=0.5]", "[&q1=0.4,pp1=0.25]"])
def test_astrals_annotation_may_have_lost_its_quotes(route, comment):
    assert known_supports(ROUTES[route](f"((a:1,b:1){comment}:3,c:1);")) == [0.25]


def test_gtdbs_supports_are_those_that_scikit_bio_assigns():
    text = (CASES / "taxon-labels.nwk").read_text()
    theirs = skbio.TreeNode.read([text])
    theirs.assign_supports()
    assert known_supports(tp.Tree.from_newick(text)) == [node.support for node in theirs.children]


def test_a_taxon_stays_with_its_node_when_its_support_moves():
    tree = tp.Tree.from_newick("(((a:1,b:1)'40:g__A':1,c:1)'90:f__B':1,(d:1,e:1)'70:g__C':1,f:1);")
    rerooted = tree.rerooted("a")
    assert [key for key in rerooted.keys[6:] if isinstance(key, str)].count("70:g__C") == 1
    assert rerooted.supports[rerooted.index("f__B")] == 40
    assert contents(tp.Tree.from_newick(rerooted.to_newick())) == contents(rerooted)


def test_a_closed_clade_is_written_under_its_taxon():
    tree = tp.Tree.from_newick((CASES / "taxon-labels.nwk").read_text())
    pruned = tp.prune(tree, k=2).to_tree()
    assert pruned.to_newick() == "('40.0:g__Alpha; s__Alpha one':3.0,cluster_1:3.0)d__Bacteria;"


@pytest.mark.parametrize(
    "text",
    [
        "((a:1{0},b:1{1})90:3{2},(c:1{3},d:1{4}):3{5});",
        "((a:1{0},b:1{1})90:3{2},(c:1{3},d:1{4}):3{5}){6};",
        "((a:1 {0}, b:1e0{1})90:3{2},('c':1{3},d:1{4}):3{5}):0.0{6};",
        "((a:1[0],b:1[1])90:3[2],(c:1[3],d:1[4]):3[5]):0[6];",
    ],
)
def test_jplaces_edge_numbers_are_neither_names_nor_supports(text):
    expected = tp.Tree.from_newick("((a:1,b:1)90:3,(c:1,d:1):3);").to_newick()
    assert tp.Tree.from_newick(text).to_newick() == expected


def test_jplaces_edge_numbers_through_other_libraries():
    braces = (CASES / "edge-numbers.nwk").read_text()
    brackets = braces.replace("{", "[").replace("}", "]")
    trees = [ROUTES[route](brackets) for route in ROUTES]
    trees.append(tp.as_tree(dendropy.Tree.get(data=braces, schema="newick", is_parse_jplace_tokens=True)))
    for tree in trees:
        assert contents(tree) == contents(tp.Tree.from_newick(PLAIN))
    with pytest.warns(UserWarning, match="Biopython puts in place of the names"):
        ROUTES["biopython"](braces)


def test_braces_in_a_name_stay_where_no_edge_is_numbered():
    assert tp.Tree.from_newick("(a{1}:1,b{2}:1);").keys[:2].tolist() == ["a{1}", "b{2}"]


@pytest.mark.parametrize(
    "above", ["# one\n", "\ufeff# it's (a; [b\r\n\r\n  #two [&U]\r\n", "# one\n4 1\n", "[&R]\n#\n"]
)
def test_lines_that_start_with_a_hash_are_skipped(above):
    tree = tp.Tree.from_newick(f"{above}{PLAIN} # done; really\n# end")
    assert tree.to_newick() == tp.as_tree(by_dendropy(PLAIN)).to_newick()
    assert tp.Tree.from_newick(f"{above}(x,y);\n# next\n{PLAIN}", index=1).n_leaves == 4


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("label", ["'BS=40'", "BS40", "40_x", "'40:50'", "'[q1=0.9;pp1=NaN]'", "'[pp1=0,4;pp2=0,6]'"])
def test_min_support_warns_of_a_number_that_was_not_read(route, label):
    tree = ROUTES[route](f"((a:1,b:1){label}:3,((c:1,d:1){label}:3,(e:1,f:1)99:3):1);")
    tp.prune(tree, loss="patristic", k=2)
    pruned = tp.prune(tree, loss="patristic", k=6).to_tree()
    for each in (tree, tree.rerooted("a"), pickle.loads(pickle.dumps(tree)), pruned):
        with pytest.warns(UserWarning, match="hold a number that was not read as a support"):
            clades(each, 70)


def test_a_tree_with_only_unread_labels_gets_one_warning_that_names_them():
    with pytest.warns(UserWarning, match="rules nothing out.*'BS=40'") as caught:
        clades(tp.Tree.from_newick("((a:1,b:1)BS=40:3,c:1);"), 70)
    assert len(caught) == 1


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("label", ["Aves", "Node12", "NODE_0000012", "g__UBA123"])
def test_a_name_draws_no_warning(route, label):
    assert clades(ROUTES[route](f"((a:1,b:1){label}:3,(c:1,d:1)40:3);"), 70) == [0, 0, 1, 2]


def test_a_tree_stored_before_labels_were_noted_warns_of_its_keys():
    state = tp.Tree.from_newick("((a:1,b:1)BS=40:3,(c:1,d:1)99:3);").__getstate__()
    del state["_unread_labels"], state["_row_labels"]
    old = tp.Tree.__new__(tp.Tree)
    old.__setstate__(state)
    with pytest.warns(UserWarning, match="'BS=40'"):
        clades(old, 70)


@pytest.mark.parametrize(
    ("name", "option", "clusters"),
    [
        ("taxon-labels.nwk", "--option min_support=70", "0122"),
        ("quartets.nwk", "--option min_support=0.9", "0122"),
        ("edge-numbers.nwk", "", "0011"),
        ("commented.nwk", "", "0011"),
        ("half-translated.nex", "", "0011"),
    ],
)
def test_the_command_reads_the_files_whatever_their_suffix(run, name, option, clusters):
    words = f"cut tree.txt --loss patristic --strategy minimax --height 2 {option}"
    out, err = run(words, {"tree.txt": (CASES / name).read_text()})
    assert "".join(line[-1] for line in out.splitlines()[1:]) == clusters
    assert ("gives a name for the tips '4'" in err) == name.endswith(".nex")


def test_a_table_under_a_hash_line_is_no_tree_though_its_ids_are_in_parentheses(run):
    _, err = run("cut table.txt -k 2", {"table.txt": "# note\n(a)\t1\t2\n(b)\t2\t4\n(c)\t9\t7\n"})
    assert "Read a tree" not in err
