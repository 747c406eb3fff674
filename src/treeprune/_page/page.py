"""What the page holds, and how it is put together. The types at the top of page.js describe the same content."""

from __future__ import annotations

import base64
import hashlib
import heapq
import json
import math
from collections import Counter
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import pairwise
from string import Template
from typing import Any

import numpy as np

from .._engine.cut import Cut, cluster_names, has_path_names
from .._layout import COLOURS, node_heights, node_places, wedge_bases
from .._support.arrays import Array, Bools, Ints
from .._support.errors import TreePruneError
from .._support.printing import number_style, would_run_as_formula
from .._trees.tree import Tree

_MOST_LEAVES = 1_000_000
_MOST_CLUSTERS = 200_000
_MOST_RUNS = 5_000_000
_MOST_BRANCHES = 1_000
# A cluster has one colour beside all its neighbours at every k, which takes more colours than one plot does.
_PALETTE = (*COLOURS, "#8860D0", "#8A9A1B", "#A9714B", "#D6336C", "#12A5B0", "#5C7CFA")
_SET_ASIDE = -1


def require_small_enough(n_leaves: int = 0, n_clusters: int = 0, n_runs: int = 0) -> None:
    limits = [
        (n_leaves, _MOST_LEAVES, "leaves", "Compare on a sample of the rows."),
        (n_clusters, _MOST_CLUSTERS, "clusters in all its cuts", "Compare at fewer or smaller k."),
        (n_runs, _MOST_RUNS, "runs of leaves that share a cluster", "Compare at fewer k, or fewer refined strategies."),
    ]
    for count, most, things, advice in limits:
        if count > most:
            raise TreePruneError(f"A page takes at most {most:,} {things}, and this comparison has more. {advice}")


@dataclass
class _Cluster:
    """A set of leaves. All cuts that have it share this record, which refers to other clusters by their numbers."""

    takes_over_from: int | None  # the strategy's cluster at the k before, if this is the largest part of it
    first_cut: list[int]  # the clusters of the first cut that has it
    neighbours: set[int] = field(default_factory=set)
    markers: list[list[str]] = field(default_factory=list)


class Page:
    """A page in the making. It takes the cuts by rising k, and keeps each as runs along the dendrogram's leaves."""

    def __init__(
        self, tree: Tree, strategies: tuple[str, ...], ks: list[int], names: Array, classes: tuple[Array, Ints] | None
    ) -> None:
        if np.shape(names) != (tree.n_leaves,):
            raise TreePruneError(f"names must have one value for each leaf; got shape {np.shape(names)}.")
        self.tree = tree
        self.ks = ks
        self.names = names
        self.class_names = None if classes is None else classes[0]
        self.class_codes = None if classes is None else classes[1]
        self.cuts: dict[str, dict[int, dict[str, Any]]] = {strategy: {} for strategy in strategies}
        self.clusters: list[_Cluster] = []
        self.numbers: dict[bytes, int] = {}  # of the clusters, by their runs
        self.single_runs: dict[int, Ints] = {}  # by number, the start and end of each cluster that is one run
        self.n_runs = 0
        self.is_cluster = np.zeros(tree.n_nodes, bool)

    def add(self, strategy: str, k: int, cut: Cut, agreement: float | None) -> dict[int, int]:
        """Take a cut. Return, by label, the numbers of its new clusters that are scattered over several runs."""
        starts, labels = _runs(cut)
        self.n_runs += len(starts)
        require_small_enough(n_runs=self.n_runs)

        n_known = len(self.clusters)
        numbers = self._number_clusters(starts, labels, cut.k)
        earlier = next(reversed(self.cuts[strategy].values()), None)
        forerunners = {} if earlier is None else _forerunners(earlier, starts, labels, self.tree.n_leaves)
        new_labels = [label for label, number in enumerate(numbers) if number >= n_known]
        self.clusters += [_Cluster(forerunners.get(label), numbers) for label in new_labels]
        for one, other in _neighbours(labels):
            self.clusters[numbers[one]].neighbours.add(numbers[other])
            self.clusters[numbers[other]].neighbours.add(numbers[one])
        if cut.indices is not None:
            self.is_cluster[cut.indices] = True

        self.cuts[strategy][k] = {
            "starts": starts.tolist(),
            "labels": labels.tolist(),
            "clusters": numbers,
            "sizes": cut.sizes.tolist(),
            "losses": None if cut.losses is None else [_as_text(loss) for loss in cut.losses.tolist()],
            "titles": cluster_names(cut, self.names) if has_path_names(cut) else None,
            "loss": cut.loss if math.isfinite(cut.loss) else None,
            "lossText": _as_text(cut.loss),
            "agreement": agreement,
        }
        return {label: numbers[label] for label in new_labels if numbers[label] not in self.single_runs}

    def add_markers(self, table: Any, numbers: dict[int, int]) -> None:
        """Take those rows of a table of `markers` whose label has a cluster's number."""
        for label, *marker in table.itertuples(index=False):
            if label in numbers:
                self.clusters[numbers[label]].markers.append(_marker_as_text(*marker))

    def _number_clusters(self, starts: Ints, labels: Ints, k: int) -> list[int]:
        """Return the number of each label's cluster. A set of leaves that no cut had before gets the next one."""
        runs = np.column_stack([starts, np.append(starts[1:], self.tree.n_leaves)])
        by_label = np.argsort(labels, kind="stable")
        _set_aside, *of_clusters = np.split(runs[by_label], np.searchsorted(labels[by_label], np.arange(k)))
        numbers = [self.numbers.setdefault(own.tobytes(), len(self.numbers)) for own in of_clusters]
        self.single_runs |= {number: own[0] for number, own in zip(numbers, of_clusters) if len(own) == 1}
        return numbers

    def as_html(self) -> str:
        if not self.clusters:
            raise TreePruneError("This comparison has no cut to show. Compare at other ks.")
        names = list(map(str, self.names.tolist()))
        content = {
            "ks": self.ks,
            "strategies": [{"name": name, "cuts": cuts} for name, cuts in self.cuts.items()],
            "colours": _colours(self.clusters),
            "markers": [cluster.markers for cluster in self.clusters],
            "tree": _drawing(self.tree, self.is_cluster),
            "order": self.tree.leaf_order.tolist(),
            "names": names,
            "formulas": [row for row, name in enumerate(names) if would_run_as_formula(name)],
            "classNames": None if self.class_names is None else list(map(str, self.class_names)),
            "classes": None if self.class_codes is None else self.class_codes.tolist(),
        }
        # Without a "<", no text of a user's can end the element that holds it.
        as_json = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        html, style, script = (
            files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
        )
        return Template(html).substitute(
            content=as_json, style=style, script=script, style_hash=_hash(style), script_hash=_hash(script)
        )


def _runs(cut: Cut) -> tuple[Ints, Ints]:
    """Return where each run starts in the tree's order of leaves, and its label."""
    tree = cut.tree
    if cut.indices is None:
        places = np.arange(tree.n_leaves)
    else:
        # The label can change only where a cluster's node starts or ends.
        node_starts = tree.leaf_starts[cut.indices]
        node_ends = node_starts + cut.sizes
        places = np.union1d(np.append(0, node_starts), node_ends[node_ends < tree.n_leaves])
    labels = cut.labels[tree.leaf_order[places]]
    is_start = np.append(True, labels[1:] != labels[:-1])
    return places[is_start], labels[is_start]


def _hash(code: str) -> str:
    """Return the name by which a content security policy allows this code, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()


def _as_text(number: float) -> str:
    return "-" if math.isnan(number) else format(number, number_style([number]))


def _marker_as_text(feature: Any, value: Any, inside: float, outside: float, score: float) -> list[str]:
    title = str(feature) if value is None else f"{feature} = {value}"
    return [title, _as_text(inside), _as_text(outside), _as_text(score)]


def _neighbours(labels: Ints) -> set[tuple[int, int]]:
    """Return the pairs of clusters whose runs lie side by side, but for leaves set aside between them."""
    kept = labels[labels != _SET_ASIDE].tolist()
    return set(pairwise(kept))


def _forerunners(earlier: dict[str, Any], starts: Ints, labels: Ints, n_leaves: int) -> dict[int, int]:
    """Return, by label, the number of the earlier cut's cluster whose largest part that label has."""
    pieces = np.union1d(earlier["starts"], starts)
    before = np.take(earlier["labels"], np.searchsorted(earlier["starts"], pieces, side="right") - 1)
    after = labels[np.searchsorted(starts, pieces, side="right") - 1]
    overlaps: Counter[tuple[int, int]] = Counter()
    for old, new, length in zip(before.tolist(), after.tolist(), np.diff(pieces, append=n_leaves).tolist()):
        overlaps[old, new] += length

    forerunners: dict[int, int] = {}
    taken = {_SET_ASIDE}
    for (old, new), _ in overlaps.most_common():
        if old not in taken and new not in forerunners:
            forerunners[new] = earlier["clusters"][old]
            taken.add(old)
    return forerunners


def _colours(clusters: list[_Cluster]) -> list[str]:
    """Give each cluster its forerunner's colour, or else the rarest in its first cut. Avoid its neighbours' colours."""
    colours: dict[int | None, str] = {}
    counted_cut = None
    for number, cluster in enumerate(clusters):
        # The new clusters of one cut follow one another.
        if cluster.first_cut is not counted_cut:
            counted_cut = cluster.first_cut
            # One that has no colour yet is counted with that of its forerunner.
            owners = [other if other in colours else clusters[other].takes_over_from for other in counted_cut]
            uses = Counter(map(colours.get, owners))
        beside = {colours.get(other) for other in cluster.neighbours}
        free = [colour for colour in _PALETTE if colour not in beside] or _PALETTE
        colour = colours.get(cluster.takes_over_from)
        if colour is None or colour not in free:
            colour = min(free, key=uses.__getitem__)
            uses[colour] += 1
        colours[number] = colour
    return list(colours.values())


def _drawing(tree: Tree, is_cluster: Bools) -> dict[str, Any]:
    """Return the nodes that are drawn, with children before their parents."""
    is_open = _open_nodes(tree, is_cluster)
    shown, x = node_places(tree, is_open)
    heights = node_heights(tree)
    nodes = np.flatnonzero(shown)
    return {
        "parents": np.searchsorted(nodes, tree.parents[nodes[:-1]]).tolist(),
        "starts": tree.leaf_starts[nodes].tolist(),
        "sizes": tree.sizes[nodes].tolist(),
        "isWedge": (~is_open & (tree.sizes > 1))[nodes].tolist(),
        "x": x[nodes].tolist(),
        "y": heights.y[nodes].tolist(),
        "bases": wedge_bases(tree, heights.y)[nodes].tolist(),
        "title": heights.title,
        "infinity": heights.infinity,
    }


def _open_nodes(tree: Tree, is_cluster: Bools) -> Bools:
    """Choose whose children to draw, while there is room: first the nodes above a cluster, and first the largest."""
    is_above_a_cluster = np.zeros(tree.n_nodes, bool)
    holds_a_cluster = tree.accumulate(tree.by_key(is_cluster), "max", of="nodes") > 0
    is_above_a_cluster[tree.parents[:-1][holds_a_cluster[:-1]]] = True
    urgency = tree.sizes + tree.n_leaves * is_above_a_cluster

    is_open = np.zeros(tree.n_nodes, bool)
    room = _MOST_BRANCHES
    waiting = [(0, tree.root)]
    while waiting:
        _, node = heapq.heappop(waiting)
        children = tree.children(node)
        if 0 < len(children) <= room:
            is_open[node] = True
            room -= len(children)
            for child in children.tolist():
                heapq.heappush(waiting, (-urgency[child], child))
    return is_open
