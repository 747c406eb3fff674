"""Warnings of results that show that an argument was likely set too tightly."""

from __future__ import annotations

from .._support.arrays import Ints
from .._support.errors import show_some, warn
from .._support.messages import message


def warn_of_unscored_sizes(ks: Ints) -> None:
    """Warn of the sizes that the gap statistic had to leave out."""
    warn(f"k = {show_some(ks)} could not be scored: some reference sets have no cut of that size.")


def warn_if_largest_k_is_chosen(k: int, k_max: int, n_points: int) -> None:
    """Warn if `choose_k` tried no size above the one that it chose."""
    if k < min(k_max, n_points - 1):
        return
    can_try_more = k_max < n_points - 1
    advice = "Raise `k_max`: a larger k may be better." if can_try_more else "It tries n - 1 at most."
    warn(message("choose_k chose k={}, the largest that it tried under `k_max={}`. " + advice, k, k_max))


def warn_that_all_is_set_aside(min_size: int | None) -> None:
    warn(f"No cluster has min_size={min_size} points, so every label is -1. Raise height, or lower min_size.")


def warn_of_subsets_without_cut(count: int, n_subsets: int, example: Exception) -> None:
    template = (
        "{} of the {} subsets have no such cut, and are left out, so the clusters may be less stable than they seem. "
        "On the first of them: {}"
    )
    warn(message(template, count, n_subsets, example))


def warn_if_subsets_have_other_k(median: float, k: int) -> None:
    if median != k:
        template = (
            "The whole data has {} clusters, but the subsets' median is {:g}. The same `alpha` or `height` can mean "
            "another thing on fewer rows, and that lowers the Jaccard indices. To test the clusters alone, give `k`."
        )
        warn(message(template, k, median))
