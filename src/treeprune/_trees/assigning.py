"""Following new paths through a hierarchy, to place them in its clusters."""

from __future__ import annotations

from collections.abc import Sized
from typing import Any

import numpy as np

from .._support.arrays import Bools, Ints, is_pandas, object_array
from .._support.errors import TreePruneError, show, warn
from .._support.kernel import kernel
from .folds import fold_up
from .ids import has_own_ids
from .keys import FilledLevels, Levels, Rest, level_name
from .readers.paths import PathNodes, Reading, read_new_paths
from .structure import Structure

# So many new paths that all begin unlike the tree's were more likely written in another way.
_MANY_STRANGERS = 10
_IDS_TO_LOOK_AT = 200
_KINDS = {Levels: 0, FilledLevels: 1, Rest: 2}


def assign(tree: Structure, labels: Ints, others: dict[int, int], paths: Any) -> Any:
    """Return a label for each path. `others` has the node of each cluster that is named "other", by its label."""
    if tree.reading is None:
        fault = "This tree does not come from Tree.from_paths, so it has no paths to follow."
        if tree.is_hierarchy:
            fault = "This tree has not kept how its paths were read, as in a pickle of 0.4.0. Read the paths again."
        raise TreePruneError(fault)
    assigned = np.empty(0, np.int64)
    if isinstance(paths, str) or not isinstance(paths, Sized) or len(paths) > 0:
        assigned = _labels_of_paths(_Hierarchy(tree), labels, others, paths)
    if not is_pandas(paths):
        return assigned
    import pandas as pd

    return pd.Series(assigned, paths.index, name="cluster")


def warn_if_ids_are_paths(tree: Structure, ids: Any, argument: str) -> None:
    """Warn of values that go by position, though their first ids are the paths of other rows."""
    if tree.reading is None or tree.kept_rows is not None or has_own_ids(tree.row_labels) or not has_own_ids(ids):
        return
    reading = Reading(*tree.reading)
    is_written_as_paths = ids.nlevels > 1 or reading.separator is not None or reading.widths is not None
    if not is_written_as_paths or len(ids) != tree.n_leaves:
        return
    try:
        new = read_new_paths(ids[:_IDS_TO_LOOK_AT], reading._replace(taxonomy=bool(reading.taxonomy)), np.empty(0))
    except TreePruneError:
        return
    hierarchy = _Hierarchy(tree)
    reached, is_known = hierarchy.follow(new)
    holders = np.where(is_known, hierarchy.holders[reached], -1)[new.ends]
    if holders.min() >= 0 and (holders != hierarchy.parents[: len(holders)]).any():
        warn(
            f"The ids of {argument} are this tree's paths, but in another order. The rows are taken by position, and "
            "go to the wrong leaves. Build the tree from that index, as in Tree.from_paths(values.index.to_series())."
        )


class _Hierarchy:
    """A tree from paths, in which a rest counts as the node that it is the rest of."""

    def __init__(self, tree: Structure) -> None:
        self.tree = tree
        inner = np.arange(tree.n_leaves, tree.n_nodes)
        keys = tree.all_keys[tree.n_leaves :]
        kinds = np.array([_KINDS[type(key)] for key in keys])
        # A node's rests come just before it.
        whole_inner = inner[kinds != _KINDS[Rest]]
        self.wholes = np.append(np.arange(tree.n_leaves), whole_inner[np.searchsorted(whole_inner, inner)])
        self.parents = np.append(self.wholes[tree.parents[:-1]], -1)

        # The nodes that a level leads to, and that level.
        self.steps = inner[kinds == _KINDS[Levels]][:-1]
        self.levels = object_array([key[-1] for key in tree.all_keys[self.steps]])
        # For each node, the node above the rows whose paths end there; or -1.
        self.holders = np.where(np.asarray(tree.heights) == 1, np.arange(tree.n_nodes), -1)
        filled = inner[kinds == _KINDS[FilledLevels]]
        self.holders[self.parents[filled]] = filled

    def follow(self, new: PathNodes) -> tuple[Ints, Bools]:
        """Return how far the tree knows each node of the new paths, and whether it knows it whole."""
        reached = np.full(new.n_nodes, self.tree.root)
        is_known = np.ones(new.n_nodes, bool)
        child_at = dict(zip(zip(self.parents[self.steps].tolist(), self.levels), self.steps.tolist()))
        own_kinds = set(map(type, self.levels))
        by_name = None
        start = 1
        for rank in new.ranks:
            parents = np.where(is_known[rank.parents], reached[rank.parents], -1).tolist()
            children = np.array([child_at.get(step, -1) for step in zip(parents, rank.values)], np.int64)
            if len(own_kinds | set(map(type, rank.values))) > 1:
                # The level 7 is also "7", as ids are.
                by_name = by_name or {(parent, level_name(level)): node for (parent, level), node in child_at.items()}
                for place in np.flatnonzero(children < 0):
                    children[place] = by_name.get((parents[place], level_name(rank.values[place])), -1)
            own = slice(start, start + len(children))
            is_known[own] = children >= 0
            reached[own] = np.where(children >= 0, children, reached[rank.parents])
            start = own.stop
        return reached, is_known


def _labels_of_paths(hierarchy: _Hierarchy, labels: Ints, others: dict[int, int], paths: Any) -> Ints:
    tree = hierarchy.tree
    new = read_new_paths(paths, Reading(*tree.reading or ()), hierarchy.levels)
    reached, is_known = hierarchy.follow(new)
    if (reached == tree.root).all() and len(np.unique(new.ends)) >= _MANY_STRANGERS:
        warn(
            f"None of these paths begins as the tree's do: {show(new.ranks[0].values[0])} is no first level, as "
            f"{show(hierarchy.levels[-1])} is. Write them as the tree's own were written."
        )

    # Each rule in turn overrides the one before.
    answers = _nearest_others(hierarchy, others)[reached]
    holders = np.where(is_known, hierarchy.holders[reached], -1)
    answers[holders >= 0] = _most_common_labels(hierarchy, labels)[holders[holders >= 0]]
    least, greatest = (fold_up(tree.offsets, tree.children, tree.n_leaves, labels, op) for op in ("min", "max"))
    is_in_one_cluster = (least == greatest) & (least >= 0)
    return np.where(is_in_one_cluster[reached], least[reached], answers)[new.ends]


def _nearest_others(hierarchy: _Hierarchy, others: dict[int, int]) -> Ints:
    """Return for each node its "other" cluster, or else that of the nearest ancestor which has one, or else -1."""
    nearest = np.full(hierarchy.tree.n_nodes + 1, -1)  # the spare last entry is for the root's parent
    # Of several at one node, the deepest has the least index, and is written last.
    for label, node in sorted(others.items(), key=lambda item: -item[1]):
        nearest[hierarchy.wholes[node]] = label
    _inherit(nearest, hierarchy.parents)
    return nearest


@kernel
def _inherit(labels: Ints, parents: Ints) -> None:
    for node in range(len(parents) - 1, -1, -1):
        if labels[node] < 0:
            labels[node] = labels[parents[node]]


def _most_common_labels(hierarchy: _Hierarchy, labels: Ints) -> Ints:
    """Return for each node that holds rows the cluster with most of them, or of several the first; -1 for none."""
    import pandas as pd

    n_labels = int(labels.max()) + 1
    is_clustered = labels >= 0
    holders = hierarchy.parents[: len(labels)][is_clustered]
    codes, pairs = pd.factorize(holders * n_labels + labels[is_clustered])
    pair_holders, pair_labels = np.divmod(pairs, max(n_labels, 1))
    order = np.lexsort((pair_labels, -np.bincount(codes), pair_holders))
    winners = order[np.diff(pair_holders[order], prepend=-1) != 0]
    most_common = np.full(hierarchy.tree.n_nodes, -1)
    most_common[pair_holders[winners]] = pair_labels[winners]
    return most_common
