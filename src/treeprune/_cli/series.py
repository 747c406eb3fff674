"""What --sequence changes: its defaults, what it cannot be combined with, and the warning of times among features."""

from __future__ import annotations

from argparse import Namespace

from .. import ModelLoss, TreePruneError
from .._engine.plugin import Capabilities
from .._plugins import registry
from .._support.errors import warn
from .files.items import Items

# With fewer rows, a measurement rises throughout too easily by chance.
_LEAST_ROWS_OF_TIMES = 12


def settle_flags(arguments: Namespace, strategies: list[str]) -> None:
    """Fill in the defaults that suit a series, and refuse a strategy that would break its segments."""
    for name in strategies:
        if Capabilities.of(registry.look_up("strategy", name), "strategy").moves_rows:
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
    maker = registry.look_up("loss", loss)
    return isinstance(maker, type) and issubclass(maker, ModelLoss) and maker.partition_prior is None


def warn_if_times_are_features(items: Items) -> None:
    """A column of times never stops changing, so a loss cuts it into segments of its own."""
    if len(items.features) < 2 or len(items.ids) < _LEAST_ROWS_OF_TIMES:
        return
    for place, (title, column) in enumerate(items.as_frame(None).items()):
        is_ordered = column.is_monotonic_increasing or column.is_monotonic_decreasing
        if column.dtype.kind not in "iufM" or not is_ordered or not column.is_unique:
            continue
        # The table's reader has warned of this one.
        counts_rows = place == 0 and items.has_counted_ids and (column.diff()[1:] == 1).all()
        if not counts_rows:
            warn(
                f"{title} only rises or only falls, as times do, but is a feature, and so can add false segments. "
                "Name it with --id, or choose the features with --columns."
            )
        return
