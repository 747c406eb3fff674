"""Checks that a loss or a strategy keeps the contract. Call them from your own tests."""

from __future__ import annotations

import copy
import pickle
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ._building.build import build_tree
from ._data.distances import Distances, square_matrix
from ._engine.labels import label_leaves
from ._engine.plugin import Plugin
from ._engine.scorer import Scorer
from ._plugins.interfaces import LossInput, StrategyInput, TreeInput
from ._plugins.resolve import prepare
from ._pruning.adapt import as_tree
from ._pruning.method import Method, Solver
from ._support.arrays import Floats, as_array
from ._support.errors import NoSuchCut, TreePruneError, show, warn
from ._support.foreign import is_sparse
from ._support.types import Data
from ._trees.matching import is_mapping
from ._trees.readers.graphs import is_graph
from ._trees.samples import renumbered, sample_trees
from ._trees.tree import Tree, leaf_keys

__all__ = ["check_loss", "check_strategy"]


class _BrokenContract(TreePruneError, AssertionError):
    """Bad input to the product, and a failure to a test runner."""


def check_loss(loss: LossInput, data: Data | None = None, *, tree: TreeInput | None = None, **options: Any) -> None:
    """Check that a loss gives one number per node, finite or +inf, repeats itself, and leaves its input alone.

    Its numbers must also not depend on how the nodes are numbered.

    Parameters
    ----------
    loss : str, function, class or Loss
        The loss to check, or its name.
    data : array_like, optional
        A small sample of what the loss reads: 10 to 50 rows will do.
    tree : object, optional
        A tree to check on. By default: a random binary tree, a chain, and one with 1 to 4 children a node.
    **options
        The loss's options; and `min_size`, for a loss that needs that limit.

    Raises
    ------
    AssertionError
        Naming the first fault. It is a `TreePruneError` too.

    Examples
    --------
    >>> check_loss("inertia", np.arange(12.0) ** 2)
    """
    try:
        plugin = prepare("loss", loss, options)
        limit = {} if plugin.accepts("min_size") else {"min_size": options.pop("min_size", None)}
        method = Method([], options, loss=loss, **limit)
    except TreePruneError as error:
        raise _BrokenContract(*error.args) from error
    assert method.loss is not None
    if data is not None and is_graph(data) and tree is None:
        tree = build_tree(data, "graph")
    table = _in_leaf_order(data, None if tree is None else as_tree(tree), method.precomputed)
    n_leaves = 12 if table is None or is_graph(table) else table.shape[0]
    for sample in sample_trees(n_leaves) if tree is None else [as_tree(tree)]:
        per_leaf = _has_per_leaf_option(method.loss, options, sample)
        results = []
        for each, rows in _variants(
            sample, table, method.precomputed or _is_symmetric(table), move_leaves=not per_leaf
        ):
            with _watching(each, rows), warnings.catch_warnings():
                if tree is None:
                    # One of the sample trees is a chain, which is no fault of the loss or of the caller.
                    warnings.filterwarnings("ignore", "This tree has no real split")
                losses = _big_nodes_alone(each, method.problem(each, rows).losses, method.min_size)
                _check_optional_parts(method.loss, method, each, rows, losses)
            results.append(losses[[each.index(key) for key in sample.keys.tolist()]])
        for other, circumstance in zip(results[1:], _CIRCUMSTANCES):
            for node in np.flatnonzero(_differs(other, results[0], results[0]))[:1]:
                raise _BrokenContract(
                    f"{method.loss.title} varies {circumstance}: node {show(sample.keys[node])} "
                    f"had {results[0][node]}, and then {other[node]}."
                )


def _in_leaf_order(data: Any, tree: Tree | None, precomputed: bool) -> Any:
    if is_graph(data):
        return data
    if precomputed:
        return square_matrix(Distances(data, "precomputed", tree))
    if data is None or tree is not None:
        return data if tree is None or data is None else tree.align(data)
    return data.tocsr() if is_sparse(data) else as_array(list(data.values()) if is_mapping(data) else data, "The data")


def _has_per_leaf_option(plugin: Plugin, options: dict[str, Any], tree: Tree) -> bool:
    """Such an option goes by position, so the leaves must then keep theirs."""
    settings = [*options.values(), *getattr(plugin.worker, "__dict__", {}).values()]
    return any(np.shape(value)[:1] == (tree.n_leaves,) for value in settings if _is_listlike(value))


def _big_nodes_alone(tree: Tree, losses: Floats, min_size: int | None) -> Floats:
    return np.where(tree.sizes >= (min_size or 1), losses, 0)


def _differs(one: Any, other: Any, losses: Floats) -> Any:
    return ~np.isclose(one, other, rtol=0, atol=1e-9 * np.abs(losses).max(where=np.isfinite(losses), initial=0))


def _check_optional_parts(loss: Plugin, method: Method, tree: Tree, data: Any, losses: Floats) -> None:
    precomputed, min_size = method.precomputed, method.min_size
    if loss.can.reads == "raw" and isinstance(data, np.ndarray) and data.ndim <= 2:
        import pandas as pd

        keys = pd.Index(leaf_keys(tree), tupleize_cols=False)
        columns = keys if precomputed or _is_symmetric(data) else None
        named = pd.Series(data, keys) if data.ndim == 1 else pd.DataFrame(data, keys, columns)
        by_name = Scorer(tree, named.iloc[::-1], loss, precomputed).losses(min_size)
        if _differs(_big_nodes_alone(tree, by_name, min_size), losses, losses).any():
            raise TreePruneError(f"{loss.title} reads raw data without matching its rows to the leaves.")
    nodes = tree.children(tree.root)[tree.sizes[tree.children(tree.root)] >= (min_size or 1)]
    if loss.can.cluster_losses is not None and len(nodes):
        labels, nodes = label_leaves(tree, nodes)
        by_label = Scorer(tree, data, loss, precomputed).losses_of_labels(labels, len(nodes), min_size)
        if _differs(by_label.sum(), losses[nodes].sum(), losses):
            raise TreePruneError(
                f"cluster_losses of the loss {loss.name!r} contradicts its node_losses, or it varies between calls."
            )


def _is_symmetric(table: Any) -> bool:
    """Such a table is of pairs of leaves, so its columns go with its rows."""
    if getattr(table, "ndim", 0) != 2 or table.shape[0] != table.shape[1] or table.dtype.kind not in "biuf":
        return False
    return not (table != table.T).sum()


def check_strategy(
    strategy: StrategyInput, data: Data | None = None, *, tree: TreeInput | None = None, **options: Any
) -> None:
    """Check that a strategy gives prunings of the size asked, repeats itself, and leaves its input alone.

    Its clusters must also not depend on how the nodes are numbered. It is then tried with size limits, and on
    nodes with one child or many. A fault there is a warning; refusing with a `TreePruneError` is none.

    Parameters
    ----------
    strategy : str, function, class or Strategy
        The strategy to check, or its name.
    data : array_like, optional
        Points to check on, without ties. By default they are drawn from a fixed seed.
    tree : object, optional
        A tree to check on. By default, three binary linkages of the points are used.
    **options
        The strategy's options.

    Raises
    ------
    AssertionError
        Naming the first fault. It is a `TreePruneError` too.

    Examples
    --------
    >>> check_strategy("horizontal")
    """
    from scipy.cluster.hierarchy import linkage

    if tree is None and data is None:
        data = np.random.default_rng(0).normal(size=(90, 2)) + 8 * (np.arange(90) % 3)[:, None]
    sources = [linkage(data, method) for method in ("average", "single", "ward")] if tree is None else [tree]
    for sample in map(as_tree, sources):
        method = Method([strategy], options, tree=sample, data=data)
        name, n = method.strategies[0].name, sample.n_leaves
        sizes = sorted({*range(1, min(n, 12) + 1), (n + 1) // 2, n})
        requests = [{}] if method.strategies[0].can.picks_k else [{"k": k} for k in sizes]
        results, move_leaves = [], not _has_per_leaf_option(method.strategies[0], options, sample)
        for each, rows in _variants(sample, method.problem(sample, data).data, method.precomputed, move_leaves):
            with _watching(each, rows):
                problem = method.problem(each, rows)
                before = _fingerprint(problem.losses)
                solver = Solver(method.strategies[0], problem)
                results.append([_clusters(solver, request) for request in requests])
            if _fingerprint(problem.losses) != before:
                raise _BrokenContract(f"The strategy {name!r} changed its input, problem.losses.")
        if all(clusters is None for clusters in results[0]):
            raise _BrokenContract(f"The strategy {name!r} raised NoSuchCut for every k.")
        for other, circumstance in zip(results[1:], _CIRCUMSTANCES):
            for request, first, second in zip(requests, results[0], other):
                if first != second:
                    at = f" at k={request['k']}" if request else ""
                    raise _BrokenContract(f"The clusters of the strategy {name!r}{at} vary {circumstance}.")
    cases: dict[str, tuple[Tree, dict[str, Any]]]
    cases = {"min_size": (sample, {"min_size": max(2, n // 20)}), "max_size": (sample, {"max_size": max(1, n // 4)})}
    if tree is None:
        cases["nodes that have one child or many"] = [*sample_trees(n)][-1], {}
    for circumstance, (each, limits) in cases.items():
        if fault := _fault_of(Method([strategy], options, tree=each, data=data, **limits), each, data, requests):
            warn(f"The strategy {name!r} fails with {circumstance}: {fault}")


def _fault_of(method: Method, tree: Tree, data: Any, requests: list[Any]) -> str | None:
    """What the library finds wrong with a result, or a crash. The strategy's own refusal is neither."""
    try:
        with warnings.catch_warnings(), suppress(NoSuchCut):
            warnings.simplefilter("ignore")
            solver = Solver(method.strategies[0], method.problem(tree, data))
            for request in requests:
                _clusters(solver, request)
    except TreePruneError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        return str(error) if frame.f_globals["__name__"].startswith("treeprune.") else None
    except Exception as error:
        return repr(error)
    return None


_CIRCUMSTANCES = ("between calls", "with the numbering of the nodes", "with the numbering of the nodes")


def _variants(tree: Tree, data: Any, square: bool, move_leaves: bool) -> Iterator[tuple[Tree, Any]]:
    """The problem, and then one copy for each of _CIRCUMSTANCES."""
    for seed in (None, None, 1, 2):
        each, leaves = renumbered(tree, seed, move_leaves)
        rows = data if data is None or is_graph(data) else data[np.ix_(leaves, leaves)] if square else data[leaves]
        yield each, copy.deepcopy(rows)


@contextmanager
def _watching(tree: Tree, data: Any) -> Iterator[None]:
    def state() -> list[Any]:
        return [data, tree.parents, tree.child_indices, tree.heights, tree.sizes, tree.leaf_order]

    before = [_fingerprint(part) for part in state()]
    try:
        yield
    except Exception as error:
        if "read-only" in str(error):
            raise _BrokenContract(f"The plugin tried to change its input. {error}") from error
        raise _BrokenContract(str(error) if isinstance(error, TreePruneError) else repr(error)) from error
    if [_fingerprint(part) for part in state()] != before:
        raise _BrokenContract("The plugin changed its input: the data, or an array of the tree.")


def _fingerprint(part: Any) -> bytes:
    if is_graph(part):
        # Reading a graph leaves cached views in it.
        return repr([list(part.nodes(data=True)), list(part.edges(data=True))]).encode()
    try:
        return pickle.dumps(part.toarray() if is_sparse(part) else part)
    except (pickle.PicklingError, AttributeError, TypeError):
        return repr([getattr(item, "__dict__", item) for item in part.flat]).encode()


def _is_listlike(value: Any) -> bool:
    return hasattr(value, "shape") or (isinstance(value, list | tuple) and all(map(np.isscalar, value)))


def _clusters(solver: Solver, request: dict[str, int]) -> set[frozenset[Any]] | None:
    try:
        cut = solver.cut(request)
    except NoSuchCut:
        return None
    return {frozenset(leaf_keys(cut.tree)[cut.labels == label].tolist()) for label in range(cut.k)}
