"""`SumLoss`: a loss in two methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats, Ints
from .._trees.flat import flat_tree, numbered_labels
from .._trees.tree import Tree
from .choices import report_choice
from .fitted import Fitted, with_attributes
from .node_sums import score_nodes


class SumLoss(ABC):
    """The base of a loss that needs only sums over a cluster's rows. A subclass defines `statistics` and `score`.

    It then scores all nodes in one pass, with O(n) memory beside the data, and scores clusters that are not subtrees
    too. The parameters of its ``__init__`` are its options. It may have any of the attributes that `Loss` lists.

    Attributes
    ----------
    reads : {"raw", "table", "array"}
        The form of the rows that `fit` and `statistics` get, as the notes say. The default is ``"raw"``.
    uses_weights : bool
        Set it to True, and the loss takes the option ``weights``, whether or not its ``__init__`` names that. They are
        matched to the leaves, and each row's statistics are multiplied by its weight. Sizes stay counts of rows, so
        for a mean, add a statistic that is 1 for each row, and divide by its sum.
    weights : array_like or None
        The value of that option, or None if it was not given.

    Notes
    -----
    `fit` and `statistics` get rows as a 2-D array of finite float64, or as CSR if the data is sparse. With
    ``reads = "table"`` they get a DataFrame, and with ``reads = "array"`` an array of the data's own type.

    A subclass may override `node_losses` with a faster or more accurate way, which `cluster_losses` then uses too.
    Unless it sets ``reads``, that method gets the data as the caller gave it, to be read through `Points`.

    Sums of squares lose their digits far from the origin. If the loss of points does not change when they all move
    alike, and it is no model, define ``shifted_sums(sums, shifts)``. That returns the sums that each cluster would have
    if its row of `shifts` were added to each of its points. Growing and refining then measure each cluster from one of
    its own points, and do not call `fit`.

    Examples
    --------
    >>> class Squares(tp.SumLoss):
    ...     def statistics(self, rows):
    ...         return np.column_stack([rows[:, 0], rows[:, 0] ** 2])
    ...
    ...     def score(self, sums, sizes):
    ...         return sums[:, 1] - sums[:, 0] ** 2 / sizes
    >>> tp.prune(Z, X, k=3, loss=Squares)
    Cut(k=3, loss=4.666666667)
    """

    reads: str = "raw"
    uses_weights: bool = False
    weights: Any = None

    def fit(self, data: Any) -> None:  # noqa: B027
        """Learn what depends on all rows, such as their mean, and keep it in attributes. This is optional.

        It is called first, on a copy, so the object that you made never changes.

        Parameters
        ----------
        data : ndarray, sparse matrix or DataFrame
            All rows, in leaf index order.
        """

    @abstractmethod
    def statistics(self, rows: Any) -> Any:
        """What each row adds to its cluster's sums. It must not depend on the other rows of the block.

        Parameters
        ----------
        rows : ndarray, sparse matrix or DataFrame
            A block of rows, in no particular order.

        Returns
        -------
        array_like or sparse matrix
            One entry for each row along the first axis, of any further shape.
        """

    @abstractmethod
    def score(self, sums: Floats, sizes: Ints) -> ArrayLike:
        """One loss for each cluster of a block: a finite number, or +inf if it cannot be a cluster.

        Parameters
        ----------
        sums : ndarray
            Each cluster's summed statistics, along the first axis. They are dense.
        sizes : ndarray of int
            Each cluster's number of rows, which is 1 or more.
        """

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> ArrayLike:
        """The change in each cluster's score on adding each row, of shape (rows, clusters). This is optional.

        By default each pair is scored. A formula of your own makes ``refine`` and ``predict`` faster, and with many
        thousands of sparse statistics it is the only way.

        Parameters
        ----------
        statistics : ndarray or sparse matrix
            Those of a block of rows, times their weights.
        sums, sizes : ndarray
            Those of the clusters, as in `score`.
        """
        dense = statistics.toarray() if hasattr(statistics, "toarray") else statistics
        before = np.asarray(self.score(sums.copy(), sizes.copy()))
        after = [self.score(dense + each, np.full(len(dense), size + 1)) for each, size in zip(sums, sizes)]
        return np.array(after).T - before

    def node_losses(self, tree: Tree, data: Any, **chosen: Any) -> Floats:
        """One loss for each node, by node index.

        Parameters
        ----------
        tree : Tree
            The tree whose nodes are to be scored.
        data : array_like, sparse matrix, DataFrame, Series or mapping
            Labelled data is matched as by `Tree.align`, and a plain array is taken to be in leaf index order.
        **chosen
            Values for attributes, as ``choose_options`` gives them. If none are given, the loss chooses them itself.
        """
        (losses,) = score_nodes(tree, [fitted(self, tree, data, chosen or own_choice(self, tree, data))], "score")
        return losses

    def cluster_losses(self, tree: Tree, data: Any, labels: ArrayLike, **chosen: Any) -> Floats:
        """One loss for each of some clusters, which need not be subtrees.

        Parameters
        ----------
        tree, data, **chosen
            As in `node_losses`.
        labels : array_like of int, of shape (n_leaves,)
            Each leaf's cluster, counted from 0 without a gap, or -1 for none.
        """
        flat = flat_tree(tree, numbered_labels(labels, tree.n_leaves))
        losses = self.node_losses(flat, data, **(chosen or own_choice(self, tree, data)))
        return np.asarray(losses)[flat.n_leaves : flat.root]


def fitted(loss: SumLoss, tree: Tree, data: Any, chosen: Mapping[str, Any]) -> Fitted:
    """Return a copy of the loss that has the chosen values, and is then fitted to the data."""
    return Fitted(with_attributes(loss, chosen), tree, data, needs_fit=overrides(loss, "fit"))


def overrides(loss: SumLoss, method: str) -> bool:
    return getattr(type(loss), method) is not getattr(SumLoss, method)


def own_choice(loss: SumLoss, tree: Tree, data: Any) -> dict[str, Any]:
    """Return what the loss chooses from the data, if it is one that does."""
    choose_options = getattr(loss, "choose_options", None)
    if choose_options is None:
        return {}
    chosen = choose_options(tree, data)
    report_choice(tree, chosen)
    return chosen
