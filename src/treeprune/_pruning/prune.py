"""`prune` and `pruning_path`."""

from __future__ import annotations

from typing import Any

from .._engine.cut import Cut
from .._engine.path import Path
from .._plugins.interfaces import LossInput, StrategyInput, TreeInput
from .._support.arguments import cut_request
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.messages import message
from .._support.types import Data
from .adapt import as_tree
from .method import Method, require_request


@public_call
def prune(
    tree: TreeInput,
    data: Data | None = None,
    *,
    k: int | None = None,
    alpha: float | None = None,
    height: float | None = None,
    loss: LossInput | None = None,
    strategy: StrategyInput = "weakest-link",
    if_skipped: str = "exact",
    min_size: int | None = None,
    max_size: int | None = None,
    penalty: LossInput | None = None,
    **options: Any,
) -> Cut:
    """Cut a tree into clusters. By default: the k clusters with the least loss that any k subtrees have.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads, such as a SciPy linkage matrix.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, matched by position or by name. Some losses need no data.
    k : int, optional
        The number of clusters. Give one of `k`, `alpha` and `height`, unless the strategy picks its own k.
    alpha : float, optional
        The cost of each cluster. The result is the pruning that minimises ``loss + alpha * k``.
    height : float, optional
        The height of the cut, for a strategy that takes one, such as ``"horizontal"``.
    loss : str, function, Loss, mapping or array, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if a ``metric`` is given, else
        ``"wss"`` if there is data, else ``"impurity"`` for a decision tree, else ``"cophenetic"``. A mapping or
        an array gives one number for each node, by key.
    strategy : str, function or Strategy
        How the clusters are chosen. The command ``treeprune plugins`` lists the names.
    if_skipped : {"exact", "larger", "smaller", "raise"}
        The path can jump from 2 clusters to 4. This says what to do if you ask for 3: return the best pruning
        of exactly that size, return the next larger or smaller member, or raise `NoSuchCut`. ``"exact"`` is for
        weakest-link without a penalty, and raises elsewhere.
    min_size : int, optional
        The fewest leaves that a cluster may have. Smaller branches are set aside, with the label -1.
    max_size : int, optional
        The most leaves that a cluster may have.
    penalty : mapping or array, optional
        What each node costs as a cluster, in place of 1. It is given in the same forms as a loss.
    **options
        Options for the loss and the strategy, such as ``weights`` or ``metric``.

    Returns
    -------
    Cut

    Raises
    ------
    NoSuchCut
        If no pruning fits. Any other bad input raises `TreePruneError`.

    Examples
    --------
    >>> X = np.array([13, 0, 10, 1, 3])
    >>> Z = linkage(X[:, None], "average")
    >>> cut = tp.prune(Z, X, k=3)
    >>> cut, cut.labels.tolist()
    (Cut(k=3, loss=10), [0, 1, 0, 1, 2])
    """
    request = cut_request(k, alpha, height)
    tree = as_tree(tree)
    method = Method(
        [strategy],
        options,
        tree=tree,
        data=data,
        loss=loss,
        penalty=penalty,
        min_size=min_size,
        max_size=max_size,
        if_skipped=if_skipped,
    )
    require_request(method, request)
    return method.cut(tree, data, request)


@public_call
def pruning_path(
    tree: TreeInput,
    data: Data | None = None,
    *,
    loss: LossInput | None = None,
    strategy: StrategyInput = "weakest-link",
    min_size: int | None = None,
    max_size: int | None = None,
    penalty: LossInput | None = None,
    **options: Any,
) -> Path:
    """All of a strategy's nested prunings at once.

    Given the node losses, the weakest-link path takes O(n log n) time and O(n) memory.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads, such as a SciPy linkage matrix.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, matched by position or by name. Some losses need no data.
    loss : str, function, Loss, mapping or array, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if a ``metric`` is given, else
        ``"wss"`` if there is data, else ``"impurity"`` for a decision tree, else ``"cophenetic"``. A mapping or
        an array gives one number for each node, by key.
    strategy : str or Strategy
        How the clusters are chosen. It must give nested prunings, as ``"weakest-link"``, ``"horizontal"`` and
        ``"minimax"`` do.
    min_size : int, optional
        The fewest leaves that a cluster may have. Smaller branches are set aside, with the label -1.
    max_size : int, optional
        The most leaves that a cluster may have.
    penalty : mapping or array, optional
        What each node costs as a cluster, in place of 1. It is given in the same forms as a loss.
    **options
        Options for the loss and the strategy, such as ``weights`` or ``metric``.

    Returns
    -------
    Path

    Notes
    -----
    Links whose alphas agree to a relative 1e-12 collapse together. A subtree that gains nothing beyond rounding stays
    closed. So with duplicate points, or a loss that can rise on a split, the last member has fewer clusters than there
    are leaves.

    Examples
    --------
    >>> path = tp.pruning_path(Z, X)
    >>> path.ks.tolist(), path.losses.tolist(), path.alphas.tolist()
    ([1, 2, 3, 4, 5], [666.0, 23.0, 10.0, 1.0, 0.0], [643.0, 13.0, 9.0, 1.0, 0.0])
    """
    for name in ("k", "alpha", "height", "if_skipped"):
        if name in options:
            template = "A path holds every size, so it takes no `{}`. Use path.cut({}=...)."
            raise TreePruneError(message(template, name, name))
    tree = as_tree(tree)
    method = Method(
        [strategy], options, tree=tree, data=data, loss=loss, penalty=penalty, min_size=min_size, max_size=max_size
    )
    return method.solve(tree, data).path()
