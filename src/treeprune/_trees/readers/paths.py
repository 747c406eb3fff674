"""The reader for paths, such as the rows of a taxonomy.

Each distinct beginning of a path is an inner node, and each row is a leaf below the node of its whole path. A path
that is shorter than the longest gets one more node, so that every leaf hangs below a node of height 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, Bools, Ints, is_instance, is_pandas, object_array
from ..._support.errors import TreePruneError, show, show_some, warn
from ..._support.memory import require_room
from ..._support.messages import message
from ..._warnings import plain_spellings, show_both
from ..ids import names_of_rows
from ..keys import FilledLevels, Levels, make_keys
from ..structure import Structure
from .path_levels import (
    MISSING,
    Level,
    SplitPaths,
    bare_prefixes,
    has_confidences,
    has_prefixed_names,
    split_paths,
    with_missing,
    without_confidences,
)

# A node's key holds all its levels, so the keys of one path grow with the square of its length. Together they may
# hold this many levels or, if that is more, this many times as many as the paths do.
_MOST_LEVELS_IN_KEYS = 50_000_000
_MOST_GROWTH = 100
_BYTES_PER_LEVEL = 8


@dataclass(frozen=True)
class _KeyedRank:
    """The inner nodes of one height. Nodes are numbered from the root down, rank by rank."""

    height: int
    keys: list[Levels]
    parents: Ints
    first_rows: Ints


class Reading(NamedTuple):
    """How a tree's paths were read, so that new ones can be read in the same way."""

    separator: str | None
    widths: tuple[int, ...] | None
    taxonomy: bool | None
    had_confidences: bool
    titles: tuple[str, ...] | None  # of a DataFrame's columns


def read_paths(
    paths: Any, separator: str | None, widths: Any, taxonomy: bool | None, subtotals: bool | None
) -> Structure:
    for name, value in (("taxonomy", taxonomy), ("subtotals", subtotals)):
        if value is not None and not isinstance(value, bool | np.bool_):
            raise TreePruneError(message("`{}` must be True, False or None; got {}.", name, show(value)))
    split, written = read_as_written(paths, separator, widths, taxonomy)
    if split.widths is not None and written.ranks and not split.depths_used:
        raise TreePruneError(message("No code has {} characters, the first of `widths`.", split.widths[0]))
    is_kept = ~written.is_extended() if subtotals else np.ones(split.n_rows, bool)
    nodes = _nodes_of_tree(split, written, taxonomy, is_kept)
    if not nodes.ranks:
        raise TreePruneError("Every path is empty, so there is no hierarchy.")
    ranks, ends = _with_keys(nodes)

    _warn_if_unsplit(nodes, split.doubt)
    if subtotals is None:
        _warn_if_subtotals(written)
    _warn_of_near_equal_siblings(nodes)

    labels = _distinct_labels(paths)
    leaf_keys = np.flatnonzero(is_kept).astype(object) if labels is None else labels[is_kept]
    titles = tuple(map(str, paths.columns)) if is_instance(paths, "pandas", "DataFrame") else None
    reading = Reading(separator, split.widths, taxonomy, split.had_confidences, titles)
    structure = replace(_with_leaves_first(ranks, ends, leaf_keys), reading=tuple(reading))
    if not is_kept.all():
        structure = replace(structure, kept_rows=is_kept)
    if labels is not None:
        _require_distinct_keys(structure)
        return structure
    row_labels = names_of_rows(paths)
    if row_labels is None:
        import pandas as pd

        # Data whose index has these numbers in another order then draws a warning.
        row_labels = pd.RangeIndex(split.n_rows)
    return replace(structure, matching="position", row_labels=row_labels)


def read_as_written(
    paths: Any, separator: str | None, widths: Any, taxonomy: bool | None = None
) -> tuple[SplitPaths, PathNodes]:
    """Return the levels and their nodes, with bare prefixes and whole codes. Subtotals are told from these.

    So "f__A;g__", which holds what is left of a family, is no subtotal of "f__A;g__B", and the code 3112 is one of
    311211 even where the tree has no level between them.
    """
    split = split_paths(paths, separator, widths)
    if taxonomy or (taxonomy is None and split.levels and has_confidences(split.levels)):
        split = replace(split, levels=without_confidences(split.levels), had_confidences=True)
    return split, _find_nodes(split.levels, split.n_rows)


def _nodes_of_tree(split: SplitPaths, written: PathNodes, taxonomy: bool | None, is_kept: Bools) -> PathNodes:
    """Return the nodes of the kept rows, without the levels that were written but are no part of the tree."""
    levels = _levels_of_tree(split, taxonomy)
    if not is_kept.all():
        levels = [level.of_rows(is_kept) for level in levels]
    if levels is split.levels:
        return written
    return _find_nodes(levels, int(is_kept.sum()))


def read_new_paths(paths: Any, reading: Reading, own_levels: Array) -> PathNodes:
    """Read paths as a tree's own were read. `own_levels` has the last level of each of that tree's nodes."""
    if reading.titles is not None and is_instance(paths, "pandas", "DataFrame"):
        titles = list(map(str, paths.columns))
        if all(titles.count(title) == 1 for title in reading.titles):
            paths = paths.iloc[:, [titles.index(title) for title in reading.titles]]
        elif titles not in (list(reading.titles[: len(titles)]), list(map(str, range(len(titles))))):
            warn(
                f"The tree's levels were the columns {show_some(reading.titles)}, and these paths have "
                f"{show_some(titles)}. They are taken by position. Give them the same names."
            )
    split = split_paths(paths, reading.separator, reading.widths)
    if split.had_numbers and any(str(level).startswith("0") for level in own_levels):
        warn("Some of the tree's codes start with 0, and these are numbers, which have lost that. Read them as text.")
    if reading.had_confidences:
        split = replace(split, levels=without_confidences(split.levels))
    drops_prefixes = reading.taxonomy
    if drops_prefixes is None:
        drops_prefixes = bool(bare_prefixes(split.levels)) and has_prefixed_names([own_levels])
    return _find_nodes(_levels_of_tree(split, drops_prefixes), split.n_rows)


def _levels_of_tree(split: SplitPaths, taxonomy: bool | None) -> list[Level]:
    """Return the levels without what was written, but is no part of the tree."""
    levels = split.levels
    if split.depths_used is not None:
        levels = [levels[depth] for depth in split.depths_used]
    if taxonomy or taxonomy is None:
        prefixes = bare_prefixes(levels)
        if prefixes and (taxonomy or has_prefixed_names([level.values for level in levels])):
            levels = with_missing(levels, prefixes)
    return levels


def _with_keys(nodes: PathNodes) -> tuple[list[_KeyedRank], Ints]:
    """Return the ranks from the root down, and last the nodes for short paths; and the node above each row."""
    n_levels = len(nodes.ranks)
    short_rows = np.flatnonzero(nodes.lengths < n_levels)
    groups, firsts = _group_pairs(nodes.ends[short_rows], np.zeros_like(short_rows))
    _require_room_for_keys(nodes, n_filled=len(firsts))

    keys = [Levels()]
    ranks = [_KeyedRank(n_levels + 1, keys=[Levels()], parents=np.array([-1]), first_rows=np.array([0]))]
    for depth, rank in enumerate(nodes.ranks):
        parents_and_values = zip(rank.parents.tolist(), rank.values)
        new_keys = make_keys(Levels, ((*keys[parent], value) for parent, value in parents_and_values))
        ranks.append(_KeyedRank(n_levels - depth, new_keys, rank.parents, rank.first_rows))
        keys += new_keys

    first_rows = short_rows[firsts]
    parents = nodes.ends[first_rows]
    short_paths = [keys[parent] for parent in parents.tolist()]
    filled_keys = make_keys(FilledLevels, (path + (None,) * (n_levels - len(path)) for path in short_paths))
    ranks.append(_KeyedRank(1, filled_keys, parents, first_rows))
    ends = nodes.ends.copy()
    ends[short_rows] = len(keys) + groups
    return ranks, ends


def _require_room_for_keys(nodes: PathNodes, n_filled: int) -> None:
    n_levels = len(nodes.ranks)
    n_in_keys = n_filled * n_levels + sum(depth * len(rank.parents) for depth, rank in enumerate(nodes.ranks, 1))
    limit = max(_MOST_LEVELS_IN_KEYS, _MOST_GROWTH * int(nodes.lengths.sum()))
    advice = "Shorten the paths, or use Tree.from_parents."
    if n_in_keys > limit:
        raise TreePruneError(
            f"Each node's key holds its whole path. With paths of up to {n_levels:,} levels, the keys would hold "
            f"{n_in_keys:,} levels, and the limit is {limit:,}. {advice}"
        )
    require_room(_BYTES_PER_LEVEL * n_in_keys, f"Making the keys of {nodes.n_nodes:,} nodes", advice)


def _with_leaves_first(ranks: list[_KeyedRank], ends: Ints, leaf_keys: Array) -> Structure:
    """Number the leaves first, and then the inner nodes backward. Siblings go by their first rows."""
    n_leaves = len(ends)
    rows = np.arange(n_leaves)
    inner_parents = np.concatenate([rank.parents for rank in ranks])[::-1]
    first_rows = np.concatenate([rank.first_rows for rank in ranks])[::-1]
    inner_heights = np.repeat([rank.height for rank in ranks], [len(rank.keys) for rank in ranks])[::-1]
    inner_keys = object_array([key for rank in ranks for key in rank.keys])[::-1]

    root = n_leaves + len(inner_parents) - 1
    parents = root - np.concatenate([ends, inner_parents])
    parents[root] = -1
    below_root = parents[:root]
    by_parent_and_row = below_root * n_leaves + np.concatenate([rows, first_rows[:-1]])
    return Structure(
        n_leaves=n_leaves,
        parents=parents,
        offsets=np.append(0, np.cumsum(np.bincount(below_root, minlength=root + 1))),
        children=np.argsort(by_parent_and_row),
        heights=np.concatenate([np.zeros(n_leaves), inner_heights]),
        keys=np.concatenate([leaf_keys, inner_keys]),
        matching="order",
    )


def _distinct_labels(paths: Any) -> Array | None:
    """Return the rows' labels, if those can serve as keys."""
    if isinstance(paths, Mapping):
        return object_array(list(paths))
    if not is_pandas(paths):
        return None
    index = paths.index
    if is_instance(index, "pandas", "MultiIndex") or not index.is_unique or index.hasnans:
        return None
    return object_array(index.tolist())


def _require_distinct_keys(structure: Structure) -> None:
    labels = structure.all_keys[: structure.n_leaves]
    if not any(issubclass(kind, tuple) for kind in set(map(type, labels))):
        return
    inner_keys = set(structure.all_keys[structure.n_leaves :])
    clashing = [label for label in labels if label in inner_keys]
    if clashing:
        raise TreePruneError(
            f"The row labels {show_some(clashing)} are paths too, and so the keys of inner nodes. Pass a plain list."
        )


# From levels to nodes: one for each distinct beginning of a path.

_NEARLY_ALL = 0.9
# A single short path is no sign of subtotals.
_LEAST_SUBTOTALS = 2


@dataclass(frozen=True)
class Rank:
    """The nodes of one depth: each one's parent, its first row, and the last level of its path."""

    parents: Ints
    first_rows: Ints
    values: Array


@dataclass(frozen=True)
class PathNodes:
    """The root is node 0, and the others are numbered rank by rank. Row i's path has `lengths[i]` levels."""

    ranks: list[Rank]  # below the root
    lengths: Ints
    ends: Ints  # the node of each row's whole path

    @property
    def n_nodes(self) -> int:
        return 1 + sum(len(rank.parents) for rank in self.ranks)

    def has_children(self) -> Bools:
        has_children = np.zeros(self.n_nodes, bool)
        for rank in self.ranks:
            has_children[rank.parents] = True
        return has_children

    def is_extended(self) -> Bools:
        """Tell for each row whether another row's path goes on from its own."""
        return self.has_children()[self.ends]

    def has_rows_for_all_ranks(self) -> bool:
        """Tell whether nearly every inner node has a row of its own. The root seldom has, and does not count."""
        has_row = np.zeros(self.n_nodes, bool)
        has_row[self.ends] = True
        is_inner = self.has_children()
        is_inner[0] = False
        n_with_row = np.count_nonzero(has_row & is_inner)
        return bool(n_with_row >= max(_LEAST_SUBTOTALS, _NEARLY_ALL * is_inner.sum()))

    def sums_below(self, values: Array) -> Array:
        """Return for each node the sum of the values, one row for each path, whose paths end at or below it."""
        sums = np.zeros((self.n_nodes, values.shape[1]))
        np.add.at(sums, self.ends, values)
        stop = self.n_nodes
        for rank in reversed(self.ranks):
            start = stop - len(rank.parents)
            np.add.at(sums[:start], rank.parents, sums[start:stop])
            stop = start
        return sums


def _find_nodes(levels: list[Level], n_rows: int) -> PathNodes:
    """Missing levels at a path's end are no part of it."""
    lengths = np.zeros(n_rows, np.int64)
    for length, level in enumerate(levels, 1):
        lengths[level.rows[level.codes != MISSING]] = length

    ranks = []
    n_nodes = 1
    # The deepest node that each row has reached so far.
    reached = np.zeros(n_rows, np.int64)
    for depth, level in enumerate(levels[: lengths.max()]):
        places = np.flatnonzero(lengths[level.rows] > depth)
        rows = level.rows[places]
        groups, firsts = _group_pairs(reached[rows], level.codes[places])
        ranks.append(Rank(reached[rows[firsts]], rows[firsts], level.values_at(places[firsts])))
        reached[rows] = n_nodes + groups
        n_nodes += len(firsts)
    return PathNodes(ranks, lengths, reached)


def _group_pairs(nodes: Ints, codes: Ints) -> tuple[Ints, Ints]:
    """Number the distinct pairs by first appearance. Return each pair's number, and where each number first is."""
    import pandas as pd

    n_codes = codes.max(initial=0) - MISSING + 1
    groups, _ = pd.factorize(nodes * n_codes + (codes - MISSING))
    highest_so_far = np.maximum.accumulate(groups)
    return groups, np.flatnonzero(np.diff(highest_so_far, prepend=-1))


# Warnings of paths that were probably not read as they were meant.

# Fewer rows all differ too easily by chance.
_LEAST_ROWS_TO_BE_FLAT = 5
_PAIRS_SHOWN = 3


def _warn_if_unsplit(nodes: PathNodes, doubt: str | None) -> None:
    """Warn once of paths that stayed in one piece. `doubt` is what their text suggested, if anything."""
    names = nodes.ranks[0].values
    n_paths = np.count_nonzero(nodes.lengths)
    is_flat = len(nodes.ranks) == 1 and n_paths >= _LEAST_ROWS_TO_BE_FLAT and len(names) >= _NEARLY_ALL * n_paths
    for_codes = message(
        "If they are codes whose first characters are the levels, pass the likes of `widths=[2, 3, 4]`."
    )
    if is_flat and doubt:
        warn(message("{} Nearly all paths differ, so the tree is flat. {}", doubt, for_codes))
    elif is_flat:
        template = (
            "Each path, such as {}, has one level, and nearly all differ, so the tree is flat. "
            "If some mark parts their levels, pass it as `separator`. {}"
        )
        warn(message(template, show(names[0]), for_codes))
    elif doubt:
        warn(doubt)


def _warn_if_subtotals(nodes: PathNodes) -> None:
    if nodes.has_rows_for_all_ranks():
        template = (
            "Nearly every inner node has a row of its own. If those {:,} rows are subtotals, each count is used once "
            "for every rank: pass `subtotals=True` to leave them out. If they are not, pass `subtotals=False`."
        )
        warn(message(template, int(nodes.is_extended().sum())))


def _warn_of_near_equal_siblings(nodes: PathNodes) -> None:
    """They stay apart, since A and a can be two alleles, or two folders."""
    import pandas as pd

    pairs: list[tuple[str, str]] = []
    for rank in nodes.ranks:
        is_text = np.array([isinstance(value, str) for value in rank.values.tolist()])
        names = rank.values[is_text]
        spellings, _ = pd.factorize(object_array(plain_spellings(names.tolist())))
        groups, firsts = _group_pairs(rank.parents[is_text], spellings)
        first_alike = firsts[groups]
        repeats = np.flatnonzero(first_alike != np.arange(len(names)))
        pairs += zip(names[first_alike[repeats]], names[repeats])
    if not pairs:
        return
    shown = "; ".join(show_both(*pair) for pair in pairs[:_PAIRS_SHOWN])
    if len(pairs) > _PAIRS_SHOWN:
        shown += f"; and {len(pairs) - _PAIRS_SHOWN:,} more"
    warn(
        f"Some siblings are spelt nearly alike, and are separate nodes: {shown}. "
        "If two are the same, spell them in one way."
    )
