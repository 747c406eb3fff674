"""What the commands write about cuts beside their result: the summary, the markers, the heatmap and the page."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from .. import Comparison, Cut, Tree, TreePruneError, build_tree, markers, prune, summarize
from .._engine.cut import cluster_names, has_remainders
from .._support.errors import count_of
from .._support.progress import while_waiting
from .._trees.keys import name_of
from .._trees.tree import index_of_leaves
from .formats import Columns
from .inputs import Input, require_numbers


def check_cut_files(arguments: Namespace, source: Input) -> None:
    """Refuse a file that this input cannot give, before any tree is built."""
    features = _features(source)
    lack = "FILE has only a tree" if source.data is None else "FILE has only distances"
    if arguments.markers is not None and not features:
        raise TreePruneError(f"--markers describes the clusters by a table's features, and {lack}.")
    if arguments.heatmap is not None:
        if source.items is None or source.data is None:
            raise TreePruneError("--heatmap draws a table of numbers or distances, and FILE has none.")
        require_numbers(source.items, "--heatmap")
    if arguments.cluster_columns is None:
        return
    if arguments.heatmap is None:
        raise TreePruneError("--cluster-columns orders the columns of a heatmap. Name its file with --heatmap.")
    if not features:
        raise TreePruneError(f"--cluster-columns clusters a table's features, and {lack}.")
    if arguments.cluster_columns > len(features):
        raise TreePruneError(
            f"--cluster-columns is {arguments.cluster_columns}, but FILE has only {count_of(len(features), 'feature')}."
        )


def summary_columns(cut: Cut, source: Input) -> Columns:
    """The columns of `summarize`, with ids in place of the leaves' keys."""
    metric = None if source.data is None else source.metric
    # Under other strategies the summary keeps the columns that it has always had.
    weights = source.weights if has_remainders(cut) else None
    frame = summarize(cut, source.data, classes=source.classes, metric=metric, weights=weights)
    columns: Columns = {"cluster": frame.index.tolist()} | {title: frame[title].tolist() for title in frame}
    id_of_leaf = source.ids_by_key(cut.tree)
    if "exemplar" in columns:
        columns["exemplar"] = [id_of_leaf[key] for key in columns["exemplar"]]
    if "node" in columns and cut.tree.keys.dtype == object:
        columns["node"] = [id_of_leaf.get(key) or name_of(key) or repr(key) for key in columns["node"]]
    if "name" in columns:
        columns["name"] = cluster_names(cut, leaf_names=source.ids)
    return columns


def end_columns(cut: Cut, source: Input) -> Columns:
    """The ids of each cluster's first and last row, and its series if there are several."""
    last_ids = dict(zip(cut.labels.tolist(), source.ids))
    first_ids = dict(zip(cut.labels[::-1].tolist(), source.ids[::-1]))
    by_title = {"first": first_ids, "last": last_ids}
    if source.items is not None and source.items.series is not None:
        by_title["series"] = dict(zip(cut.labels.tolist(), source.items.series.tolist()))
    return {title: [by_label[label] for label in range(cut.k)] for title, by_label in by_title.items()}


def marker_columns(cut: Cut, source: Input) -> Columns:
    frame = markers(cut, _titled_data(cut.tree, source))
    return {title: frame[title].tolist() for title in frame}


def draw_heatmap(plot: Any, cut: Cut, source: Input, n_column_clusters: int | None) -> Any:
    data = _titled_data(cut.tree, source)
    columns = None
    if n_column_clusters is not None:
        # The rows' linkage and metric need not suit the features, and Ward's gives clusters of even sizes.
        features = data.to_numpy(dtype=float).T
        columns = while_waiting(
            "clustering the columns", lambda: prune(build_tree(features, "ward"), features, k=n_column_clusters)
        )
    return plot.heatmap(cut, data, names=source.ids, classes=source.classes, columns=columns)


def page_of(comparison: Comparison, tree: Tree, source: Input) -> str:
    data = _titled_data(tree, source) if _features(source) else None
    return comparison.to_html(data=data, classes=source.classes, names=source.ids_by_key(tree))


def _features(source: Input) -> Sequence[str]:
    return () if source.items is None or source.data is None else source.items.features


def _titled_data(tree: Tree, source: Input) -> Any:
    """Return a table as a DataFrame with its features' titles, and distances as they are."""
    if source.items is None or not source.items.features:
        return source.data
    return source.items.as_frame(index_of_leaves(tree))
