"""What a loss and a strategy must offer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from .._engine.cut import Cut
from .._engine.problem import Problem
from .._support.types import ClusterNode, Data, FittedModel, Graph
from .._trees.readers.objects import TreeLike
from .._trees.tree import Tree


class Loss(Protocol):
    """Gives every node a number: a finite one, or +inf if the node cannot be a cluster.

    If the loss needs only sums over a cluster's rows, `SumLoss` and `ModelLoss` are shorter ways to write it. All
    the members below are optional, and they are all that the library asks of any loss.

    Attributes
    ----------
    reads : {"array", "table", "raw", "nothing"}
        What ``data`` should be: a read-only array in leaf index order, which is the default; a pandas DataFrame in
        that order, with the columns' names and types; the caller's own object, to be read through `Points` or
        `Distances`; or None. With ``"table"``, the command and the estimator keep text and rows with gaps.
    cells : {"counts", "categories"}
        What the data's cells are. The command does not scale counts, and reads categories as the text that they are.
    tree_metric : str
        The metric that suits the loss, for routes that build the tree when the caller names none. It is used if the
        data cannot be read as points. Otherwise the tree stays Euclidean, and a warning names it.
    metric : str or callable
        The metric that the loss was given. With ``"precomputed"``, a function gets each node's square block of
        distances, and a class the square matrix in leaf index order. A loss without this option refuses such data.
    leaf_options : tuple of str
        The options that have one value for each leaf. They are matched to the leaves as data is, and arrive as arrays
        in leaf index order. `stability` subsamples them. An object must keep each as the attribute of that name.
        A `SumLoss`'s ``statistics`` gets those of its block as keywords, and for new rows in ``predict`` none.
    uses_min_size : bool
        If it is true, ``node_losses`` also gets the keyword ``min_size``. A parameter that merely has that name is
        not given it. Any number that a loss gives to a smaller node is ignored.
    is_euclidean : bool
        The loss depends on the rows only through their Euclidean distances, so `significance` may simulate it in fewer
        dimensions.
    is_model : bool
        The loss is minus a model's log odds, so that ``alpha=0`` chooses k.
    cluster_losses : method
        ``cluster_losses(tree, data, labels)`` scores clusters that are not subtrees. Without it they become the nodes
        of a tree made for the purpose, which has no heights.
    pair_losses : method
        For a loss that is a sum over a cluster's pairs, ``pair_losses(tree, data)`` returns a function from two arrays
        of leaves to the matrix of their pairs' losses, which is symmetric, and 0 from a leaf to itself. ``"refine"``
        can then move rows.
    choose_options : method
        ``choose_options(tree, data)`` picks values from the data, and returns them as a dict. It is called once, the
        other methods get its values as keywords, and results hold them in ``chosen``.
    """

    def node_losses(self, tree: Tree, data: Any) -> ArrayLike:
        """One loss for each node, by node index.

        Parameters
        ----------
        tree : Tree
            The tree whose nodes are to be scored.
        data : object
            The leaves' data, in the form that the attribute ``reads`` asks for.
        """


class Solution(Protocol):
    """What a strategy has worked out for one problem. A `Path` is one.

    Any other may have the attribute ``why_no_path``, which is the text of the error that `pruning_path` then raises.
    """

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> Cut:
        """The clusters. Raise `NoSuchCut` for a k that has none, and refuse arguments of no use.

        Parameters
        ----------
        k : int, optional
            The number of clusters.
        alpha : float, optional
            The cost of each cluster.
        height : float, optional
            The height of the cut.
        """


class Strategy(Protocol):
    """Chooses clusters.

    All the attributes below are optional, and they are all that the library asks of any strategy.

    Attributes
    ----------
    picks_k : bool
        It finds the number of clusters itself. `compare` calls its ``cut()`` once, without a k.
    needs_request : bool
        It has no cut without k, alpha or height.
    needs_classes : bool
        It cannot do without the option ``classes``, which the command then takes from ``--classes``. Give the option
        no default, so that `prune` asks for it too.
    moves_rows : bool
        It moves rows between clusters under the loss, as ``"refine"`` does, so that they need not be subtrees. A loss
        that needs the tree is then refused, a given tree draws a warning, and the estimator places new rows by the
        loss.
    keeps_order : bool
        Its clusters are runs of ``tree.leaf_order``, as those of ``"segments"`` are. A taxonomy, a phylogeny or a tree
        of regions then draws a warning, and a model's ``min_size`` draws none.
    has_remainders : bool
        Each of its clusters is a node less the clusters below it. It is named after that node, and `Cut.assign` works.
    uses_penalty : bool
        It honours ``problem.penalty``, which is None if the caller gave none. Other strategies refuse a penalty.
    leaf_options : tuple of str
        As in `Loss`.
    exact_strategy : str
        The name of the strategy that gives a size which this one skips, under ``if_skipped="exact"``.
    metric : str or callable
        The metric that it was given, which the default loss then uses too.
    """

    def solve(self, problem: Problem) -> Solution:
        """Do the work that all cuts share.

        Parameters
        ----------
        problem : Problem
            The tree, its nodes' losses and the size limits. Its methods build the results.
        """


# What `as_tree` reads by itself. An object that only a plugin adapts goes through `as_tree` first, to type-check.
TreeInput: TypeAlias = Tree | TreeLike | Data | Graph | FittedModel | ClusterNode
# A name, a function or class, an object, or one number for each node.
LossInput: TypeAlias = str | Callable[..., Any] | Loss | Data
StrategyInput: TypeAlias = str | Callable[..., Any] | Strategy
