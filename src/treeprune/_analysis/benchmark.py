"""`benchmark`: many methods on many data sets."""

from __future__ import annotations

import copy
import time
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._building.build import build_tree, metric_for_tree, tree_of_rows
from .._building.linkages import LINKAGES
from .._data.edges import warn_if_graph_has_two_orders
from .._engine.cut import Cut, labels_of_leaves
from .._plugins.interfaces import LossInput
from .._plugins.resolve import declared_by, get_loss
from .._pruning.prune import Method
from .._support.arguments import cut_request
from .._support.arrays import Array, Ints
from .._support.call import public_call
from .._support.errors import TreePruneError, show, warn
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, aligned, index_of_leaves
from .classes import adjusted_rand_index
from .evaluate import evaluate
from .resampling import Trials
from .subsets import Builder

_TYPES = {"k": "Int64", "ari": np.float64, "loss": np.float64, "set_aside": "Int64", "seconds": np.float64}


@public_call
def benchmark(
    datasets: Mapping[Any, Any],
    methods: Mapping[Any, Any],
    *,
    loss: LossInput | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Run every method on every data set, and score the clusters.

    Parameters
    ----------
    datasets : mapping
        From names to data, or to tuples ``(data, classes)``. A row's class may be missing.
    methods : mapping
        From names to dicts of the arguments of `build_tree` and `prune`, or to functions ``(data, k)`` that return a
        label for each row, which is negative for one that is set aside. A method that asks for no cut of its own gets
        the number of classes as k. Without classes, a function gets None.
    loss : str, function or Loss, optional
        One measure for all methods, as in `evaluate`. Give it its options through `get_loss`.
    n_jobs : int, optional
        How many trees or functions are worked on at once. None is one, unless a joblib context says otherwise, and -1
        uses all cores.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.

    Returns
    -------
    pandas.DataFrame
        It has a row for each pair, with ``dataset``, ``method``, ``k``, ``ari``, ``loss``, ``set_aside``, ``seconds``
        and ``error``. A method that fails leaves its message in ``error``, and one warning counts those.

    Notes
    -----
    ``ari`` is the adjusted Rand index. It counts each row that is set aside as a cluster of its own, and leaves out
    rows without a class. ``loss`` is NaN unless `loss` is given, and rows that are set aside cost nothing in it.

    Methods that build the same tree share it, and the ``seconds`` of each include building it. The first run in a
    process may also wait for the compiler. As in `stability`, ``metric`` builds the tree, goes to the loss if that
    takes one, and makes ``pairwise`` the default loss. A strategy that needs the classes, such as ``"oracle"``, gets
    them.

    Examples
    --------
    >>> methods = {"best": {}, "line": {"strategy": "horizontal"}}
    >>> tp.benchmark({"five": (X, list("ababc"))}, methods, loss="wss")[["method", "ari", "loss"]].round(2)
      method   ari  loss
    0   best  1.00  10.0
    1   line  0.21  14.0
    """
    import pandas as pd

    trials = Trials("runs", n_jobs=n_jobs, progress=progress)
    _require_names("datasets", datasets)
    _require_names("methods", methods)
    for name, method in methods.items():
        if not callable(method) and not isinstance(method, Mapping):
            raise TreePruneError(f"The method {show(name)} must be a dict of arguments, or a function (data, k).")
    # Names are looked up here, since a worker does not know what this process has registered.
    measure = None if loss is None else get_loss(loss)

    rows: dict[tuple[Hashable, Hashable], dict[str, Any]] = {}
    jobs = []
    for dataset_name, given in datasets.items():
        dataset = _Dataset.of(dataset_name, given)
        by_tree: list[tuple[Any, dict[Hashable, Any]]] = []
        for method_name, method in methods.items():
            rows[dataset_name, method_name] = {}
            try:
                builder, run = (None, method) if callable(method) else _prepared(method, dataset)
            except Exception as error:
                rows[dataset_name, method_name] = _failure(error)
                continue
            _runs_on(builder, by_tree)[method_name] = run
        jobs += [(dataset, builder, runs, measure) for builder, runs in by_tree]

    with trials.reporting():
        for (dataset, *_), results in zip(jobs, trials.run(_run_all, jobs, len(jobs))):
            rows |= {(dataset.name, method_name): result for method_name, result in results.items()}

    records = [{"dataset": dataset, "method": method, **row} for (dataset, method), row in rows.items()]
    table = pd.DataFrame(records, columns=["dataset", "method", *_TYPES, "error"]).astype({**_TYPES, "error": object})
    failures = [record for record in records if "error" in record]
    if failures:
        first = failures[0]
        warn(
            f"{len(failures)} of the {len(records)} runs failed, and the column error says why. The first is "
            f"{show(first['method'])} on {show(first['dataset'])}: {first['error']}"
        )
    return table


def _require_names(argument: str, given: Any) -> None:
    if not isinstance(given, Mapping) or not given:
        raise TreePruneError(f"{argument} must be a dict with a name for each, and at least one; got {show(given)}.")


def _failure(error: Exception) -> dict[str, Any]:
    return {"error": str(error) if isinstance(error, TreePruneError) else repr(error)}


class _Dataset(NamedTuple):
    name: Hashable
    data: Any
    rows: Tree  # a root over the rows, which matches labels to them
    classes: Array | None  # in the rows' order
    codes: Ints | None  # each row's class as a number, or -1 for none

    @classmethod
    def of(cls, name: Hashable, given: Any) -> _Dataset:
        import pandas as pd

        data, classes = given if isinstance(given, tuple) and len(given) == 2 else (given, None)
        try:
            # Condensed distances are told from scalar points by the number of classes.
            is_condensed = classes is not None and getattr(data, "ndim", None) == 1 and len(classes) < len(data)
            rows = tree_of_rows(data, precomputed=is_condensed)
            if classes is None:
                return cls(name, data, rows, None, None)
            warn_if_graph_has_two_orders(data, classes, "classes")
            in_order = aligned(rows, classes, "classes")
            if in_order.size != rows.n_leaves:
                raise TreePruneError(f"classes must have one value for each row; got shape {in_order.shape}.")
        except (TreePruneError, TypeError) as error:
            raise TreePruneError(f"The data set {show(name)} cannot be read: {error}") from None
        codes, _ = pd.factorize(pd.Series(in_order.ravel()))
        return cls(name, data, rows, in_order, codes)

    def for_any_tree(self, values: Array) -> Any:
        """Return values in the rows' order as any tree of this data takes them: plain, or for a graph by node."""
        return dict(zip(index_of_leaves(self.rows), values)) if is_graph(self.data) else values

    @property
    def n_classes(self) -> int | None:
        return None if self.codes is None or self.codes.max() < 0 else int(self.codes.max()) + 1


class _Pruning(NamedTuple):
    method: Method
    request: dict[str, Any]


def _prepared(given: Mapping[str, Any], dataset: _Dataset) -> tuple[Builder, _Pruning]:
    """Return how to build the tree, and how to cut it."""
    arguments = dict(given)
    linkage = arguments.pop("linkage", "average")
    n_neighbors = arguments.pop("n_neighbors", None)
    request = cut_request(arguments.pop("k", None), arguments.pop("alpha", None), arguments.pop("height", None))
    declared = declared_by("strategy", arguments.get("strategy"))
    if declared.needs_classes and dataset.classes is not None:
        arguments.setdefault("classes", dataset.for_any_tree(dataset.classes))

    method = Method.for_new_trees(arguments)
    if not request and not method.strategies[0].can.picks_k:
        if dataset.n_classes is None:
            raise TreePruneError("The data set has no classes to count, so the method must give k, alpha or height.")
        request = {"k": dataset.n_classes}
    builder = Builder.checked("benchmark", linkage, metric_for_tree(method, dataset.data, linkage), n_neighbors)
    return builder, _Pruning(method, request)


def _runs_on(builder: Builder | None, by_tree: list[tuple[Any, dict[Hashable, Any]]]) -> dict[Hashable, Any]:
    """Return the runs that share this tree, after adding an entry for it if it is new. A function shares nothing."""
    for other, runs in by_tree:
        if builder is not None and other == builder:
            return runs
    by_tree.append((builder, {}))
    return by_tree[-1][1]


def _run_all(
    dataset: _Dataset, builder: Builder | None, runs: dict[Hashable, Any], measure: Any
) -> dict[Hashable, Any]:
    """Build the tree, if there is one, and return the row of each of its runs."""
    start = time.perf_counter()
    try:
        tree = None if builder is None else _tree(builder, dataset.data)
    except Exception as error:
        return dict.fromkeys(runs, _failure(error))
    building_seconds = time.perf_counter() - start

    rows: dict[Hashable, Any] = {}
    for name, run in runs.items():
        row = rows[name] = {}
        try:
            # Another tool may change its input, which the methods after it would then get.
            data = copy.deepcopy(dataset.data) if tree is None else dataset.data
            start = time.perf_counter()
            result = run(data, dataset.n_classes) if tree is None else run.method.cut(tree, data, run.request)
            row["seconds"] = building_seconds + time.perf_counter() - start
            _score(result, dataset, measure, row)
        except Exception as error:
            row |= _failure(error)
    return rows


def _tree(builder: Builder, data: Any) -> Tree:
    reads_graph = (
        isinstance(builder.linkage, str) and builder.linkage in LINKAGES and LINKAGES[builder.linkage].reads_graph
    )
    if reads_graph:
        return build_tree(data, builder.linkage, metric=builder.metric, n_neighbors=builder.n_neighbors)
    return builder.tree(data)


def _score(result: Any, dataset: _Dataset, measure: Any, row: dict[str, Any]) -> None:
    """Fill in the row step by step, so that a measure that fails loses none of the rest."""
    labels = _labels_of(result, dataset)
    row["k"] = int(labels.max()) + 1
    row["set_aside"] = int((labels < 0).sum())
    if dataset.codes is not None and dataset.n_classes is not None:
        has_class = dataset.codes >= 0
        row["ari"] = adjusted_rand_index(labels[has_class], dataset.codes[has_class])
    if measure is not None:
        # A cut also serves a loss that reads the tree, but its tree may be of the rows in another order.
        is_in_order = isinstance(result, Cut) and (is_graph(dataset.data) or np.array_equal(result.labels, labels))
        clusters = result if is_in_order else dataset.for_any_tree(labels)
        try:
            row["loss"] = evaluate(clusters, dataset.data, loss=measure).sum()
        except TreePruneError as error:
            raise TreePruneError(
                "The method worked, but the loss for all methods, which takes its options through get_loss, could not "
                f"score its clusters. {error}"
            ) from error


def _labels_of(result: Any, dataset: _Dataset) -> Ints:
    """Return a method's labels in the rows' order, numbered from 0, with -1 for a row that is set aside."""
    if is_graph(dataset.data) and isinstance(result, list | np.ndarray) and len(result) == len(dataset.data):
        # Plain labels stand in the graph's own order.
        result = dict(zip(dataset.data, result))
    if isinstance(result, list | np.ndarray) and np.shape(result)[:1] != (dataset.rows.n_leaves,):
        raise TreePruneError(
            f"A method must return one label for each row. There are {dataset.rows.n_leaves} rows, and its labels "
            f"have the shape {np.shape(result)}."
        )
    try:
        return labels_of_leaves(result, dataset.rows, "the method's labels")
    except TreePruneError as error:
        raise TreePruneError(f"A method must return one label for each row. {error}") from None
