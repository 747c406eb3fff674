"""From a file to a tree, and matching its leaves to a table's rows."""

from __future__ import annotations

from collections import Counter, defaultdict

from ..._pruning.adapt import as_tree
from ..._support.arrays import Array
from ..._support.errors import TreePruneError, count_of, did_you_mean
from ..._support.messages import message
from ..._trees.readers.statements import is_nexus
from ..._trees.tree import Tree, newick_with_names, with_notes
from ..console import listing, say
from .cells import all_composed, composed
from .delimited import Text, split_text
from .grid import Grid
from .items import Items
from .opening import Newick, display_name, read_file
from .settings import Settings
from .table_items import read_table

_NAMES_SHOWN = 100
# Looking for a close name among more would be slow.
_NAMES_COMPARED = 5000
# No such row is a first merge, which in SciPy's form has 2 leaves, and in R's and MATLAB's has no id 0.
_PANDAS_HEADERS = (["0", "1", "2", "3"], ["0", "1", "2"], ["", "0", "1", "2"])


def read_newick(content: Newick, name: str, index: int | None) -> Tree:
    read = Tree.from_nexus if is_nexus(content.text) else Tree.from_newick
    try:
        tree = read(content.text, index)
    except TreePruneError as error:
        raise TreePruneError(message("{}: {}", name, error)) from None
    say(f"Read a tree of {tree.n_leaves:,} leaves from {name}.")
    return tree


def rooted(tree: Tree, ids: list[str], root: str | None) -> Tree:
    """The tree, rooted as --root says. `ids` name its leaves."""
    if root is None:
        return tree
    if root == "as-is":
        return with_notes(tree, looks_unrooted=False)
    if root == "midpoint":
        return tree.rerooted()

    leaf_of = {name: leaf for leaf, name in enumerate(ids)}
    names = [root] if root in leaf_of else [name.strip() for name in root.split(",")]
    spelling = respellings(names, ids)
    outgroup = []
    for name in names:
        leaf = leaf_of.get(spelling.get(name, name))
        if leaf is None:
            hint = did_you_mean(name, ["midpoint", "as-is", *ids[:_NAMES_COMPARED]])
            raise TreePruneError(f"--root: no leaf is called {name!r}.{hint}")
        outgroup.append(leaf)
    return tree.rerooted(tree.keys[outgroup].tolist())


def respellings(names: list[str], known: list[str]) -> dict[str, str]:
    """Match each unknown name to the one known name that differs only in underscores, spaces or Unicode form."""
    unknown = _by_underscored(set(names) - set(known))
    unused = _by_underscored(set(known) - set(names))
    return {alike[0]: unused[key][0] for key, alike in unknown.items() if len(alike) == len(unused[key]) == 1}


def _by_underscored(names: set[str]) -> defaultdict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[composed(name).replace(" ", "_")].append(name)
    return groups


def leaf_ids(tree: Tree) -> list[str]:
    """The leaves' names. One that has none is called by its place."""
    return [key if isinstance(key, str) else f"(node {key[1]})" for key in tree.keys[: tree.n_leaves]]


def newick_with_ids(tree: Tree, ids: list[str]) -> str:
    # A leaf that had no name in its file still has none.
    names = [key if isinstance(key, tuple) else name for key, name in zip(tree.keys.tolist(), ids)]
    return newick_with_names(tree, [*names, *tree.keys[tree.n_leaves :].tolist()])


def repeated_ids(ids: list[str]) -> list[str]:
    ids = all_composed(ids)
    if len(set(ids)) == len(ids):
        return []
    return [name for name, count in Counter(ids).items() if count > 1]


def read_tree_for(
    items: Items, path: str, settings: Settings, distances: bool, index: int | None
) -> tuple[Tree, Items]:
    """Read the tree of --tree. Return it with its leaves in the items' order, and the items that are in it."""
    name = display_name(path)
    content = read_file(path, Settings(encoding=settings.encoding))
    if isinstance(content, Newick):
        if settings.id is None and items.has_unused_numbering:
            raise TreePruneError(
                "No column was taken as the ids, but one numbers the rows in another order. Name it with --id or, "
                "if the tree's leaves are the rows' positions, from 1, pass --id none."
            )
        return _match_by_name(read_newick(content, name, index), items, distances)

    if index is not None:
        raise TreePruneError(f"--tree-index has no use here: {name} is a linkage.")
    could_be_lineages = isinstance(content, Text | Grid)
    try:
        linkage = _linkage_in(content, settings)
        # A linkage has one row fewer than there are items.
        could_be_lineages = could_be_lineages and len(linkage) != len(items.ids) - 1
        tree = as_tree(linkage)
    except TreePruneError as error:
        hint = " If it is a table of lineages, name their columns with --hierarchy." if could_be_lineages else ""
        raise TreePruneError(message("{} was read as a linkage: {}{}", name, error, hint)) from None
    if tree.n_leaves != len(items.ids):
        raise TreePruneError(
            f"The linkage in {name} has {tree.n_leaves:,} leaves, but there are {len(items.ids):,} rows."
        )
    say(f"The linkage in {name} has no names, so its leaves are the rows in order.")
    return tree, items


def _linkage_in(content: Array | Text | Grid, settings: Settings) -> Array:
    if isinstance(content, Text):
        content = split_text(content, Settings())
    if not isinstance(content, Grid):
        return content
    has_header = True if content.rows[0].cells in _PANDAS_HEADERS else None
    # R numbers the rows even without a header. No first merge of any form joins the id 1 to a negative one.
    first_row = content.rows[0]
    is_numbered = first_row.cell(0) == "1" and first_row.cell(1).startswith("-") and first_row.width == 4
    id_column = "1" if is_numbered else None
    return read_table(content, Settings(header=has_header, decimal=settings.decimal, id=id_column)).values


def _match_by_name(tree: Tree, items: Items, distances: bool) -> tuple[Tree, Items]:
    leaves = leaf_ids(tree)
    spelling = respellings(leaves, items.ids)
    if respaced := [name for name, known in spelling.items() if composed(name) != composed(known)]:
        say(f"Matched {count_of(len(respaced), 'name')} by reading underscores as spaces, such as {min(respaced)}.")
    leaves = [spelling.get(name, name) for name in leaves]
    in_tree = set(leaves)
    in_table = set(items.ids)
    without_leaf = [name for name in items.ids if name not in in_tree]
    without_row = [name for name in leaves if name not in in_table]
    if without_row:
        raise _mismatch_error(without_row, without_leaf)

    rows = [row for row, name in enumerate(items.ids) if name in in_tree]
    ids = [items.ids[row] for row in rows]
    if repeated := repeated_ids(ids):
        raise TreePruneError(f"To match the tree, each id must have one row, but these repeat: {listing(repeated)}.")
    if without_leaf:
        left_out = listing(without_leaf, _NAMES_SHOWN)
        say(f"Used {count_of(len(rows), 'row')}. Left out {len(without_leaf):,} not in the tree: {left_out}.")
        items = items.only_rows(rows, distances)
    key_of = dict(zip(leaves, tree.keys))
    return as_tree(tree, leaves=[key_of[name] for name in ids]), items


def _mismatch_error(without_row: list[str], without_leaf: list[str]) -> TreePruneError:
    lines = [
        "The rows do not match the tree.",
        f"In the tree, but with no row ({len(without_row):,}): {listing(without_row, _NAMES_SHOWN)}.",
        f"With a row, but not in the tree ({len(without_leaf):,}): {listing(without_leaf, _NAMES_SHOWN) or 'none'}.",
    ]
    if {name.replace(" ", "_") for name in without_leaf} & set(without_row):
        lines.append("Some differ only in spaces and underscores, but in more than one way.")
    return TreePruneError("\n".join(lines))
