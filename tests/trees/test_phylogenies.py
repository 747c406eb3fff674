"""Lengths and supports: reading, rerooting and writing them, checked against the libraries of the field."""

import io
import pickle
import warnings
from itertools import combinations
from pathlib import Path

import dendropy
import numpy as np
import pytest
import skbio
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE, blobs, trees

UNROOTED = "(A:1,B:1,((C:1,D:1):9,(E:1,F:1):9):9);"
UNEVEN = "((a:0.005,b:0.035):0.1,(c:0.03,d:0.03):0.1);"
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


@st.composite
def phylogenies(draw, names=None):
    """Newick text of any shape, with whole-number lengths, and a support of its own on most inner branches."""
    tree = draw(trees(max_nodes=18))

    def write(node):
        below = ",".join(map(write, tree.children(node)))
        name = (
            f"t{node}"
            if names is None
            else "'" + f"{names[node % len(names)]}{node // len(names) or ''}".replace("'", "''") + "'"
        )
        label = f"({below}){draw(st.sampled_from([100 + node, 100 + node, '']))}" if below else name
        return label + (f":{draw(st.integers(0, 6))}" if node < tree.root else "")

    return "[&R]" + write(tree.root) + ";"


def tips(tree, node):
    return frozenset(tree.keys[tree.leaves(node)].tolist())


def contents(tree):
    """Each node's tips, length and support, in an order that does not depend on the indices."""
    supports = np.nan_to_num(np.zeros(tree.n_nodes) if tree.supports is None else tree.supports)
    return sorted((sorted(tips(tree, node)), tree.lengths[node], supports[node]) for node in range(tree.n_nodes))


def distances(tree):
    def line(node):
        return {node} | (line(tree.parents[node]) if node < tree.root else set())

    return {
        frozenset(tree.keys[[a, b]].tolist()): tree.lengths[list(line(a) ^ line(b))].sum()
        for a, b in combinations(range(tree.n_leaves), 2)
    }


def by_dendropy(text, schema="newick"):
    return dendropy.Tree.get(data=text, schema=schema, preserve_underscores=True)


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


NEXUS = (Path(__file__).parent / "translate.nex").read_text()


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


@given(phylogenies(), st.sampled_from(["sum", "mean", "max"]))
def test_patristic_is_its_definition_on_any_shape(both_kernels, text, summary):
    tree = tp.Tree.from_newick(text)
    between, fold = distances(tree), {"sum": sum, "mean": np.mean, "max": max}[summary]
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


def test_a_chain_of_300_000_nodes_is_read_rerooted_scored_and_written():
    n = 150_000
    tree = tp.Tree.from_newick("(" * n + "x:1" + "".join(f",t{i}:1):1" for i in range(n)) + ";").rerooted()
    again = tp.Tree.from_newick(tree.to_newick())
    assert tp.prune(again, loss="patristic", summary="max", k=1).loss == n + 1 == 2 * tree.heights[-1]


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


def test_the_mark_of_rooting_comes_through_biopython():
    def clades(text):
        return tp.prune(Phylo.read(io.StringIO(text), "newick"), loss="patristic", k=1).k

    assert clades("[&R] (a:1,b:1,(c:1,d:1):5);") == clades("((a:1,b:1):1,c:1);") == 1
    with pytest.warns(UserWarning, match="looks unrooted"):
        clades("[&U] ((a:1,b:1):1,c:1);")


@pytest.mark.parametrize("label", ["20/", "20/-", "20|30", "20%"])
def test_a_label_that_is_nearly_a_support_draws_a_warning(label):
    with pytest.warns(UserWarning, match="look like supports"):
        tree = tp.Tree.from_newick(f"((a:1,b:1){label}:1,(c:1,d:1)99/98:1,(e:1,f:1)1.2.3:1);")
    assert tree.supports[~np.isnan(tree.supports)].tolist() == [98]


def test_the_commands_word_for_the_midpoint_is_explained_unless_a_tip_has_that_name():
    with pytest.raises(tp.TreePruneError, match="give no outgroup"):
        tp.Tree.from_newick(UNROOTED).rerooted("midpoint")
    assert (
        tp.Tree.from_newick(UNROOTED.replace("A", "midpoint")).rerooted("midpoint").to_newick().startswith("(midpoint")
    )
