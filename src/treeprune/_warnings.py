"""The warnings about input that is allowed, but is likely not what the caller means.

They take plain values and arrays, so that every layer can call them. A reader of trees or files warns by itself of
what it has to guess in its own format.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any

import numpy as np

from ._support.arrays import Array, Floats, Ints, as_floats, is_masked, items_of_condensed
from ._support.errors import show, show_some, warn
from ._support.messages import message

# Warnings of distances that are being read as points, or that are too few.

# The small corner tells nearly all data from distances, before the large one is read.
_CORNER_SIZES = (16, 2048)
# Beyond this share, points with too few neighbours are unlikely to be mere noise.
_MOST_UNCONNECTED_SHARE = 0.25
_LEAST_UNCONNECTED = 10


def warn_if_condensed_distances(data: Any) -> None:
    """Warn of a vector that SciPy's linkage would take for distances. Here it is scalar points."""
    is_float_vector = isinstance(data, np.ndarray) and data.ndim == 1 and data.dtype.kind == "f"
    if not is_float_vector:
        return
    n_items = items_of_condensed(len(data))
    if n_items > 2 and (data >= 0).all():
        template = (
            "The data is read as {:,} scalar points, but could be the condensed distances of {:,} items. "
            'If so, pass `metric="precomputed"`; if not, pass it as one column.'
        )
        warn(message(template, len(data), n_items))


def warn_if_square_distances(shape: tuple[int, int], read_rows: Callable[[Ints], Floats]) -> None:
    """Warn of points that form a symmetric matrix with a zero diagonal. `read_rows` gives the rows at some indices."""
    n_rows, n_columns = shape
    if n_rows != n_columns or n_rows < 2:
        return
    for corner_size in _CORNER_SIZES:
        size = min(n_rows, corner_size)
        corner = read_rows(np.arange(size))[:, :size]
        if not _is_symmetric_with_zero_diagonal(corner):
            return
    if corner.any():
        template = (
            "The data is square and symmetric with a zero diagonal, but is being read as points. "
            'If it holds distances, pass `metric="precomputed"`.'
        )
        warn(message(template))


def warn_if_array_of_distances(table: Array) -> None:
    """Do as `warn_if_square_distances`, for an array that may have any shape and type."""
    if table.ndim == 2 and table.dtype.kind in "iuf" and not is_masked(table):
        array = np.asarray(table)
        warn_if_square_distances((len(array), array.shape[1]), lambda rows: as_floats(array[rows], "The data"))


def warn_if_many_lack_neighbours(core_distances: Floats, n_neighbors: int) -> None:
    n_lacking = np.count_nonzero(core_distances == np.inf)
    if n_lacking > max(_LEAST_UNCONNECTED, _MOST_UNCONNECTED_SHARE * len(core_distances)):
        template = (
            "{:,} of the {:,} points have fewer than `n_neighbors={}` distances, so they join nothing below the "
            "height +inf. Lower that number, or keep more distances for each point."
        )
        warn(message(template, n_lacking, len(core_distances), n_neighbors))


def _is_symmetric_with_zero_diagonal(square: Floats) -> bool:
    if not np.allclose(square, square.T, atol=0):
        return False
    # The diagonal must be small both in itself and beside the other entries.
    diagonal = square.diagonal()
    if not np.allclose(diagonal, 0, atol=1e-5):
        return False
    return bool(np.abs(diagonal).max() <= 1e-6 * np.abs(square).max())


# Warnings of the ways in which a loss that is a statistical model gives a misleading number of clusters.

# More clusters than both of these say that the model does not fit.
_MOST_USUAL_CLUSTERS = 10
_MOST_USUAL_SHARE_OF_ROWS = 0.25


def warn_if_model_cut_misleads(
    k: int, n_rows: int, min_size: int | None, max_size: int | None, doubts_prior: bool
) -> None:
    """Warn of a cut by alpha under a model's loss, if the prior or limits have bent it, or the model does not fit."""
    if doubts_prior:
        _warn_of_prior_on_given_tree()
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


def _warn_of_prior_on_given_tree() -> None:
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


# Warnings of options that will not do what they seem to.

_WORDS_FOR_FALSE = ("false", "f", "no", "n", "off")


def warn_if_text_for_false(option: str, value: Any, default: Any) -> None:
    """Warn of a switch that was given a word such as "false"."""
    is_switch = isinstance(default, bool)
    if is_switch and isinstance(value, str) and value.lower() in _WORDS_FOR_FALSE:
        warn(f"The option {option!r} is the text {value!r}, which Python takes for true. For false, pass False.")


def warn_if_option_is_shadowed(request: Iterable[str], loss_options: Collection[str]) -> None:
    """Warn if the k, alpha or height in the request is also the name of an option of the loss."""
    for name in request:
        if name in loss_options:
            template = "`{}` says where to cut, and does not reach the loss's option of that name. {}"
            advice = f"To set that option, rename it, or pass loss=get_loss(loss, {name}=...)."
            warn(message(template, name, advice))


# Warnings of results that show that an argument was likely set too tightly.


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


# Warnings of labelled rows that are taken by position, and so may meet the wrong leaves.


def warn_of_unknown_labels(argument: str, labels: list[Hashable]) -> None:
    warn(f"The rows of {argument} go in the leaves' order: none of its labels ({show_some(labels, 3)}) names a leaf.")


def warn_that_keys_are_positions() -> None:
    warn(
        "to_dict() is keyed by the rows' positions, but the tree was built from a table whose index has other "
        "integers, so table.groupby(cut.to_dict()) would be wrong. Use cut.to_series(), which has that index."
    )


def warn_of_plain_values_beside_moved_data(name: str) -> None:
    warn(
        f"The data is matched to the tree by name, and has its rows in another order than the tree was built from. "
        f"But {name} has no labels, and is taken in the tree's order. Pass it as a Series with the rows' names."
    )


# The warning of a cut that has a cluster which the loss rules out, or which nothing holds together.


def warn_of_ruled_out_cluster(chooser: str, is_loss_infinite: bool, n_parts: int | None) -> None:
    """`chooser` is what chose the cut, as a sentence's subject. `n_parts` is given if a cluster spans several parts."""
    sentences = []
    if is_loss_infinite:
        template = (
            "{} chose a cluster that the loss rules out, so this cut's loss is infinite. "
            "'weakest-link', 'dp' and 'minimax' choose only among clusters with a finite loss."
        )
        sentences.append(template.format(chooser))
    if n_parts is not None:
        sentences.append(
            f"This tree has {n_parts:,} parts that nothing connects, and the cut puts several of them in one cluster. "
            "Which ones is arbitrary. Ask for more clusters, with a larger k or a smaller alpha."
        )
    warn(" ".join(sentences))


# Names that may be one name, typed in two ways.


def plain_spellings(names: Iterable[str]) -> list[str]:
    """Return each name without what typists vary: letter case, width, Unicode form and a final full stop."""
    return [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names]


def show_both(one: str, other: str) -> str:
    """Show two spellings. Where they would look the same, show their code points."""
    if unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other):
        return f"{one!a} and {other!a}"
    if show(one) == show(other):
        return f"{one!r} and {other!r}"
    return f"{show(one)} and {show(other)}"


# Warnings of trees that will not be pruned as the caller likely expects.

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


def warn_of_values_for_inner_nodes(keys: list[Hashable]) -> None:
    warn(
        f'The values of the inner nodes {show_some(keys)} are not counted. To count them, pass of="nodes". '
        "Otherwise give the leaves' values alone."
    )


def warn_that_min_size_ignores_weights(n_set_aside: int) -> None:
    template = (
        "`min_size` counts leaves, whatever their `weights`, and has set {} aside. For a floor on each cluster's "
        'weight that keeps every row, pass `strategy="roll-up"` and the option floor.'
    )
    warn(message(template, f"{n_set_aside:,}"))


def warn_that_min_size_drops_rows_of_a_sequence(n_set_aside: int) -> None:
    template = (
        "`min_size` has set {} of the sequence's rows aside, with the label -1. For segments of at least that length "
        'which keep every row, pass `strategy="segments"`.'
    )
    warn(message(template, f"{n_set_aside:,}"))


def warn_that_runs_leave_the_tree(strategy_title: str) -> None:
    template = (
        "{} cuts the order of the leaves anywhere, so its clusters are no clades or regions of this tree. To keep to "
        'the tree, pass `strategy="weakest-link"`. For a series, grow the tree along its sequence.'
    )
    warn(message(template, strategy_title))


def warn_that_clusters_leave_the_tree(strategy_title: str) -> None:
    template = (
        "{} moves rows freely, so its clusters are no clades, segments or regions of this tree. To keep to the tree, "
        'pass `strategy="weakest-link"`.'
    )
    warn(message(template, strategy_title))


# The times of a series: whether values run as times do, and the warning of rows that do not follow theirs.

_YEAR = r"(?:1[5-9]|20)\d\d"  # 1500 to 2099
_MONTH_AND_DAY = r"(?:-\d\d){0,2}"
_TIME_OF_DAY = r"(?:[ T]\d\d:.*)?"
# The time of day is no part of what is compared, since clocks are put back.
_ISO_DATE = re.compile(f"(?P<date>{_YEAR}{_MONTH_AND_DAY}){_TIME_OF_DAY}")


def is_monotonic(values: Any) -> bool:
    """Tell whether a pandas Series or Index never falls, or never rises."""
    return bool(values.is_monotonic_increasing or values.is_monotonic_decreasing)


def warn_if_times_are_unsorted(names: Any) -> None:
    """A sequence follows the rows, though a user who names them by their times may expect it to follow those."""
    times = None if names is None else _as_times(names)
    if times is not None and not is_monotonic(times):
        warn(
            "The rows are named by times that are out of order, and segments follow the order of the rows. Sort the "
            "rows by time. If their order is meant, leave the times out."
        )


def _as_times(names: Any) -> Any:
    """Return an Index that sorts by time, or None unless the names are all pandas' times, years or ISO dates."""
    import pandas as pd

    if isinstance(names, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return names.dropna()
    dates = []
    for name in names:
        match = _ISO_DATE.fullmatch(str(name))
        if match is None:
            return None
        dates.append(match["date"])
    return pd.Index(dates)
