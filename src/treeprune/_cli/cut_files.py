"""What `cut` and `stability` write beside their result: the summary and the heatmap."""

from __future__ import annotations

from typing import Any

from .. import Cut, summarize
from .._engine.names import cluster_names
from .._trees.keys import name_of
from .._trees.tree import leaf_keys
from .formats import Columns
from .inputs import Input


def summary_columns(cut: Cut, source: Input) -> Columns:
    """The columns of `summarize`, with ids in place of the leaves' keys."""
    frame = summarize(cut, source.data, classes=source.classes, metric=None if source.data is None else source.metric)
    columns: Columns = {"cluster": frame.index.tolist()} | {title: frame[title].tolist() for title in frame}
    id_of_leaf = dict(zip(cut.tree.keys.tolist(), source.ids))
    if "exemplar" in columns:
        columns["exemplar"] = [id_of_leaf[key] for key in columns["exemplar"]]
    if "node" in columns and cut.tree.keys.dtype == object:
        columns["node"] = [id_of_leaf.get(key) or name_of(key) or repr(key) for key in columns["node"]]
    if "name" in columns:
        columns["name"] = cluster_names(cut, leaf_names=source.ids)
    return columns


def draw_heatmap(plot: Any, cut: Cut, source: Input) -> Any:
    import pandas as pd

    data: Any = source.data
    if source.items is not None and source.items.features:
        data = source.items.as_frame(pd.Index(leaf_keys(cut.tree), tupleize_cols=False))
    return plot.heatmap(cut, data, names=source.ids, classes=source.classes)
