"""Reading and writing lengths and supports, checked against the libraries of the field."""

import io
import pickle
import warnings

import dendropy
import numpy as np
import pytest
import skbio
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE, blobs
from phylo_samples import NEXUS, UNEVEN, by_dendropy, contents, phylogenies

AWKWARD = [
    "Homo sapiens",
    "it's",
    "a_b",
    "x:1",
    "(y)",
    "[z]",
    "semi;colon",
    "a,b",
    "Ω",
    "007",
    "95",
    '"q"',
    "=1+1",
    " ",
]


@given(phylogenies(AWKWARD))
def test_any_tree_survives_being_written_and_read_here_and_through_biopython(text):
    tree = tp.Tree.from_newick(text)
    assert (
        contents(tp.Tree.from_newick(tree.to_newick())) == contents(tree) == contents(pickle.loads(pickle.dumps(tree)))
    )
    assert contents(tp.as_tree(Phylo.read(io.StringIO(tree.to_newick()), "newick"))) == contents(tree)


@given(phylogenies())
def test_the_libraries_trees_and_their_nexus_are_the_same_tree(text):
    expected = contents(tp.Tree.from_newick(text))
    assert contents(tp.Tree.from_newick(text.replace(",", ", "))) == expected
    theirs, biopythons = by_dendropy(text), Phylo.read(io.StringIO(text), "newick")
    for source in (theirs, theirs.seed_node, biopythons, skbio.TreeNode.read([text[4:]])):
        assert contents(tp.as_tree(source)) == expected
    for nexus in (
        theirs.as_string("nexus"),
        theirs.as_string("nexus", translate_tree_taxa=True),
        biopythons.format("nexus"),
    ):
        assert contents(tp.Tree.from_nexus(nexus)) == expected


@given(st.text("(),:a1.e-", min_size=1, max_size=14) | phylogenies().map(lambda text: text[4:-1]))
def test_the_quick_and_the_careful_parser_agree(text):
    def read(each):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = tp.Tree.from_newick(each)
        except tp.TreePruneError:
            return None
        return repr(
            [part if part is None else part.tolist() for part in (tree.keys, tree.parents, tree.lengths, tree.supports)]
        )

    assert read(f"({text});") == read(f"({text})[a comment];")


@given(st.sampled_from([NEXUS, UNEVEN]), st.data())
def test_damaged_text_gives_a_tree_or_an_error(recwarn, text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(0, len(text)))
        text = (
            text[:place]
            + data.draw(st.text("();,:'\"[]=&1a \n", max_size=2))
            + text[place + data.draw(st.integers(0, 9)) :]
        )
    for read in (tp.Tree.from_nexus, tp.Tree.from_newick):
        try:
            tree = read(text)
        except tp.TreePruneError:
            continue
        assert tree.sizes[-1] == tree.n_leaves


def test_nexus_has_a_translate_table_and_annotations():
    tree = tp.Tree.from_nexus(NEXUS)
    assert tp.prune(tree, k=3).to_dict() == {"A": 0, "B": 0, "C": 1, "D": 1, "E": 2, "F f": 2}
    assert tree.supports[~np.isnan(tree.supports)].tolist() == [0.99, 1, 0.62]


@pytest.mark.parametrize(
    ("body", "keys"),
    [
        ("BEGIN TAXA; TAXLABELS x 'y; z'; END; Begin Trees; TREE * t [a=b] = [&R] (2,1); EndBlock;", ["y; z", "x"]),
        (
            "begin data; matrix 5'UTR A[;]C; end; begin trees; tree 'a=b'=(a,b); end; begin x; tree y; end;",
            ["a", "b"],
        ),
        ("begin trees; translate 1 a, 2 b, 3 c, 4 top,; utree t = ((1,2)3,3)4; end;", ["a", "b", "c", "3", "top"]),
    ],
)
def test_nexus_as_programs_write_it(body, keys):
    assert [key for key in tp.Tree.from_nexus(f"#nexus\n{body}").keys if isinstance(key, str)] == keys


@pytest.mark.parametrize(
    ("label", "support"),
    [
        ("80/95:1", 95),
        ("'0.5':1", 0.5),
        ("x[&prob_stddev=3,prob=1e-1]:1", 0.1),
        ("x:1[&&NHX:D=N:B=90]", 90),
        (":1[77]", 77),
    ],
)
def test_a_support_is_read_and_written_back(label, support):
    tree = tp.Tree.from_newick(f"((a:1,b:1){label},c:2);")
    for each in (tree, tp.Tree.from_newick(tree.to_newick())):
        assert each.supports[3] == support and np.isnan(each.supports[[0, 4]]).all()
        assert each.keys[3] == tree.keys[3] or label.startswith(":")
    assert tp.Tree.from_newick(UNEVEN).supports is None


def test_text_with_several_trees_needs_an_index():
    nexus = "#NEXUS\nbegin trees; tree a = (a,b); tree b = (c,d); end;"
    for read, text in ((tp.Tree.from_newick, " 2  2\n(a,b);\n(c,d)[0.5];\n"), (tp.Tree.from_nexus, nexus)):
        assert read(text, 1).keys[0] == "c"
        for index, message in ((None, "more than one tree"), (2, "last tree has 1"), (-1, "0 or more")):
            with pytest.raises(tp.TreePruneError, match=message):
                read(text, index)


def test_a_cut_leaves_a_tree_whose_leaves_are_its_clusters():
    tree = tp.Tree.from_newick("(((a:1,b:1)ab:2,c:3)90:1,(d:1,e:1)de:3)top;")
    small = tp.prune(tree, k=3).to_tree()
    assert small.to_newick() == "((ab:2.0,c:3.0)90:1.0,de:3.0)top;"
    assert (small.keys[:3].tolist(), small.heights.tolist()) == (["ab", "c", "de"], [1, 0, 1, 3, 4])
    assert tp.prune(tree, k=2, min_size=2).to_tree().to_newick() == "(cluster_0:1.0,de:3.0)top;"
    assert tp.prune(FIVE_LINKAGE, k=2).to_tree().keys.tolist() == [7, 6, 8]


@given(phylogenies())
def test_any_tree_is_a_valid_linkage_with_the_same_meeting_heights(text):
    tree = tp.Tree.from_newick(text)
    if tree.n_leaves > 1:
        merges = tree.to_linkage()
        pairs = np.triu_indices(tree.n_leaves, 1)
        assert hierarchy.is_valid_linkage(merges) and hierarchy.is_monotonic(merges)
        assert hierarchy.cophenet(merges).tolist() == tree.heights[tree.common_ancestors(*pairs)].tolist()


def test_a_linkage_comes_back_as_it_was_and_can_be_named():
    merges = hierarchy.linkage(blobs()[0], "centroid")
    assert np.array_equal(tp.as_tree(merges).to_linkage(), merges)
    named = tp.as_tree([[0, 1, 1, 2], [2, 3, 4, 3]], names="xyz")
    assert (
        named.to_newick() == "(z:4.0,(x:1.0,y:1.0):3.0);" and tp.prune(named, {"z": 9, "y": 1, "x": 0}, k=2).loss == 1
    )
    with pytest.raises(tp.TreePruneError, match="keys already"):
        tp.as_tree(named, names="abc")


@pytest.mark.parametrize("tail", ['[&label="80/10"]:5', ":5[10]", "/10:5", "Node2/10:5", "Node2/80/10:5"])
def test_a_weak_support_is_found_by_whatever_route_the_tree_comes(tail):
    text = f"((a:1,b:1){tail},(c:1,d:1)99:5);"
    for source in (text, Phylo.read(io.StringIO(text), "newick"), dendropy.Tree.get(data=text, schema="newick")):
        tree = tp.Tree.from_newick(source) if source is text else tp.as_tree(source)
        assert sorted(tree.supports[~np.isnan(tree.supports)]) == [10, 99]


@pytest.mark.parametrize("labels", [("", ""), ("99", "60"), ("100", "100"), ("80/95", "")])
def test_a_closed_clade_with_no_name_is_written_under_its_clusters_number(labels):
    tree = tp.Tree.from_newick("(((a:1,b:1){}:1,(c:1,d:1){}:1):1,(e:1,f:1)Aves:2);".format(*labels))
    text = tp.prune(tree, k=3, loss="patristic").to_tree().to_newick()
    assert text == "((cluster_0:1.0,cluster_1:1.0):1.0,Aves:2.0);"


@pytest.mark.parametrize("label", ["20/", "20/-", "20|30", "20%"])
def test_a_label_that_is_nearly_a_support_draws_a_warning(label):
    with pytest.warns(UserWarning, match="look like supports"):
        tree = tp.Tree.from_newick(f"((a:1,b:1){label}:1,(c:1,d:1)99/98:1,(e:1,f:1)1.2.3:1);")
    assert tree.supports[~np.isnan(tree.supports)].tolist() == [98]
