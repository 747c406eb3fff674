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

    More members are optional. The attribute ``reads`` says what ``data`` should be: ``"array"`` (the
    default), a read-only array in leaf index order; ``"raw"``, as the caller gave it, to be read through
    `Points` or `Distances`; or ``"nothing"``. The method ``cluster_losses(tree, data, labels)`` scores
    clusters that are not subtrees; without it they become the nodes of a tree made for the purpose. With
    ``uses_min_size = True``, ``node_losses`` also gets the keyword ``min_size``.

    The method ``choose_options(tree, data)`` picks values from the data, and returns them as a dict. It is called
    once, the other two methods get its values as keywords, and results hold them in ``chosen``. The attribute
    ``is_model = True`` says that the loss is minus a model's log odds, so that ``alpha=0`` chooses k.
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
    """What a strategy has worked out for one problem. A `Path` is one."""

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

    Three attributes are optional: ``picks_k = True`` if it finds the number of clusters itself,
    ``needs_request = True`` if it has no cut without k, alpha or height, and ``uses_penalty = True`` if it
    honours ``problem.penalty``.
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
