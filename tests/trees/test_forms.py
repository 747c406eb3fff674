"""Each form of Newick and Nexus is read at any size, and gives a tree or a TreePruneError when it is damaged."""

import warnings
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from phylo_samples import by_dendropy, contents
from treeprune._cli.files.opening import Newick, read_file
from treeprune._cli.files.settings import Settings


def newick(n_tips, tip="t{i}:1", clade="{support}:2"):
    """A balanced tree. The templates get a tip's number, a clade's support, and the number of the edge."""
    edges = count()

    def write(first, last):
        if first == last:
            return tip.format(i=first, edge=next(edges))
        middle = (first + last) // 2
        below = f"({write(first, middle)},{write(middle + 1, last)})"
        if last - first + 1 == n_tips:
            return below
        return below + clade.format(support=middle % 100 + 1, edge=next(edges))

    return write(1, n_tips) + ";"


def for_each_tip(n_tips, template, separator=" "):
    return separator.join(template.format(i=i) for i in range(1, n_tips + 1))


def nexus(n_tips, blocks="", commands="", tip="{i}:1", clade="{support}:2"):
    return f"#NEXUS\n{blocks}\nbegin trees;\n{commands}\ntree one = [&R] {newick(n_tips, tip, clade)}\nend;\n"


def taxa_block(n_tips, title, template):
    return f"begin taxa; title {title}; dimensions ntax={n_tips}; taxlabels {for_each_tip(n_tips, template)}; end;\n"


def data_block(n_tips, settings, *rows):
    matrix = "\n\n".join(for_each_tip(n_tips, row, "\n") for row in rows)
    return f"begin data; dimensions ntax={n_tips} nchar=4; format {settings};\nmatrix\n{matrix}\n;\nend;"


FORMS = {
    "plain": newick,
    "counted": lambda n: f" {n} 1\n{newick(n)}",
    "hash lines": lambda n: f"# it's rooted;\n# (really)\n{newick(n)}\n",
    "iq-tree": lambda n: newick(n, clade="80.5/{support}:2"),
    "raxml": lambda n: newick(n, clade=":2[{support}]"),
    "nhx": lambda n: newick(n, clade=":2[&&NHX:D=N:B={support}]"),
    "gtdb": lambda n: newick(n, clade="'{support}.0:g__A{edge}; s__A b':2"),
    "astral": lambda n: newick(n, clade="'[q1=0.4;pp1={support};pp2=0.1]':2"),
    "jplace": lambda n: newick(n, "t{i}:1{{{edge}}}", "{support}:2{{{edge}}}"),
    "old jplace": lambda n: newick(n, "t{i}:1[{edge}]", "{support}:2[{edge}]"),
    "beast": lambda n: nexus(n, tip="t{i}[&rate=1]:1", clade="[&range={{1,2}},posterior={support}]:2"),
    "translated": lambda n: nexus(n, commands=f"translate {for_each_tip(n + 100, '{i} t{i}', ',')};"),
    "other case": lambda n: nexus(n, commands=f"translate {for_each_tip(n, 'X{i} t{i}', ',')};", tip="x{i}:1"),
    "linked": lambda n: nexus(n, taxa_block(n, "A", "t{i}") + taxa_block(n, "B", "u{i}"), "link taxa = A;"),
    "data": lambda n: nexus(n, data_block(n, "datatype=dna", "t{i} A{{CG}}\nGT")),
    "interleaved": lambda n: nexus(n, data_block(n, "datatype=dna interleave", "t{i} AC", "t{i} GT")),
}
SCRAPS = [*"();,:'\"[]{}=&#/-.1e \n\ufeff\u00b2", "", "1e999", "nan", "end;", "begin data;", "link taxa=", "matrix "]


def read(text):
    return tp.Tree.from_nexus(text) if text.startswith("#NEXUS") else tp.Tree.from_newick(text)


@pytest.mark.parametrize("n_tips", [4, 51, 400, 4000])
@pytest.mark.slow
def test_each_form_is_the_same_tree_at_any_size(tmp_path, n_tips):
    expected = contents(tp.as_tree(by_dendropy(newick(n_tips))))
    file = tmp_path / "tree.txt"
    for name, form in FORMS.items():
        file.write_text(form(n_tips))
        content = read_file(str(file), Settings())
        assert isinstance(content, Newick), name
        assert contents(read(content.text)) == expected, name


@pytest.mark.parametrize("form", FORMS)
@given(st.sampled_from([4, 9, 40]), st.randoms(use_true_random=False))
@pytest.mark.slow
def test_damaged_text_gives_a_tree_or_a_treepruneerror(form, n_tips, random):
    text = FORMS[form](n_tips)
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(text))
        stop = start + random.choice([0, 0, 1, 1, 5, len(text)])
        text = text[:start] + random.choice(SCRAPS) + text[stop:]
    with warnings.catch_warnings(), suppress(tp.TreePruneError):
        warnings.simplefilter("ignore", UserWarning)
        tree = read(text)
        assert np.all(tree.parents[:-1] > np.arange(tree.root))
        assert len(set(tree.keys.tolist())) == tree.n_nodes
        tp.prune(tree, loss="patristic", min_support=50, alpha=1)
