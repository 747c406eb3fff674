"""Checks that a loss or a strategy keeps the contract. Call them from your own tests."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._data.distances import Distances, square_matrix
from ._engine.labels import label_leaves
from ._plugins.scores import what_it_reads
from ._pruning.adapt import as_tree
from ._pruning.plan import Plan
from ._pruning.solver import Solver, picks_k
from ._support.arrays import Floats, as_array
from ._support.errors import NoSuchCut, TreePruneError, show
from ._support.foreign import is_sparse
from ._trees.samples import renumbered, sample_trees
from ._trees.tree import Tree

__all__ = ["check_loss", "check_strategy"]


class _BrokenContract(TreePruneError, AssertionError):
    """Bad input to the product, and a failure to a test runner."""


def check_loss(loss: Any, data: Any = None, *, tree: Any = None, **options: Any) -> None:
    """Check that a loss gives one finite number per node, repeats itself, and leaves its input alone.

    Its numbers must also not depend on how the nodes are numbered.

    Parameters
    ----------
    loss : str, function, class or Loss
    data : array_like, optional
        A small sample of what the loss reads: 10 to 50 rows will do.
    tree : object, optional
        A tree to check on. By default: a random binary tree, a chain, and one with 1 to 4 children a node.
    **options
        The loss's options.

    Raises
    ------
    AssertionError
        Naming the first fault. It is a `TreePruneError` too.

    Examples
    --------
    >>> check_loss("inertia", np.arange(12.0) ** 2)
    """
    plan = Plan(loss, [], options)
    if plan.precomputed:
        data = square_matrix(Distances(data, "precomputed", None if tree is None else as_tree(tree)))
    elif tree is not None and data is not None:
        data = as_tree(tree).align(data)
    elif data is not None:
        data = list(data.values()) if isinstance(data, Mapping) and not is_sparse(data) else data
        data = data.tocsr() if is_sparse(data) else as_array(data, "The data")
    n_leaves = 12 if data is None else data.shape[0]
    for sample in sample_trees(n_leaves) if tree is None else [as_tree(tree)]:
        # An option with one entry per leaf goes by position, so the leaves must then keep theirs.
        settings = [*options.values(), *getattr(plan.loss, "__dict__", {}).values()]
        per_leaf = any(np.shape(value)[:1] == (sample.n_leaves,) for value in settings if _is_listlike(value))
        results = []
        for each, rows in _variants(sample, data, plan.precomputed, move_leaves=not per_leaf):
            with _watching(each, rows):
                losses = plan.bind(each, rows).node_losses
                _check_optional_parts(plan, each, rows, losses)
            results.append(losses[[each.index(key) for key in sample.keys.tolist()]])
        for other, circumstance in zip(results[1:], _CIRCUMSTANCES):
            differs = np.abs(other - results[0]) > 1e-9 * np.abs(results[0]).max()
            for node in np.flatnonzero(differs)[:1]:
                raise _BrokenContract(
                    f"The loss {plan.loss_name!r} varies {circumstance}: node {show(sample.keys[node])} "
                    f"had {results[0][node]}, and then {other[node]}."
                )


def _check_optional_parts(plan: Plan, tree: Tree, data: Any, losses: Floats) -> None:
    slack = 1e-9 * np.abs(losses).max()
    if what_it_reads(plan.loss) == "raw" and isinstance(data, np.ndarray) and data.ndim <= 2:
        import pandas as pd

        keys = pd.Index(tree._leaf_keys, tupleize_cols=False)
        named = (
            pd.Series(data, keys) if data.ndim == 1 else pd.DataFrame(data, keys, keys if plan.precomputed else None)
        )
        if np.abs(plan.bind(tree, named.iloc[::-1]).node_losses - losses).max() > slack:
            raise TreePruneError(f"The loss {plan.loss_name!r} reads raw data without matching its rows to the leaves.")
    if hasattr(plan.loss, "cluster_losses") and tree.n_nodes > 1:
        labels, nodes = label_leaves(tree, tree.children(tree.root))
        if abs(plan.bind(tree, data).loss_of_labels(labels, len(nodes)) - losses[nodes].sum()) > slack:
            raise TreePruneError(f"cluster_losses of the loss {plan.loss_name!r} contradicts its node_losses.")


def check_strategy(strategy: Any, data: Any = None, *, tree: Any = None, **options: Any) -> None:
    """Check that a strategy gives prunings of the size asked, repeats itself, and leaves its input alone.

    Its clusters must also not depend on how the nodes are numbered.

    Parameters
    ----------
    strategy : str, function, class or Strategy
    data, tree : optional
        A problem to check on, without ties. By default: seeded points, under three binary linkages.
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
        plan = Plan(None, [strategy], options, tree=sample, has_data=data is not None)
        name, n = plan.strategy_names[0], sample.n_leaves
        sizes = sorted({*range(1, min(n, 12) + 1), (n + 1) // 2, n})
        requests = [{}] if picks_k(plan.strategies[0]) else [{"k": k} for k in sizes]
        results = []
        for each, rows in _variants(sample, plan.bind(sample, data).data, plan.precomputed, move_leaves=True):
            with _watching(each, rows):
                problem = plan.problem(each, rows, None, None)
                before = _fingerprint(problem.losses)
                solver = Solver(plan.strategies[0], name, problem)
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


_CIRCUMSTANCES = ("between calls", "with the numbering of the nodes", "with the numbering of the nodes")


def _variants(tree: Tree, data: Any, square: bool, move_leaves: bool) -> Iterator[tuple[Tree, Any]]:
    """The problem, and then one copy for each of _CIRCUMSTANCES."""
    for seed in (None, None, 1, 2):
        each, leaves = renumbered(tree, seed, move_leaves)
        rows = None if data is None else data[np.ix_(leaves, leaves)] if square else data[leaves]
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
    return {frozenset(cut.tree._leaf_keys[cut.labels == label].tolist()) for label in range(cut.k)}
