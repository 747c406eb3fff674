"""Warnings of the ways in which a loss that is a statistical model gives a misleading number of clusters."""

from __future__ import annotations

from typing import Any

from .._support.errors import warn
from .._support.messages import message

# More clusters than both of these say that the model does not fit.
_MOST_USUAL_CLUSTERS = 10
_MOST_USUAL_SHARE_OF_ROWS = 0.25


def warn_if_model_cut_misleads(
    k: int, n_rows: int, min_size: int | None, max_size: int | None, doubts_prior: bool
) -> None:
    """Warn of a cut by alpha under a model's loss, if the prior or limits have bent it, or the model does not fit."""
    if doubts_prior:
        warn_of_prior_on_given_tree()
    if min_size is not None or max_size is not None:
        limit = "min_size" if min_size is not None else "max_size"
        template = (
            "This loss finds k without a limit on size, and `{}` can make it split true clusters. "
            "Leave the limit out, or give `k` in place of `alpha`."
        )
        warn(message(template, limit))
    if k > _MOST_USUAL_CLUSTERS and k > _MOST_USUAL_SHARE_OF_ROWS * n_rows:
        template = (
            "The loss has made {} clusters of {} rows, so its model does not seem to fit. That happens with few rows "
            "for each feature, with repeated rows, and with counts that vary more than the model allows. Give `k`, or "
            "use fewer features."
        )
        warn(message(template, f"{k:,}", f"{n_rows:,}"))


def warn_if_linkage_hides_model(linkage: Any, loss_name: str, is_euclidean: bool) -> None:
    if isinstance(linkage, str) and linkage == "single":
        better = "ward" if is_euclidean else "average"
        warn(f"A single-linkage tree seldom holds the clusters of the loss {loss_name!r}. Pass linkage={better!r}.")


def warn_of_unsuited_metric(loss_name: str, metric: str, linkage_takes_metric: bool) -> None:
    remedy = message('`metric="{}"`', metric)
    if not linkage_takes_metric:
        remedy = message('{} and `linkage="average"`', remedy)
    template = (
        "The tree is built by Euclidean distance, which may not hold the clusters of the loss {!r}. Pass {}. "
        'To keep this tree, pass `metric="euclidean"`.'
    )
    warn(message(template, loss_name, remedy))


def warn_of_prior_on_given_tree() -> None:
    template = (
        "The loss's default prior pays for choosing among all partitions, which a given tree had no freedom to do, so "
        'it can hide clear differences. Pass `partition_prior="tree"`, which is only for a tree that was not built '
        'from this data, or for a sequence. If this one is neither, pass `partition_prior="mixture"`.'
    )
    warn(message(template))


def warn_of_tree_prior_on_built_tree() -> None:
    template = (
        '`partition_prior="tree"` is only for a tree that was not built from this data, or for a sequence. This tree '
        'was built from data, and on that data it finds many clusters even in noise. Pass `partition_prior="mixture"`.'
    )
    warn(message(template))


def warn_of_default_prior_among_neighbours() -> None:
    warn(
        "The loss wraps a model that has its default prior, under which one segment or region swallows the rest. Give "
        'that model partition_prior="tree" while the tree grows.'
    )
