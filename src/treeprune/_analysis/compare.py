"""`compare`: several strategies on one problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._engine.cut import n_set_aside
from .._plugins.interfaces import LossInput, StrategyInput, TreeInput
from .._pruning.adapt import as_tree
from .._pruning.method import Method, Solver
from .._support.arguments import cut_request, one_of, whole_number
from .._support.errors import NoSuchCut, TreePruneError
from .._support.frozen import frozen
from .._support.messages import message
from .._support.progress import with_progress
from .._support.types import Data
from .._trees.tree import Tree
from .comparison import Comparison, shrunk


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
    titles = list(strategies) if isinstance(strategies, Mapping) else None
    given = list(strategies.values()) if isinstance(strategies, Mapping) else _listed(strategies)
    way = one_of("if_skipped", if_skipped, ("nan", "larger", "smaller", "exact")).replace("nan", "raise")
    method = Method(
        given, options, tree=tree, data=data, loss=loss, min_size=min_size, max_size=max_size, if_skipped=way
    )
    return compare_by(method, tree, data, ks, height, titles)


def compare_by(
    method: Method, tree: Tree, data: Any, ks: Any, height: Any, titles: list[str] | None = None
) -> Comparison:
    sizes = _check_sizes(ks, tree.n_leaves)
    names = _check_names(titles or [strategy.name for strategy in method.strategies])
    own_request = cut_request(None, None, height)
    if own_request and not any(strategy.can.picks_k for strategy in method.strategies):
        raise TreePruneError("height is for strategies that pick their own k; the others are compared by ks.")
    problem = method.problem(tree, data)
    node_losses, kept = problem.losses, {}

    found: list[dict[int, tuple[float, int, int]]] = []
    for name, strategy in zip(names, method.strategies):
        solver = Solver(strategy, problem, method.if_skipped)
        requests = [own_request] if strategy.can.picks_k else [{"k": k} for k in sizes]
        found.append({})
        for request in with_progress(requests, len(requests), name):
            try:
                cut = solver.cut(request)
            except NoSuchCut:
                continue
            if cut.k > 0:
                found[-1][request.get("k", cut.k)] = cut.loss, cut.k, n_set_aside(cut)
                kept[name, request.get("k", cut.k)] = shrunk(cut)

    all_sizes = sorted(set(sizes).union(*found))
    table = np.array([[each.get(k, (np.nan,) * 3) for k in all_sizes] for each in found], dtype=np.float64)
    losses, clusters, unassigned = table.reshape(len(names), -1, 3).transpose(2, 0, 1)
    table_parts = {"_losses": losses, "_clusters": clusters, "_unassigned": unassigned}
    cuts = {"_tree": tree, "_node_losses": node_losses, "_cuts": kept}
    return frozen(Comparison, **cuts, ks=np.array(all_sizes, dtype=np.int64), _names=names, **table_parts)


def _listed(values: Any) -> list[Any]:
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]


def _check_sizes(ks: Any, n_leaves: int) -> list[int]:
    if ks is None:
        return list(range(1, min(n_leaves, 20) + 1))
    sizes = set()
    for k in ks if np.iterable(ks) else [ks]:
        sizes.add(whole_number("Each of ks", k))
        if k > n_leaves:
            raise TreePruneError(message("`ks` has k={}, which is more than the tree's {} leaves.", k, n_leaves))
    return sorted(sizes)


def _check_names(names: list[str]) -> tuple[str, ...]:
    if not names:
        raise TreePruneError("strategies is empty; name at least one.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise TreePruneError(f"{count} strategies are called {name!r}. Title them: strategies={{title: strategy}}.")
    return tuple(map(str, names))
