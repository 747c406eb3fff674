"""Warnings of trees that will not be pruned as the caller likely expects."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from .._support.arrays import Array, Floats
from .._support.errors import show_some, warn
from .._support.messages import message

# Tips count as level if their depths differ by no more than this share of the greatest.
_LEVEL_TOLERANCE = 0.1


def warn_of_arbitrary_root() -> None:
    template = (
        "This tree looks unrooted, so its root is arbitrary, and the clusters depend on it. Root it with "
        "`tree.rerooted()` or `tree.rerooted(outgroup)`. If the root is right, say so with `[&R] before the tree`."
    )
    warn(message(template))


def warn_if_tips_are_uneven(tip_depths: Floats) -> None:
    """Warn against the default loss, 'cophenetic': heights say how far apart tips are only if those are level."""
    if np.ptp(tip_depths) > _LEVEL_TOLERANCE * np.abs(tip_depths).max():
        template = (
            "The default loss, 'cophenetic', reads heights, but this tree's tips are far from level. For the "
            'distances along its branches, pass `loss="patristic"`.'
        )
        warn(message(template))


def warn_if_lengths_are_negative(lengths: Floats, keys: Array) -> None:
    if lengths.min() < 0:
        warn(
            f"The branches above {show_some(keys[lengths < 0])} have negative lengths, which are used as they "
            "are. If they are an artefact, as of neighbour joining, set them to 0 first."
        )


def warn_of_missing_supports(remark: str) -> None:
    warn(f"Some clades have no support, so min_support does not rule them out.{remark}")


def warn_that_limits_count_leaves() -> None:
    template = "On a decision tree, `min_size` and `max_size` count leaves, not samples. For samples, fit with {}."
    warn(message(template, "min_samples_leaf"))


def warn_of_rewritten_leaves() -> None:
    warn(
        "This tree's leaves were given new values after it was grown, as gradient boosting does, and its inner "
        "nodes were not. So a loss that reads their predictions, such as 'error', is wrong here."
    )


def warn_of_data_for_inner_nodes(keys: list[Hashable]) -> None:
    warn(
        f"The data for the inner nodes {show_some(keys)} is not used: a loss reads the leaves' data alone. To give "
        "every node a cost of its own, pass loss={node: cost}. To count that data, give each such node a leaf for it."
    )


def warn_that_clusters_leave_the_tree(strategy_title: str) -> None:
    template = (
        "{} moves rows freely, so its clusters are no clades, segments or regions of this tree. To keep to the tree, "
        'pass `strategy="weakest-link"`.'
    )
    warn(message(template, strategy_title))
