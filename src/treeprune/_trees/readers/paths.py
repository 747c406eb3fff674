"""The reader for paths, such as the rows of a taxonomy.

Each distinct beginning of a path is an inner node, and each row is a leaf below the node of its whole path. A path
that is shorter than the longest gets one more node, so that every leaf hangs below a node of height 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support.arrays import Array, Ints, object_array
from ..._support.errors import TreePruneError, show_some
from ..._support.foreign import is_instance, is_pandas
from ..._warnings.row_order import labels_to_keep
from ..keys import FilledLevels, Levels, make_keys
from ..structure import Structure
from .path_levels import MISSING, Level, read_levels


@dataclass(frozen=True)
class _Rank:
    """The inner nodes of one height. Nodes are numbered from the root down, rank by rank."""

    height: int
    keys: list[Levels]
    parents: Ints
    first_rows: Ints


def read_paths(paths: Any, separator: str | None) -> Structure:
    levels = read_levels(paths, separator)
    lengths = _path_lengths(levels)
    ranks, ends = _inner_nodes(levels[: lengths.max()], lengths)
    labels = _distinct_labels(paths)
    structure = _with_leaves_first(ranks, ends, labels)
    if labels is not None:
        _require_distinct_keys(structure)
        return structure
    row_labels = paths if is_instance(paths, "pandas", "MultiIndex") else labels_to_keep(paths)
    if row_labels is None:
        # Data whose index has these numbers in another order then draws a warning.
        row_labels = range(structure.n_leaves)
    return replace(structure, matching="position", row_labels=row_labels)


def _path_lengths(levels: list[Level]) -> Ints:
    """Return each row's number of levels, without the missing ones at its end."""
    if not any((level.codes != MISSING).any() for level in levels):
        raise TreePruneError("Every path is empty, so there is no hierarchy.")
    lengths = np.zeros(len(levels[0].codes), np.int64)
    for length, level in enumerate(levels, 1):
        lengths[level.codes != MISSING] = length
    return lengths


def _inner_nodes(levels: list[Level], lengths: Ints) -> tuple[list[_Rank], Ints]:
    """Return the ranks from the root down, and the node that each row hangs below."""
    n_levels = len(levels)
    ranks = [_Rank(n_levels + 1, keys=[Levels()], parents=np.array([-1]), first_rows=np.array([0]))]
    keys = [Levels()]
    # The deepest node that each row has reached so far.
    reached = np.zeros(len(lengths), np.int64)

    def add_rank(rows: Ints, codes: Ints) -> tuple[Ints, Ints]:
        """Give these rows one new node for each distinct pair of node and code. Return its first row and parent."""
        groups, first_places = _group(reached[rows], codes)
        first_rows = rows[first_places]
        parents = reached[first_rows]
        reached[rows] = len(keys) + groups
        return first_rows, parents

    for depth, level in enumerate(levels):
        rows = np.flatnonzero(lengths > depth)
        first_rows, parents = add_rank(rows, level.codes[rows])
        # The spare last value is for the code MISSING.
        values = np.append(level.values, np.array([None]))[level.codes[first_rows]]
        new_keys = make_keys(Levels, ((*keys[parent], value) for parent, value in zip(parents.tolist(), values)))
        ranks.append(_Rank(n_levels - depth, new_keys, parents, first_rows))
        keys += new_keys

    short_rows = np.flatnonzero(lengths < n_levels)
    first_rows, parents = add_rank(short_rows, np.full(len(short_rows), MISSING))
    short_paths = [keys[parent] for parent in parents.tolist()]
    filled_keys = make_keys(FilledLevels, (path + (None,) * (n_levels - len(path)) for path in short_paths))
    ranks.append(_Rank(1, filled_keys, parents, first_rows))
    return ranks, reached


def _group(nodes: Ints, codes: Ints) -> tuple[Ints, Ints]:
    """Number the distinct pairs by first appearance. Return each pair's number, and where each number first is."""
    import pandas as pd

    n_codes = codes.max(initial=0) - MISSING + 1
    groups, _ = pd.factorize(nodes * n_codes + (codes - MISSING))
    highest_so_far = np.maximum.accumulate(groups)
    return groups, np.flatnonzero(np.diff(highest_so_far, prepend=-1))


def _with_leaves_first(ranks: list[_Rank], ends: Ints, labels: Array | None) -> Structure:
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
        keys=np.concatenate([rows.astype(object) if labels is None else labels, inner_keys]),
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
