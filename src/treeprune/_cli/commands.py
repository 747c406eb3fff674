"""The five commands. Each calls the library, and returns its columns and how to draw them."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import Cut, TreePruneError, choose_k, compare, majority_vote, prune, pruning_path
from .._plugins import registry
from .._plugins.resolve import Recipe
from .._pruning.plan import Plan
from .._support.text_table import number_style
from .console import count_of, listing, say, while_waiting
from .inputs import Job, read_job
from .output import Columns


@dataclass(frozen=True)
class Result:
    columns: Columns
    draw: Callable[[Any], Any] | None = None  # takes the module treeprune.plot, and returns Axes


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def _prepare(arguments: Namespace, strategies: list[str]) -> tuple[Job, dict[str, Any]]:
    """The job, and the keywords that every command passes on. Names are checked before a tree is built."""
    recipes = [Recipe("strategy", name) for name in strategies]
    recipes += [Recipe("loss", arguments.loss)] if arguments.loss else []
    job = read_job(arguments)
    is_built, options = job.given_tree is None, dict(arguments.option)
    if job.items is not None and job.items.weights is not None:
        options["weights"] = job.items.weights
    plan = Plan(
        arguments.loss,
        strategies,
        {**options, "metric": job.metric},
        tree=job.given_tree,
        has_data=job.data is not None,
        metric_builds_tree=True,
    )
    # A metric that only builds the tree is not passed on.
    if job.metric is not None and (not arguments.loss or any(recipe.accepts("metric") for recipe in recipes)):
        options["metric"] = job.metric
    elif job.metric == "precomputed" and arguments.command != "choose-k":
        job = Job(job.ids, None, job.tree(), job.linkage, None)
    built = f"{job.linkage} linkage" if is_built else "the given tree"
    say(f"Using {built}, the loss {plan.loss_name}, and {listing(strategies)}.")
    return job, {**options, **_given(arguments, "loss", "min_size", "max_size")}


def _summarise(cut: Cut, job: Job) -> None:
    aside = cut._n_set_aside
    loss = format(cut.loss, number_style([cut.loss]))
    sizes = listing(cut.sizes.tolist(), 20) or "none"
    set_aside = f" Set aside, as cluster -1: {aside:,}." if aside else ""
    say(f"{count_of(cut.k, 'cluster')}, with the loss {loss}. Sizes: {sizes}.{set_aside}")
    if job.items is not None and job.items.classes is not None:
        error = majority_vote(cut, job.items.classes).error
        say(f"A majority vote gets {round(error * len(job.ids)):,} of {len(job.ids):,} wrong: error {error:.3f}.")


def run_cut(arguments: Namespace) -> Result:
    request = _given(arguments, "k", "alpha", "height")
    if not request and getattr(Recipe("strategy", arguments.strategy).plugin, "picks_k", False) is False:
        raise TreePruneError("Say where to cut: give -k, --alpha or --height.")
    job, keywords = _prepare(arguments, [arguments.strategy])
    keywords |= request | _given(arguments, "strategy", "if_skipped")
    tree = job.tree()
    cut = while_waiting("pruning", lambda: prune(tree, job.data, **keywords))
    _summarise(cut, job)
    names = dict(zip(tree.keys.tolist(), job.ids))
    return Result({"id": job.ids, "cluster": cut.labels.tolist()}, lambda plot: plot.dendrogram(cut, names=names))


def run_path(arguments: Namespace) -> Result:
    job, keywords = _prepare(arguments, [arguments.strategy])
    tree = job.tree()
    path = while_waiting("pruning", lambda: pruning_path(tree, job.data, strategy=arguments.strategy, **keywords))
    say(f"The path has {count_of(len(path), 'member')}, from k = {path.ks[0]:,} to {path.ks[-1]:,}.")
    levels = {
        name: values.tolist()
        for name, values in (("alpha", path.alphas), ("height", path.heights))
        if values is not None
    }
    return Result({"k": path.ks.tolist(), "loss": path.losses.tolist(), **levels}, lambda plot: plot.path(path))


def run_compare(arguments: Namespace) -> Result:
    strategies = arguments.strategy or ["weakest-link", "horizontal", "dp"]
    job, keywords = _prepare(arguments, strategies)
    ks = None if arguments.k is None else (k for sizes in arguments.k for k in sizes)
    table = compare(
        job.tree(), job.data, ks=ks, strategies=strategies, **keywords, **_given(arguments, "if_skipped", "height")
    )
    for name, counts in table.unassigned.items():
        if aside := [f"{count:,.0f} at k = {k}" for k, count in zip(table.ks, counts) if count > 0]:
            say(f"{name} left some unassigned, which cost nothing: {listing(aside)}.")
    if any(np.isnan(losses).any() for losses in table.losses.values()):
        say("Where a strategy has no cut of that size, it has no value.")
    columns = {"k": table.ks.tolist(), **{name: losses.tolist() for name, losses in table.losses.items()}}
    return Result(columns, lambda plot: plot.comparison(table))


def run_choose_k(arguments: Namespace) -> Result:
    job, keywords = _prepare(arguments, [arguments.strategy])
    if job.data is None:
        raise TreePruneError("choose-k needs data. Give a table as FILE, and the tree with --tree.")
    if job.given_tree is not None and arguments.criterion != "silhouette":
        raise TreePruneError("The gap statistic builds trees of its own. With --tree, pass --criterion silhouette.")
    keywords |= _given(arguments, "strategy", "if_skipped", "criterion", "k_max", "n_refs", "reference", "rule", "seed")
    linkage = job.linkage if job.given_tree is None else lambda _: job.tree()
    choice = choose_k(job.data, linkage=linkage, n_jobs=arguments.jobs, **{**keywords, "metric": job.metric})
    say(f"The {choice.criterion} chooses k = {choice.k}.")
    _summarise(choice.cut, job)
    chosen = np.arange(len(choice.ks)) == np.abs(choice.ks - choice.k).argmin()
    columns = {"k": choice.ks, "score": choice.scores, "error": choice.errors, "chosen": chosen.astype(int)}
    return Result({name: values.tolist() for name, values in columns.items()}, lambda plot: plot.choice(choice))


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
