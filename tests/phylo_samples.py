"""Phylogenies to test on, and what they hold, computed naively."""

from itertools import combinations
from pathlib import Path

import dendropy
import numpy as np
from hypothesis import strategies as st

from oracles import trees

UNROOTED = "(A:1,B:1,((C:1,D:1):9,(E:1,F:1):9):9);"


UNEVEN = "((a:0.005,b:0.035):0.1,(c:0.03,d:0.03):0.1);"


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


NEXUS = (Path(__file__).parent / "trees" / "translate.nex").read_text()
