import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from oracles import trees


@pytest.mark.parametrize(
    ("text", "keys", "heights"),
    [
        ("(a:1,b:2.5e-1)r:9;", ["a", "b", "r"], [0, 0, 1]),
        (
            "\ufeff[&R] (\r\n a [x[y]] :[&rate=1,(]1E+1 ,\n b:.5[100] ) ;\n",
            ["a", "b", ("node", 0)],
            [0, 0, 10],
        ),
        ("('it''s, (x)':1,\"b;\":1)", ["it's, (x)", "b;", ("node", 0)], [0, 0, 1]),
        ("(Homo sapiens,O'Neil_1,007);", ["Homo sapiens", "O'Neil_1", "007", ("node", 0)], None),
        ("((a,b)95,(c,d)95)0.7/99;", [*"abcd", ("node", 1), ("node", 4), "0.7/99"], None),
        ("((a,)a,);", ["a", ("node", 3), ("node", 4), ("node", 1), ("node", 0)], None),
        ("((a:-1):3);", ["a", ("node", 1), ("node", 0)], [0, -1, 2]),
        ("a;", ["a"], [0]),
    ],
)
def test_newick_as_tools_write_it(text, keys, heights):
    tree = tp.Tree.from_newick(text)
    assert tree.keys.tolist() == keys
    assert (None if tree.heights is None else tree.heights.tolist()) == heights


def test_some_missing_lengths_count_as_zero_with_a_warning():
    with pytest.warns(UserWarning, match="above 'b'"):
        assert tp.Tree.from_newick("(a:2,b);").heights.tolist() == [0, 0, 2]


@given(trees())
def test_any_shape_reads_back(tree):
    def write(node):
        below = ",".join(map(write, tree.children(node)))
        return f"({below})n{node}" if below else f"n{node}"

    read = tp.Tree.from_newick(write(tree.root) + ";")
    for node in range(tree.n_nodes):
        assert read.keys[read.children(read.index(f"n{node}"))].tolist() == [f"n{c}" for c in tree.children(node)]


def test_a_depth_of_100_000():
    text = "(" * 100_000 + "x:1" + "".join(f",t{i}:1):1" for i in range(100_000)) + ";"
    tree = tp.Tree.from_newick(text)
    assert (tree.n_leaves, tree.heights[-1]) == (100_001, 100_000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((a,b),c;", "position 0.*never closed"),
        ("(a,b));", "position 5.*no parenthesis is open"),
        ("(a,\n b:x);", "line 2, column 4.*branch length"),
        ("(a:nan,b);", "position 3"),
        ("(a:1e999,b);", "position 3"),
        ("(a:1 b:2);", "position 3"),
        ("(a:1:2,b);", "position 4"),
        ("(a,b)(c);", "position 5"),
        ("(a,'b);", "position 3.*quote"),
        ("(a,b[x);", "position 4.*comment"),
        ("(a,b);(c,d);", "position 6.*one tree"),
        ("(a,(b,a));", "position 6.*'a' is a duplicate of the one at position 1"),
        ("", "no tree"),
        ("tree.nwk", "name of a file"),
    ],
)
def test_broken_newick_gets_its_position(text, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.Tree.from_newick(text)


@given(st.text("(),:;'[]a1 ", max_size=12))
def test_any_text_is_a_tree_or_an_error(recwarn, text):
    try:
        tree = tp.Tree.from_newick(text)
    except tp.TreePruneError as error:
        assert "position" in str(error)
    else:
        assert tree.sizes[-1] == tree.n_leaves
