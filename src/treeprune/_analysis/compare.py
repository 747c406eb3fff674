"""`compare`: several strategies on one problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._engine.problem import chosen_options
from .._plugins.interfaces import LossInput, StrategyInput, TreeInput
from .._pruning.adapt import as_tree
from .._pruning.method import Method, Solver
from .._support.arguments import cut_request, one_of, whole_number
from .._support.errors import NoSuchCut, TreePruneError
from .._support.messages import message
from .._support.progress import with_progress
from .._support.types import Data
from .._trees.tree import Tree
from .comparison import Comparison, Entry

_DEFAULT_LARGEST_K = 20


def compare(
    tree: TreeInput,
    data: Data | None = None,
    *,
    ks: Iterable[int] | None = None,
    strategies: Iterable[StrategyInput] | Mapping[str, StrategyInput] = ("weakest-link", "horizontal", "dp"),
    loss: LossInput | None = None,
    if_skipped: str = "nan",
    min_size: int | None = None,
    max_size: int | None = None,
    height: float | None = None,
    **options: Any,
) -> Comparison:
    """The loss of several strategies at each number of clusters. The node losses are computed once.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads, such as a SciPy linkage matrix.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, matched by position or by name. Some losses need no data.
    ks : iterable of int, optional
        The numbers of clusters to compare at: by default 1 to 20, or to the number of leaves if that is less. A
        strategy that picks its own k adds that k.
    strategies : iterable or mapping
        The strategies to compare, as names or objects. The keys of a mapping are their titles in the table.
    loss : str, function, Loss, mapping or array, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if a ``metric`` is given, else
        ``"wss"`` if there is data, else ``"impurity"`` for a decision tree, else ``"cophenetic"``. A mapping or
        an array gives one number for each node, by key.
    if_skipped : {"nan", "larger", "smaller", "exact"}
        What to report where a strategy has no cut of size k: NaN, its next larger or smaller cut, or, for
        weakest-link, the best pruning of exactly that size.
    min_size : int, optional
        The fewest leaves that a cluster may have. Smaller branches are set aside, with the label -1.
    max_size : int, optional
        The most leaves that a cluster may have.
    height : float, optional
        The cut height for the strategies that pick their own k.
    **options
        Options such as ``weights`` or ``metric``. Each goes to the loss and to every strategy that takes it.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> print(tp.compare(Z, X, ks=[2, 3]))
    k  weakest-link  horizontal     dp
    2         23.00       23.00  23.00
    3         10.00       14.00  10.00
    """
    tree = as_tree(tree)
    if isinstance(strategies, Mapping):
        titles = list(strategies)
        given = list(strategies.values())
    else:
        titles = None
        given = _as_list(strategies)
    if_skipped = one_of("if_skipped", if_skipped, ("nan", "larger", "smaller", "exact"))
    if if_skipped == "nan":
        # A size whose cut raises is left out of the table.
        if_skipped = "raise"
    method = Method(
        given, options, tree=tree, data=data, loss=loss, min_size=min_size, max_size=max_size, if_skipped=if_skipped
    )
    return compare_by(method, tree, data, ks, height, titles)


def compare_by(
    method: Method, tree: Tree, data: Any, ks: Any, height: Any, titles: list[str] | None = None
) -> Comparison:
    """Do as `compare`, with the strategies and settings of a ready `Method`."""
    sizes = _check_sizes(ks, tree.n_leaves)
    names = _check_names(titles or [strategy.name for strategy in method.strategies])
    height_request = cut_request(None, None, height)
    if height_request and not any(strategy.can.picks_k for strategy in method.strategies):
        raise TreePruneError("height is for strategies that pick their own k; the others are compared by ks.")
    problem = method.problem(tree, data)
    node_losses = problem.losses

    size_requests = [{"k": k} for k in sizes]
    entries = {}
    for name, strategy in zip(names, method.strategies):
        solver = Solver(strategy, problem, method.if_skipped)
        requests = [height_request] if strategy.can.picks_k else size_requests
        for request in with_progress(requests, len(requests), name):
            try:
                cut = solver.cut(request)
            except NoSuchCut:
                continue
            if cut.k > 0:
                k = request.get("k", cut.k)
                entries[name, k] = Entry.of(cut)

    all_sizes = sorted({*sizes, *(k for _, k in entries)})
    return Comparison(
        names=names, ks=all_sizes, entries=entries, tree=tree, node_losses=node_losses, chosen=chosen_options(problem)
    )


def _as_list(strategies: Any) -> list[Any]:
    """Return one strategy, or several, as a list."""
    if np.iterable(strategies) and not isinstance(strategies, str):
        return list(strategies)
    return [strategies]


def _check_sizes(ks: Any, n_leaves: int) -> list[int]:
    """Return the distinct sizes to compare at, in ascending order."""
    if ks is None:
        return list(range(1, min(n_leaves, _DEFAULT_LARGEST_K) + 1))
    if not np.iterable(ks):
        ks = [ks]
    sizes = set()
    for k in ks:
        sizes.add(whole_number("Each of ks", k))
        if k > n_leaves:
            raise TreePruneError(message("`ks` has k={}, which is more than the tree's {} leaves.", k, n_leaves))
    return sorted(sizes)


def _check_names(names: list[str]) -> tuple[str, ...]:
    """Return the strategies' names as text. There must be at least one, and no two alike."""
    if not names:
        raise TreePruneError("strategies is empty; name at least one.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise TreePruneError(f"{count} strategies are called {name!r}. Title them: strategies={{title: strategy}}.")
    return tuple(map(str, names))
