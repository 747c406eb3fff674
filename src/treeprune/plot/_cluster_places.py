"""Where clusters lie in the tree, whether or not they are subtrees."""

from __future__ import annotations

import numpy as np

from .._engine.cut import Cut, cluster_nodes
from .._support.arrays import Ints
from ._palette import MIXED


def node_labels(cut: Cut) -> Ints:
    """Return each node's label: that of its leaves if they all have the same, and else MIXED."""
    lowest_label = cut.tree.accumulate(cut.labels, "min")
    highest_label = cut.tree.accumulate(cut.labels, "max")
    return np.where(lowest_label == highest_label, lowest_label, MIXED)


def main_nodes(cut: Cut) -> Ints:
    """Return each cluster's node. If clusters are not subtrees, return the largest branch that lies wholly in each."""
    nodes = cluster_nodes(cut)
    if nodes is not None:
        return nodes
    labels = node_labels(cut)
    by_label_then_size = np.lexsort((cut.tree.sizes, labels))
    last_of_each = np.searchsorted(labels[by_label_then_size], np.arange(cut.k), side="right") - 1
    return by_label_then_size[last_of_each]
