"""What --sequence changes: its defaults, what it cannot be combined with, and the warning of times among features."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .. import TreePruneError
from .._plugins.resolve import declared_by
from .._support.errors import warn
from .._warnings import is_monotonic
from .files.items import Items

# With fewer rows, a measurement rises throughout too easily by chance.
_LEAST_ROWS_OF_TIMES = 12


def settle_flags(arguments: Namespace, strategies: list[str]) -> None:
    """Fill in the defaults that suit a series, and refuse a strategy that would break its segments."""
    for name in strategies:
        if declared_by("strategy", name).moves_rows:
            raise TreePruneError(
                f"The strategy {name!r} moves single rows, so its clusters would be no segments. Leave it out, or "
                "leave out --sequence."
            )
    if arguments.loss is None and arguments.metric is None and not arguments.distances:
        # As in grow_tree. The usual default, wss, favours even sizes, and so misplaces changes.
        arguments.loss = "inertia"
    if arguments.loss is not None and _has_default_prior(arguments.loss):
        # The tree grows under this prior, and is pruned under the same. Under the other, one segment swallows the rest.
        arguments.option.setdefault("partition_prior", "tree")


def _has_default_prior(loss: str) -> bool:
    return declared_by("loss", loss).partition_prior is None


def warn_if_times_are_features(items: Items) -> None:
    """A column of times never stops changing, so a loss cuts it into segments of its own."""
    if len(items.features) < 2 or len(items.ids) < _LEAST_ROWS_OF_TIMES:
        return
    for place, (title, column) in enumerate(items.as_frame(None).items()):
        if not _runs_like_times(column):
            continue
        # The table's reader warns of a first column that counts the rows.
        could_be_ids = place == 0 and items.has_counted_ids
        if could_be_ids and _counts_up_by_one(column):
            return
        warn(
            f"{title} only rises or only falls, as times do, but is a feature, and so can add false segments. "
            "Name it with --id, or choose the features with --columns."
        )
        return


def _runs_like_times(column: Any) -> bool:
    holds_numbers_or_dates = column.dtype.kind in "iufM"
    return holds_numbers_or_dates and is_monotonic(column) and column.is_unique


def _counts_up_by_one(column: Any) -> bool:
    steps = column.diff()[1:]
    return bool((steps == 1).all())
