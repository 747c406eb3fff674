"""What Biopython and DendroPy make of a tree, and what is taken from it."""

import io
import pickle

import dendropy
import numpy as np
import pytest
from Bio import Phylo

import treeprune as tp
from phylo_samples import by_dendropy, contents

SUPPORTED = "((a:1,b:1)40:3,(c:1,d:1)90:3);"


def nexus(newick):
    return f"#NEXUS\nbegin trees;\ntree t = {newick}\nend;"


def biopythons_nexus(newick):
    return Phylo.read(io.StringIO(nexus(newick)), "nexus")


def read_phyloxml(clades):
    text = f'<phyloxml xmlns="http://www.phyloxml.org"><phylogeny rooted="true"><clade>{clades}</clade></phylogeny>'
    return tp.as_tree(Phylo.read(io.StringIO(text + "</phyloxml>"), "phyloxml"))


def pair(name, **confidences):
    notes = "".join(f'<confidence type="{kind}">{value}</confidence>' for kind, value in confidences.items())
    tips = "".join(f'<clade branch_length="1"><name>{name}{tip}</name></clade>' for tip in "12")
    return f'<clade branch_length="1">{notes}{tips}</clade>'


def gene(species, sequence=None):
    named = "" if sequence is None else f"<sequence><name>{sequence}</name></sequence>"
    return f"<clade><taxonomy><scientific_name>{species}</scientific_name></taxonomy>{named}</clade>"


def test_nexus_with_no_lengths_has_none_through_biopython():
    theirs = biopythons_nexus("((a,b),(c,d));")
    for source in (theirs, theirs.root.clades[0], pickle.loads(pickle.dumps(theirs))):
        assert tp.as_tree(source).lengths is None


def test_a_missing_length_is_told_from_a_length_of_zero():
    text = "((a:0,b:1):3,(c:1,d:0.0):3);"
    assert contents(tp.as_tree(biopythons_nexus(text))) == contents(tp.as_tree(by_dendropy(text)))
    with pytest.warns(UserWarning, match="above 'd' have no length"):
        tp.as_tree(biopythons_nexus("((a:0,b:1):3,(c:1,d):3);"))


def test_supports_that_biopython_takes_for_lengths_are_supports():
    with pytest.warns(UserWarning, match="read as supports"):
        tree = tp.as_tree(biopythons_nexus("((a,b)40,(c,d)90);"))
    assert tree.to_newick() == "((a,b)40,(c,d)90);"


@pytest.mark.parametrize("label", ["'[q1=0.4;pp1=0.5]'", "80/0.5[&rate=1]"])
def test_labels_survive_biopythons_nexus_parser(label):
    assert tp.as_tree(biopythons_nexus(f"((a:1,b:1){label}:3,c:1);")).supports[3] == 0.5


def test_phyloxmls_supports_are_all_of_one_type():
    clades = pair("a", probability=0.9, bootstrap=40) + pair("b", bootstrap=95, probability=0.5)
    assert read_phyloxml(clades).supports[4:6].tolist() == [0.9, 0.5]
    assert read_phyloxml(clades + pair("c", bootstrap=70) + pair("d")).supports[8:11].tolist() == [40, 95, 70]


def test_a_clade_with_only_another_type_has_no_support_and_draws_a_warning():
    tree = read_phyloxml(pair("a", bootstrap=90) + pair("b", probability=0.5))
    assert np.isnan(tree.supports[5])
    with pytest.warns(UserWarning, match="probability=0.5"):
        tp.prune(tree, k=2, loss="patristic", min_support=70)


def test_a_gene_tree_may_have_several_tips_of_one_species():
    tree = read_phyloxml(gene("Mus", "Hba") + gene("Mus", "Hbb") + gene("Homo", "HBA") + gene("Bos") + gene("Bos"))
    assert tree.keys[:5].tolist() == ["Hba", "Hbb", "Homo", ("node", 4), ("node", 5)]


def test_dendropys_labels_on_edges_are_supports():
    theirs = dendropy.Tree.get(data=SUPPORTED, schema="newick", is_assign_internal_labels_to_edges=True)
    assert contents(tp.as_tree(theirs)) == contents(tp.Tree.from_newick(SUPPORTED))


@pytest.mark.parametrize(
    "put",
    [
        lambda node, value: node.edge.annotations.add_new("posterior", value),
        lambda node, value: node.edge.comments.append(f"&support={value}"),
        lambda node, value: setattr(node.edge, "support", value),
        lambda node, value: setattr(node, "support", value),
    ],
)
def test_dendropys_supports_are_found_wherever_it_keeps_them(put):
    theirs = by_dendropy("((a:1,b:1):3,(c:1,d:1):3);")
    for node, value in zip(theirs.seed_node.child_nodes(), (40, 90)):
        put(node, value)
    assert contents(tp.as_tree(theirs)) == contents(tp.Tree.from_newick(SUPPORTED))
