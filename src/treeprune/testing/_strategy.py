"""`check_strategy`, and the `problem` to test a strategy with."""

from __future__ import annotations

import traceback
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from .._engine.declarations import Plugin
from .._engine.problem import Problem
from .._plugins.interfaces import StrategyInput, TreeInput
from .._pruning.adapt import as_tree
from .._pruning.prune import Method, Solver
from .._support.arrays import Floats
from .._support.call import public_call
from .._support.errors import NoSuchCut, TreePruneError, warn
from .._support.types import Data
from .._trees.tree import Tree, leaf_keys
from ._trials import CIRCUMSTANCES, BrokenContract, fingerprint, has_per_leaf_option, sample_trees, variants, watching

# Every k up to this one is asked for.
_LARGEST_SMALL_K = 12


@public_call
def problem(tree: TreeInput, data: Data | None = None, **arguments: Any) -> Problem:
    """The `Problem` that `prune` would hand to a strategy, to test a ``solve`` with.

    Parameters
    ----------
    tree, data
        As in `prune`.
    **arguments
        ``loss``, ``penalty``, ``min_size``, ``max_size`` and the loss's options, as in `prune`.

    Examples
    --------
    >>> tp.get_strategy("dp").solve(problem(Z, X, loss="inertia")).cut(k=2)
    Cut(k=2, loss=9.166666667)
    """
    strategies = [arguments.pop("strategy")] if "strategy" in arguments else []
    settings = {name: arguments.pop(name, None) for name in ("loss", "penalty", "min_size", "max_size")}
    tree = as_tree(tree)
    return Method(strategies, arguments, tree=tree, data=data, **settings).problem(tree, data)


@public_call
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

    if tree is None:
        if data is None:
            data = _three_blobs()
        sources = [linkage(data, name) for name in ("average", "single", "ward")]
    else:
        sources = [tree]
    for source in sources:
        sample = as_tree(source)
        method = Method([strategy], options, tree=sample, data=data)
        plugin = method.strategies[0]
        requests = _requests(plugin, sample.n_leaves)
        _check_on_tree(method, options, sample, data, requests)

    # The limits are tried on the last of those trees alone.
    n_leaves = sample.n_leaves
    hard_cases: list[tuple[str, Tree, dict[str, Any]]] = [
        ("min_size", sample, {"min_size": max(2, n_leaves // 20)}),
        ("max_size", sample, {"max_size": max(1, n_leaves // 4)}),
    ]
    if tree is None:
        *_, non_binary = sample_trees(n_leaves)
        hard_cases.append(("nodes that have one child or many", non_binary, {}))
    for circumstance, hard_tree, limits in hard_cases:
        method = Method([strategy], options, tree=hard_tree, data=data, **limits)
        fault = _find_fault(method, hard_tree, data, requests)
        if fault:
            warn(f"The strategy {plugin.name!r} fails with {circumstance}: {fault}")


def _three_blobs() -> Floats:
    """Return 90 points in the plane, in three groups that lie well apart."""
    noise = np.random.default_rng(0).normal(size=(90, 2))
    groups = np.arange(90) % 3
    return noise + 8 * groups[:, None]


def _requests(strategy: Plugin, n_leaves: int) -> list[dict[str, int]]:
    """Return the cuts to ask for: the small sizes, half the leaves and all of them; or the strategy's own choice."""
    if strategy.can.picks_k:
        return [{}]
    small_sizes = range(1, min(n_leaves, _LARGEST_SMALL_K) + 1)
    sizes = {*small_sizes, (n_leaves + 1) // 2, n_leaves}
    return [{"k": k} for k in sorted(sizes)]


def _check_on_tree(
    method: Method, options: dict[str, Any], tree: Tree, data: Any, requests: list[dict[str, int]]
) -> None:
    """Make the cuts on each variant of one tree, and require their clusters to be the same."""
    strategy = method.strategies[0]
    move_leaves = not has_per_leaf_option(strategy, options, tree)
    table = method.problem(tree, data).data
    results = []
    for variant, rows in variants(tree, table, is_square=method.precomputed, move_leaves=move_leaves):
        with watching(variant, rows):
            posed = method.problem(variant, rows)
            before = fingerprint(posed.losses)
            solver = Solver(strategy, posed)
            results.append([_clusters(solver, request) for request in requests])
        if fingerprint(posed.losses) != before:
            raise BrokenContract(f"The strategy {strategy.name!r} changed its input, problem.losses.")

    first, *others = results
    if all(clusters is None for clusters in first):
        raise BrokenContract(f"The strategy {strategy.name!r} raised NoSuchCut for every k.")
    for other, circumstance in zip(others, CIRCUMSTANCES):
        for request, expected, found in zip(requests, first, other):
            if found != expected:
                at_k = f" at k={request['k']}" if request else ""
                raise BrokenContract(f"The clusters of the strategy {strategy.name!r}{at_k} vary {circumstance}.")


def _find_fault(method: Method, tree: Tree, data: Any, requests: list[dict[str, int]]) -> str | None:
    """Describe a crash, or what the library finds wrong with a result. The strategy's own refusal is no fault."""
    try:
        with warnings.catch_warnings(), suppress(NoSuchCut):
            warnings.simplefilter("ignore")
            solver = Solver(method.strategies[0], method.problem(tree, data))
            for request in requests:
                _clusters(solver, request)
    except TreePruneError as error:
        return str(error) if _is_raised_by_library(error) else None
    except Exception as error:
        return repr(error)
    return None


def _is_raised_by_library(error: Exception) -> bool:
    """Tell whether the line that raised the error is in treeprune's core, and not in a plugin."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return frames[-1].f_globals["__name__"].startswith("treeprune.")


def _clusters(solver: Solver, request: dict[str, int]) -> set[frozenset[Any]] | None:
    """Return a cut's clusters as sets of leaf keys, which no numbering changes; None if there is no such cut."""
    try:
        cut = solver.cut(request)
    except NoSuchCut:
        return None
    keys = leaf_keys(cut.tree)
    return {frozenset(keys[cut.labels == label].tolist()) for label in range(cut.k)}
