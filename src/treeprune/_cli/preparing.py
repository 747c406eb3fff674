"""From the flags to the method, its options, and the tree that it is to prune."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .. import Tree, TreePruneError, grow_tree
from .._plugins import registry
from .._plugins.resolve import declared_by
from .._pruning.prune import Method
from .._support.arguments import cut_request
from .._support.errors import show
from .._warnings import warn_if_times_are_unsorted
from .console import listing, say
from .cut_files import check_cut_files
from .features import warn_if_times_are_features
from .inputs import Input, read_input


def given_flags(arguments: Namespace, *names: str) -> dict[str, Any]:
    """The values of the named flags, if they were given."""
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def prepare(arguments: Namespace, strategies: list[str], if_skipped: str) -> tuple[Input, Method]:
    """Read the input, and make the method. Names are checked before a file is read, and the rest before any tree."""
    for name in strategies:
        registry.look_up("strategy", name)
    registry.look_up("loss", arguments.loss or "wss")
    if arguments.sequence:
        _settle_flags_for_series(arguments, strategies)
    source = read_input(arguments)
    settings = given_flags(arguments, "loss", "min_size", "max_size")
    options = plugin_options(arguments, source, strategies)
    method = Method(
        strategies,
        options,
        tree=source.given_tree,
        data=source.data,
        if_skipped=if_skipped,
        builds_tree=_measures_rows(arguments),
        **settings,
    )
    if arguments.sequence and source.items is not None:
        if arguments.by is None:
            warn_if_times_are_unsorted(source.items.ids)
        # A loss that fits one column to the others needs the times among them.
        if arguments.columns is None and not (method.loss is not None and "response" in (method.loss.options or ())):
            warn_if_times_are_features(source.items)
    if source.given_tree is not None:
        built = "the given tree"
    elif arguments.sequence:
        built = "a tree grown in the order of the rows"
    else:
        built = f"{source.linkage} linkage"
    say(f"Using {built}, the loss {method.loss.name if method.loss else 'none'}, and {listing(strategies)}.")
    say_options(arguments.option)
    return source, method


def prepare_cut(arguments: Namespace) -> tuple[Input, Method, dict[str, Any]]:
    """As `prepare`, and also return where to cut."""
    request = cut_request(arguments.k, arguments.alpha, arguments.height)
    if not request and not declared_by("strategy", arguments.strategy).picks_k:
        raise TreePruneError("Say where to cut: give -k, --alpha or --height. To have k chosen, see choose-k.")
    source, method = prepare(arguments, [arguments.strategy], arguments.if_skipped or "exact")
    check_cut_files(arguments, source)
    return source, method, request


def say_options(options: Mapping[str, Any]) -> None:
    if options:
        say(f"Options: {', '.join(f'{name}={show(value)}' for name, value in options.items())}.")


def _measures_rows(arguments: Namespace) -> bool:
    """Tell whether --metric has a use even if neither the loss nor a strategy takes it."""
    has_summary = getattr(arguments, "summary", None) is not None
    return not arguments.sequence or has_summary or arguments.command == "choose-k"


def plugin_options(arguments: Namespace, source: Input, strategies: list[str]) -> dict[str, Any]:
    """The options for the loss and the strategies, with the ones that come from the table's columns."""
    options = {**arguments.option, "metric": source.metric}
    if source.weights is not None:
        options["weights"] = source.weights
    if arguments.loss is not None and "classes" in declared_by("loss", arguments.loss).leaf_options:
        if source.given_classes is None:
            raise TreePruneError(f"The loss {arguments.loss!r} needs some classes. Name their column with --classes.")
        options["classes"] = source.given_classes
    for name in strategies:
        if declared_by("strategy", name).needs_classes:
            if source.classes is None:
                raise TreePruneError(f"The strategy {name!r} needs known classes. Name their column with --classes.")
            options["classes"] = source.classes
    return options


def tree_to_prune(arguments: Namespace, source: Input, method: Method) -> Tree:
    """Return the tree to prune. With --sequence it grows under the same loss, with the same options."""
    if not arguments.sequence:
        return source.tree(method)
    loss = method.loss
    assert loss is not None
    its_options = {name: value for name, value in plugin_options(arguments, source, []).items() if loss.accepts(name)}
    series = None if source.items is None else source.items.series
    return grow_tree(source.data, loss.name, connectivity="sequence" if series is None else series, **its_options)


def _settle_flags_for_series(arguments: Namespace, strategies: list[str]) -> None:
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
    if arguments.loss is not None and declared_by("loss", arguments.loss).partition_prior is None:
        # The tree grows under this prior, and is pruned under the same. Under the other, one segment swallows the rest.
        arguments.option.setdefault("partition_prior", "tree")
