"""The names in Nexus trees, checked against DendroPy."""

import dendropy
import numpy as np
import pytest

import treeprune as tp

TWO_LISTS = """
begin taxa; title 'The birds'; dimensions ntax=3; taxlabels wren robin jay; end;
begin taxa; title Cats; dimensions ntax=3; taxlabels lion lynx puma; end;
"""
NUMBERED = "begin trees; tree t = ((3,1),2); end;"


def data_block(settings, matrix):
    return f"begin data; dimensions ntax=3 nchar=4; format {settings}; matrix\n{matrix}\n; end; {NUMBERED}"


def read(body):
    return tp.Tree.from_nexus(f"#NEXUS\n{body}")


def tip_names(tree):
    return tree.keys[: tree.n_leaves].tolist()


@pytest.mark.parametrize(
    "body",
    [
        "begin trees; translate 1 a, 2 b, 3 c, 4 d, 5 e; tree t = ((1:1,2:1)5:1,(3:1,4:1)90:1); end;",
        "begin trees; translate 1 a, 2 b, 3 c, 4 d, 5 e; tree t = ((1,2)5,(3,4)5); end;",
        "begin trees; translate 1 a, 2 b, 3 c, 4 d, 5 e; tree t = ((1,2)5,(3,4)); end;",
        "begin trees; translate 1 a, 2 b, 3 c, 4 d, 100 e; tree t = ((1,2)100,(3,4)1); end;",
        "begin trees; translate T1 a, t2 b, T3 c; tree t = ((t1,T2),T3); end;",
        f"{TWO_LISTS} begin trees; link taxa = 'The birds'; tree t = ((3,1),2); end;",
        f"{TWO_LISTS} begin trees; LINK TAXA = cats; tree t = ((3,1),2); end;",
        "begin taxa; dimensions ntax=3; taxlabels Aa Bb Cc; end; begin trees; tree t = ((aa,BB),3); end;",
        "begin taxa; dimensions ntax=3; taxlabels 3 x y; end; begin trees; tree t = ((3,2),y); end;",
        "begin taxa; dimensions ntax=3; taxlabels a b c; end; begin trees; translate 1 a; tree t = ((1,2),3); end;",
        data_block("datatype=dna", "x ACGT\n'y z' AC [note] GT\nw ACGT"),
        data_block("datatype=dna", "x AC\nGT\ny\nACGT z A{CG}GT"),
        data_block("datatype=dna interleave", "x AC\ny AC\nz AC\n\nx GT\ny GT\nz GT"),
        data_block("datatype=standard interleave=no", "10 01(01)1\n30 0101\n20 1111"),
        data_block("datatype=continuous", "x 0.5 1 2 3\ny 1 2\n3 4\nz 1 2 3 4.25"),
        "begin taxa; dimensions ntax=3; taxlabels z y x; end;" + data_block("datatype=dna", "x ACGT\ny ACGT\nz ACGT"),
    ],
)
def test_names_and_supports_are_dendropys(body):
    theirs = dendropy.DataSet.get(data=f"#NEXUS\n{body}", schema="nexus").tree_lists[0][0]
    tree = read(body)
    assert tip_names(tree) == [tip.taxon.label for tip in theirs.leaf_node_iter()]
    supports = [] if tree.supports is None else tree.supports[~np.isnan(tree.supports)].tolist()
    assert supports == [float(node.label) for node in theirs.internal_nodes() if node.label]


@pytest.mark.parametrize(
    ("body", "warning", "names"),
    [
        ("begin trees; translate 1 a, 2 b; tree t = ((1,2),3); end;", "for the tips '3'", ["a", "b", "3"]),
        ("begin trees; translate t1 a, t2 b; tree t = ((t1,t2),t3); end;", "for the tips 't3'", ["a", "b", "t3"]),
        (f"begin taxa; taxlabels a b; end; {NUMBERED}", "for the tips '3'", ["3", "a", "b"]),
        (data_block("datatype=dna", "x ACGT\ny ACGT"), "for the tips '3', '1', '2'", ["3", "1", "2"]),
        (TWO_LISTS + NUMBERED, "no LINK says which", ["puma", "lion", "lynx"]),
        ("begin trees; translate 1 a, 2 b, 3 c, 4 d; tree t = ((1,2)4,3); end;", "read as supports", ["a", "b", "c"]),
    ],
)
def test_names_that_the_text_leaves_in_doubt_draw_a_warning(body, warning, names):
    with pytest.warns(UserWarning, match=warning):
        assert tip_names(read(body)) == names


def test_a_link_to_no_block_is_refused():
    with pytest.raises(tp.TreePruneError, match="no block has that TITLE"):
        read(f"{TWO_LISTS} begin trees; link taxa = dogs; tree t = ((3,1),2); end;")


def test_tips_that_need_no_list_of_taxa_draw_no_warning():
    assert tip_names(read(NUMBERED)) == ["3", "1", "2"]
    assert tip_names(read(f"{TWO_LISTS} begin trees; tree t = (wren,jay); end;")) == ["wren", "jay"]


@pytest.mark.parametrize(
    ("reader", "text"),
    [(tp.Tree.from_newick, "(a,b);\n(a,c);"), (tp.Tree.from_nexus, f"#NEXUS {NUMBERED}\n{NUMBERED}")],
)
def test_several_trees_are_no_fault_of_the_text(reader, text):
    with pytest.raises(tp.TreePruneError, match=r"^A second tree starts at line 2.*Choose one with index"):
        reader(text)


def test_a_stray_semicolon_is_not_taken_for_a_second_tree():
    with pytest.raises(tp.TreePruneError, match="Bad Newick"):
        tp.Tree.from_newick("((a,b);,c);")
