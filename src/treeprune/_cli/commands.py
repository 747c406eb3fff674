"""The five commands. Each calls the library, and returns its columns and how to draw them."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import Cut, Tree, TreePruneError, choose_k, majority_vote
from .._analysis.compare import compare_by
from .._engine.cut import n_set_aside
from .._engine.plugin import Capabilities
from .._plugins import registry
from .._pruning.method import Method, bare
from .._support.arguments import cut_request
from .._support.console import count_of, listing, say
from .._support.errors import show
from .._support.text_table import number_style
from .console import while_waiting
from .inputs import Input, read_input
from .output import Columns, render


@dataclass(frozen=True)
class Result:
    columns: Columns
    tree: Tree | None = None
    ids: list[str] | None = None  # of the tree's leaves
    draw: Callable[[Any], Any] | None = None  # takes the module treeprune.plot, and returns Axes


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def _prepare(arguments: Namespace, strategies: list[str], if_skipped: str) -> tuple[Input, Method]:
    """Names are checked before a file is read, and the rest before a tree is built."""
    for kind, name in [*(("strategy", name) for name in strategies), ("loss", arguments.loss or "wss")]:
        registry.look_up(kind, name)
    source = read_input(arguments)
    settings = _given(arguments, "loss", "min_size", "max_size") | {"if_skipped": if_skipped}
    bare_tree = bare(source.given_tree, source.data)
    method = Method(strategies, _options(arguments, source, strategies), bare_tree, builds_tree=True, **settings)
    built = f"{source.linkage} linkage" if source.given_tree is None else "the given tree"
    say(f"Using {built}, the loss {method.loss.name if method.loss else 'none'}, and {listing(strategies)}.")
    if arguments.option:
        say(f"Options: {', '.join(f'{name}={show(value)}' for name, value in arguments.option.items())}.")
    return source, method


def _options(arguments: Namespace, source: Input, strategies: list[str]) -> dict[str, Any]:
    options = {**arguments.option, "metric": source.metric}
    if source.items is not None and source.items.weights is not None:
        options["weights"] = source.items.weights
    if "oracle" in strategies and registry.entries("strategy")["oracle"].package == "treeprune":
        if source.items is None or source.items.classes is None:
            raise TreePruneError("The strategy 'oracle' needs known classes. Name their column with --classes.")
        options["classes"] = source.items.classes
    return options


def _summarise(cut: Cut, source: Input) -> None:
    aside = n_set_aside(cut)
    loss = format(cut.loss, number_style([cut.loss]))
    sizes = listing(cut.sizes.tolist(), 20) or "none"
    set_aside = f" Set aside, as cluster -1: {aside:,}." if aside else ""
    say(f"{count_of(cut.k, 'cluster')}, with the loss {loss}. Sizes: {sizes}.{set_aside}")
    if source.items is not None and source.items.classes is not None:
        error = majority_vote(cut, source.items.classes).error
        say(f"A majority vote gets {round(error * len(source.ids)):,} of {len(source.ids):,} wrong: error {error:.3f}.")


def run_cut(arguments: Namespace) -> Result:
    request = cut_request(arguments.k, arguments.alpha, arguments.height)
    if not request and not Capabilities.of(registry.look_up("strategy", arguments.strategy), "strategy").picks_k:
        raise TreePruneError("Say where to cut: give -k, --alpha or --height.")
    source, method = _prepare(arguments, [arguments.strategy], arguments.if_skipped or "exact")
    tree = source.tree()
    cut = while_waiting("pruning", lambda: method.cut(tree, source.data, request))
    _summarise(cut, source)
    names = dict(zip(tree.keys.tolist(), source.ids))
    return Result(
        {"id": source.ids, "cluster": cut.labels.tolist()},
        tree,
        source.ids,
        lambda plot: plot.dendrogram(cut, names=names),
    )


def run_path(arguments: Namespace) -> Result:
    source, method = _prepare(arguments, [arguments.strategy], "raise")
    tree = source.tree()
    path = while_waiting("pruning", lambda: method.solve(tree, source.data).path())
    say(f"The path has {count_of(len(path), 'member')}, from k = {path.ks[0]:,} to {path.ks[-1]:,}.")
    levels = {
        name: values.tolist()
        for name, values in (("alpha", path.alphas), ("height", path.heights))
        if values is not None
    }
    return Result(
        {"k": path.ks.tolist(), "loss": path.losses.tolist(), **levels}, tree, source.ids, lambda plot: plot.path(path)
    )


def run_compare(arguments: Namespace) -> Result:
    strategies = arguments.strategy or ["weakest-link", "horizontal", "dp"]
    for name in {name for name in strategies if strategies.count(name) > 1}:
        raise TreePruneError(f"{strategies.count(name)} strategies are called {name!r}. Name each once.")
    source, method = _prepare(arguments, strategies, (arguments.if_skipped or "nan").replace("nan", "raise"))
    ks = None if arguments.k is None else (k for sizes in arguments.k for k in sizes)
    tree = source.tree()
    table = compare_by(method, tree, source.data, ks, arguments.height)
    for name, counts in table.unassigned.items():
        if aside := [f"{count:,.0f} at k = {k}" for k, count in zip(table.ks, counts) if count > 0]:
            say(f"{name} set some aside, which cost nothing: {listing(aside)}.")
    if any(np.isnan(losses).any() for losses in table.losses.values()):
        say("Where a strategy has no cut of that size, it has no value.")
    if source.items is not None and source.items.classes is not None:
        indices = {name: values.tolist() for name, values in table.agreement(source.items.classes).items()}
        say("Agreement with the classes, as the adjusted Rand index:")
        say(render({"k": table.ks.tolist(), **indices}, "table").rstrip())
    columns = {"k": table.ks.tolist(), **{name: losses.tolist() for name, losses in table.losses.items()}}
    return Result(columns, tree, source.ids, lambda plot: plot.comparison(table))


def run_choose_k(arguments: Namespace) -> Result:
    source, _ = _prepare(arguments, [arguments.strategy], "exact")
    if source.data is None:
        raise TreePruneError("choose-k needs data. Give a table as FILE, and the tree with --tree.")
    if source.given_tree is not None and arguments.criterion != "silhouette":
        raise TreePruneError("The gap statistic builds trees of its own. With --tree, pass --criterion silhouette.")
    keywords = _options(arguments, source, [arguments.strategy]) | _given(
        arguments, "loss", "strategy", "min_size", "max_size", "if_skipped"
    )
    keywords |= _given(arguments, "criterion", "k_max", "n_refs", "reference", "rule", "seed")
    linkage = source.given_tree or (source.builder() if source.n_neighbors else source.linkage)
    choice = choose_k(source.data, linkage=linkage, n_jobs=arguments.jobs, **keywords)
    say(f"The {choice.criterion} chooses k = {choice.k}.")
    _summarise(choice.cut, source)
    chosen = np.arange(len(choice.ks)) == np.abs(choice.ks - choice.k).argmin()
    columns = {"k": choice.ks, "score": choice.scores, "error": choice.errors, "chosen": chosen.astype(int)}
    return Result(
        {name: values.tolist() for name, values in columns.items()},
        choice.cut.tree,
        source.ids,
        lambda plot: plot.choice(choice),
    )


def run_plugins(arguments: Namespace) -> Result:
    found = [
        (kind, name, entry) for kind in ("loss", "strategy") for name, entry in sorted(registry.entries(kind).items())
    ]
    found += [("adapter", entry.plugin.__module__, entry) for entry in registry.adapters()]
    rows = [
        (kind, name, entry.package, (inspect.getdoc(entry.plugin) or "").partition("\n")[0])
        for kind, name, entry in found
    ]
    return Result(dict(zip(["kind", "name", "package", "summary"], map(list, zip(*rows)))))


COMMANDS = {"cut": run_cut, "path": run_path, "compare": run_compare, "choose-k": run_choose_k, "plugins": run_plugins}
