"""The commands. Each calls the library, and returns its columns and how to draw them."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .. import Comparison, Cut, Tree, TreePruneError, choose_k, majority_vote, significance, stability
from .._analysis.compare import compare_by
from .._analysis.posterior import checked_temperature, no_temperature_error, posterior_by
from .._analysis.summarize import cluster_weights
from .._data.metrics import check_metric
from .._engine.cut import cluster_names, has_path_names, has_remainders, n_set_aside
from .._plugins import registry
from .._support.arrays import Array
from .._support.call import public_call
from .._support.errors import count_of, show
from .._support.printing import number_style
from .._support.progress import while_waiting
from .._warm_up import take_usual_routes
from .console import listing, say
from .cut_files import check_cut_files, draw_heatmap, end_columns, marker_columns, page_of, summary_columns
from .formats import Columns, render
from .inputs import Input, read_input
from .preparing import given_flags, plugin_options, prepare, prepare_cut, say_options, tree_to_prune

_MOST_CLUSTERS_LISTED = 20


@dataclass(frozen=True)
class Result:
    """What a command hands back to be written."""

    columns: Columns
    tree: Tree | None = None
    ids: list[str] | None = None  # of the tree's leaves
    draw: Callable[[Any], Any] | None = None  # takes the module treeprune.plot, and returns Axes
    summary: Columns | None = None
    draw_heatmap: Callable[[Any], Any] | None = None  # as `draw`, but returns a Figure
    markers: Columns | None = None
    labels: Columns | None = None
    page: str | None = None


def _summarise(cut: Cut, source: Input) -> None:
    loss = format(cut.loss, number_style([cut.loss]))
    sizes = listing(cut.sizes.tolist(), _MOST_CLUSTERS_LISTED) or "none"
    summary = f"{count_of(cut.k, 'cluster')}, with the loss {loss}. Sizes: {sizes}."
    if has_remainders(cut) and source.weights is not None:
        # A floor bounds the weights, so the sizes alone would seem to break it.
        weights = [format(weight, ".12g") for weight in cluster_weights(cut, source.weights)]
        summary += f" Weights: {listing(weights, _MOST_CLUSTERS_LISTED)}."
    if n_aside := n_set_aside(cut):
        summary += f" Set aside, as cluster -1: {n_aside:,}."
    say(summary)
    _say_what_was_chosen(cut.chosen)
    if source.classes is not None:
        error = majority_vote(cut, source.classes).error
        n_wrong = round(error * len(source.ids))
        say(f"A majority vote gets {n_wrong:,} of {len(source.ids):,} wrong: error {error:.3f}.")


def _say_what_was_chosen(chosen: Mapping[str, Any]) -> None:
    if chosen:
        say(f"The loss chose {', '.join(f'{name}={show(value)}' for name, value in chosen.items())}.")


def _result_of_cut(
    cut: Cut, source: Input, arguments: Namespace, columns: Columns, draw: Callable[[Any], Any]
) -> Result:
    summary = None
    if arguments.summary is not None:
        summary = while_waiting("summarizing", lambda: summary_columns(cut, source))
        if arguments.sequence:
            summary |= end_columns(cut, source)
    markers = None
    if arguments.markers is not None:
        markers = while_waiting("finding markers", lambda: marker_columns(cut, source))
    heatmap = partial(draw_heatmap, cut=cut, source=source, n_column_clusters=arguments.cluster_columns)
    return Result(columns, cut.tree, source.ids, draw, summary, heatmap, markers)


@public_call
def run_cut(arguments: Namespace) -> Result:
    source, method, request = prepare_cut(arguments)
    tree = tree_to_prune(arguments, source, method)
    cut = while_waiting("pruning", lambda: method.cut(tree, source.data, request))
    _summarise(cut, source)
    names = source.ids_by_key(tree)
    columns = _leaf_columns(cut, source, arguments)
    if has_remainders(cut):
        return _result_of_cut(cut, source, arguments, columns, lambda plot: plot.pruned(cut, weights=source.weights))
    return _result_of_cut(cut, source, arguments, columns, lambda plot: plot.dendrogram(cut, names=names))


@public_call
def run_stability(arguments: Namespace) -> Result:
    if arguments.sequence:
        raise TreePruneError("--sequence has no use here: the random subsets of stability break a sequence.")
    source, _, request = prepare_cut(arguments)
    if source.given_tree is not None or source.data is None:
        raise TreePruneError("stability builds a tree for each subset of a table's rows, so it cannot use a given one.")
    keywords = plugin_options(arguments, source, [arguments.strategy]) | request
    keywords |= given_flags(arguments, "loss", "strategy", "min_size", "max_size", "if_skipped", "seed")
    found = stability(
        source.data,
        linkage=source.linkage,
        n_neighbors=source.n_neighbors,
        n_resamples=arguments.resamples,
        n_jobs=arguments.jobs,
        **keywords,
    )
    _summarise(found.cut, source)
    say(str(found))
    columns = _leaf_columns(found.cut, source, arguments) | {"confidence": found.confidence.tolist()}
    result = _result_of_cut(found.cut, source, arguments, columns, lambda plot: plot.stability(found))
    if result.summary is not None:
        result.summary["jaccard"] = found.jaccard.tolist()
    return result


@public_call
def run_significance(arguments: Namespace) -> Result:
    for name in arguments.option:
        if name in inspect.signature(significance).parameters:
            raise TreePruneError(f"--option {name} is no option of a loss; see --help for the flags.")
    if arguments.metric == "precomputed":
        raise TreePruneError("significance simulates rows like a table's, so FILE cannot be distances.")
    if arguments.linkage is None and check_metric(arguments.metric) != "euclidean":
        raise TreePruneError(
            f"The default linkage here is ward, which cannot use --metric {arguments.metric}. Pass --linkage average."
        )
    source = read_input(arguments)
    if source.given_tree is not None:
        raise TreePruneError("significance simulates rows like a table's, so FILE cannot be a tree.")
    check_cut_files(arguments, source)
    loss = arguments.loss or ("inertia" if source.metric is None else "pairwise")
    say(f"Using {source.linkage} linkage, the loss {loss}, and the null {arguments.null}.")
    say_options(arguments.option)

    found = significance(
        source.data,
        linkage=source.linkage,
        n_neighbors=source.n_neighbors,
        loss=loss,
        n_simulations=arguments.simulations,
        n_jobs=arguments.jobs,
        **given_flags(arguments, "null", "level", "min_rows", "seed"),
        **plugin_options(arguments, source, []),
    )
    _summarise(found.cut, source)
    say(str(found))
    names = source.ids_by_key(found.cut.tree)
    columns = _leaf_columns(found.cut, source, arguments)
    return _result_of_cut(found.cut, source, arguments, columns, lambda plot: plot.significance(found, names=names))


@public_call
def run_posterior(arguments: Namespace) -> Result:
    source, method = prepare(arguments, ["weakest-link"], "raise")
    check_cut_files(arguments, source)
    temperature = checked_temperature(arguments.temperature, method)
    if temperature is None:
        raise no_temperature_error()
    tree = tree_to_prune(arguments, source, method)
    found = while_waiting("pruning", lambda: posterior_by(method, tree, source.data, arguments.alpha, temperature))
    cut = found.cut
    _summarise(cut, source)
    say(str(found))
    probabilities = found.probabilities[cut.indices]
    columns = _leaf_columns(cut, source, arguments) | {"probability": probabilities[cut.labels].tolist()}
    names = source.ids_by_key(tree)
    result = _result_of_cut(cut, source, arguments, columns, lambda plot: plot.posterior(found, names=names))
    if result.summary is not None:
        result.summary.update(probability=probabilities.tolist(), margin=found.margins[cut.indices].tolist())
    return result


def _leaf_columns(cut: Cut, source: Input, arguments: Namespace) -> Columns:
    """Each leaf's id and cluster and, where nodes are known by their paths, the cluster's name."""
    labels = cut.labels.tolist()
    columns: Columns = {"id": source.ids, "cluster": labels}
    if arguments.hierarchy is not None or arguments.binarize or (has_remainders(cut) and has_path_names(cut)):
        names = cluster_names(cut, leaf_names=source.ids)
        say(f"Names: {listing(names, _MOST_CLUSTERS_LISTED)}.")
        columns["name"] = [names[label] if label >= 0 else "" for label in labels]
    return columns


@public_call
def run_path(arguments: Namespace) -> Result:
    source, method = prepare(arguments, [arguments.strategy], "raise")
    tree = tree_to_prune(arguments, source, method)
    path = while_waiting("pruning", lambda: method.solve(tree, source.data).path())
    say(f"The path has {count_of(len(path), 'member')}, from k = {path.ks[0]:,} to {path.ks[-1]:,}.")
    _say_what_was_chosen(path.chosen)
    columns = {"k": path.ks.tolist(), "loss": path.losses.tolist()}
    if path.alphas is not None:
        columns["alpha"] = path.alphas.tolist()
    if path.heights is not None:
        columns["height"] = path.heights.tolist()
    return Result(columns, tree, source.ids, lambda plot: plot.path(path))


@public_call
def run_compare(arguments: Namespace) -> Result:
    strategies = arguments.strategy or ["weakest-link", "horizontal", "dp"]
    most_named, n_times = Counter(strategies).most_common(1)[0]
    if n_times > 1:
        raise TreePruneError(f"{n_times} strategies are called {most_named!r}. Name each once.")
    # A comparison turns the error of a skipped size into NaN.
    if_skipped = "raise" if arguments.if_skipped in (None, "nan") else arguments.if_skipped
    source, method = prepare(arguments, strategies, if_skipped)
    ks = None if arguments.k is None else chain.from_iterable(arguments.k)
    tree = tree_to_prune(arguments, source, method)
    comparison = compare_by(method, tree, source.data, ks, arguments.height)
    _say_what_was_chosen(comparison.chosen)
    _remark_on(comparison, source)
    columns = _by_k(comparison, comparison.losses)
    labels = None
    if arguments.labels is not None:
        by_k = comparison.labels(method.strategies[0].name)
        labels = {"id": source.ids} | {str(k): by_k[k].tolist() for k in by_k}
    page = None
    if arguments.html is not None:
        page = while_waiting("making the page", lambda: page_of(comparison, tree, source))
    return Result(columns, tree, source.ids, lambda plot: plot.comparison(comparison), labels=labels, page=page)


def _by_k(comparison: Comparison, by_strategy: Mapping[str, Array]) -> Columns:
    return {"k": comparison.ks.tolist()} | {name: values.tolist() for name, values in by_strategy.items()}


def _remark_on(comparison: Comparison, source: Input) -> None:
    for name, counts in comparison.unassigned.items():
        set_aside = [f"{count:,.0f} at k = {k}" for k, count in zip(comparison.ks, counts) if count > 0]
        if set_aside:
            say(f"{name} set some aside, which cost nothing: {listing(set_aside)}.")
    if any(np.isnan(losses).any() for losses in comparison.losses.values()):
        say("Where a strategy has no cut of that size, it has no value. For a skipped size, see --if-skipped.")
    if source.classes is not None:
        agreement = _by_k(comparison, comparison.agreement(source.classes))
        say("Agreement with the classes, as the adjusted Rand index:")
        say(render(agreement, "table").rstrip())


@public_call
def run_choose_k(arguments: Namespace) -> Result:
    if arguments.sequence and arguments.criterion != "silhouette":
        raise TreePruneError(
            "The gap statistic draws reference points that have no order. With --sequence, pass --criterion silhouette."
        )
    source, method = prepare(arguments, [arguments.strategy], "exact")
    if source.data is None:
        raise TreePruneError("choose-k needs data. Give a table as FILE, and the tree with --tree.")
    if source.given_tree is not None and arguments.criterion != "silhouette":
        raise TreePruneError(
            "The gap statistic builds trees of its own. For a given tree, pass --criterion silhouette."
        )
    has_text_or_missing = source.is_frame and source.items is not None and not source.items.is_all_numbers
    if has_text_or_missing and arguments.criterion != "silhouette":
        raise TreePruneError(
            "The gap statistic draws points of numbers, and this table has categories, dates or gaps. "
            "Pass --criterion silhouette, or let a model such as --loss mixed find k in cut, with --alpha 0."
        )
    keywords = plugin_options(arguments, source, [arguments.strategy])
    keywords |= given_flags(arguments, "loss", "strategy", "min_size", "max_size", "if_skipped")
    keywords |= given_flags(arguments, "criterion", "k_max", "n_refs", "reference", "rule", "seed")
    linkage: Any = source.linkage
    if source.given_tree is not None or arguments.sequence:
        linkage = tree_to_prune(arguments, source, method)
    elif source.n_neighbors:
        linkage = source.builder(method)

    choice = choose_k(source.data, linkage=linkage, n_jobs=arguments.jobs, **keywords)
    say(f"The {choice.criterion} chooses k = {choice.k}.")
    _summarise(choice.cut, source)
    # Under --if-skipped, the cut's size need not be one that was scored.
    chosen_row = np.abs(choice.ks - choice.k).argmin()
    columns = {
        "k": choice.ks.tolist(),
        "score": choice.scores.tolist(),
        "error": choice.errors.tolist(),
        "chosen": [int(row == chosen_row) for row in range(len(choice.ks))],
    }
    return Result(columns, choice.cut.tree, source.ids, lambda plot: plot.choice(choice))


def run_plugins(arguments: Namespace) -> Result:
    found = []
    for kind in ("loss", "strategy"):
        found += [(kind, name, entry) for name, entry in sorted(registry.entries(kind).items())]
    found += [("adapter", entry.plugin.__module__, entry) for entry in registry.adapters()]

    columns: Columns = {"kind": [], "name": [], "package": [], "summary": []}
    for kind, name, entry in found:
        docstring = inspect.getdoc(entry.plugin) or ""
        columns["kind"].append(kind)
        columns["name"].append(name)
        columns["package"].append(entry.package)
        columns["summary"].append(docstring.partition("\n")[0])
    return Result(columns)


@public_call
def run_warm_up(arguments: Namespace) -> Result:
    seconds = take_usual_routes()
    return Result({"route": list(seconds), "seconds": [round(each, 2) for each in seconds.values()]})


COMMANDS = {
    "cut": run_cut,
    "path": run_path,
    "compare": run_compare,
    "choose-k": run_choose_k,
    "stability": run_stability,
    "significance": run_significance,
    "posterior": run_posterior,
    "plugins": run_plugins,
    "warm-up": run_warm_up,
}
