"""Warnings, at pruning, of what is likely not what the caller means."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._engine.plugin import Plugin
from .._support.errors import warn
from .._support.foreign import axis_labels
from .._support.messages import message
from .._trees.folds import depths_below_root
from .._trees.readers.estimators import has_rewritten_leaves, is_decision_tree
from .._trees.row_labels import has_same_labels
from .._trees.tree import Tree, structure_of


def doubt_tree(tree: Tree, has_limits: bool) -> None:
    if structure_of(tree).looks_unrooted:
        template = (
            "This tree looks unrooted, so its root is arbitrary, and the clusters depend on it. Root it with "
            "`tree.rerooted()` or `tree.rerooted(outgroup)`. If the root is right, say so with `[&R] before the tree`."
        )
        warn(message(template))
    if has_limits and is_decision_tree(tree.source):
        template = "On a decision tree, `min_size` and `max_size` count leaves, not samples. For samples, fit with {}."
        warn(message(template, "min_samples_leaf"))
    if is_decision_tree(tree.source) and has_rewritten_leaves(tree.source):
        warn(
            "This tree's leaves were given new values after it was grown, as gradient boosting does, and its inner "
            "nodes were not. So a loss that reads their predictions, such as 'error', is wrong here."
        )


def doubt_cophenetic(tree: Tree) -> None:
    """As a default. Heights say how far apart tips are only if those are level."""
    if (lengths := structure_of(tree).lengths) is not None:
        tips = depths_below_root(tree.parents, lengths)[: tree.n_leaves] + np.asarray(tree.heights)[: tree.n_leaves]
        if np.ptp(tips) > 0.1 * np.abs(tips).max():
            template = (
                "The default loss, 'cophenetic', reads heights, but this tree's tips are far from level. For the "
                'distances along its branches, pass `loss="patristic"`.'
            )
            warn(message(template))


def doubt_order(tree: Tree, data: Any, option_labels: dict[str, list[Hashable]]) -> None:
    if structure_of(tree).matching == "position" and option_labels and (rows := axis_labels(data)):
        # Each is then checked against the tree's own order, and it may be the data that has left it.
        if has_same_labels(data, structure_of(tree).row_labels):
            return
        for name, labels in option_labels.items():
            if labels != rows and set(labels) == set(rows):
                warn(
                    f"{name} has the data's index in another order, but this tree takes both by position. "
                    f"To match them by label, pass {name}.loc[data.index]."
                )


def doubt_request(request: Mapping[str, Any], loss: Plugin | None) -> None:
    for name in request:
        if loss is not None and name in (loss.options or ()):
            template = "`{}` says where to cut, and does not reach the loss's option of that name. {}"
            warn(message(template, name, f"To set that option, rename it, or pass loss=get_loss(loss, {name}=...)."))
