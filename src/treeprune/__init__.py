"""Prune any rooted tree under any loss."""

# ruff: noqa: E402
import typing as _typing

from ._support import messages as _messages


# The exceptions are defined here, so that a traceback shows their public names.
class TreePruneError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""

    @property
    def arguments(self) -> tuple[str, ...]:
        """The names of the arguments that the error marks in its text; see `message`."""
        parts = _messages.parts_of(self)
        return tuple(dict.fromkeys(part.name for part in parts if isinstance(part, _messages.Argument)))


class NoSuchCut(TreePruneError):
    """No pruning fits the request.

    Parameters
    ----------
    message : str
        The text of the error.
    smaller, larger : int, optional
        The nearest numbers of clusters that do fit, below and above the one asked for.

    Attributes
    ----------
    smaller, larger : int or None
        The nearest numbers of clusters that do fit, where there are any.
    """

    def __init__(self, message: str, *, smaller: int | None = None, larger: int | None = None) -> None:
        super().__init__(message)
        self.smaller = smaller
        self.larger = larger


class TreePruneWarning(UserWarning):
    """A result that is probably wrong. The message says why, and how to mend the call."""


from ._analysis.benchmark import benchmark
from ._analysis.choose import Choice, choose_k
from ._analysis.classes import Vote, majority_vote
from ._analysis.compare import Comparison, compare
from ._analysis.evaluate import evaluate
from ._analysis.markers import markers
from ._analysis.outliers import assign_outliers
from ._analysis.posterior import Posterior, posterior
from ._analysis.significance import Significance, significance
from ._analysis.stability import Stability, stability
from ._analysis.summarize import summarize
from ._building.build import build_tree
from ._building.grow import grow_tree
from ._data.categories import Categories
from ._data.column_kinds import ColumnKinds
from ._data.distances import Distances
from ._data.edges import Edges
from ._data.points import Points, leaf_weights
from ._engine.cut import Cut
from ._engine.path import Path
from ._engine.problem import Problem
from ._partitions.partition import Partition
from ._plugins.interfaces import Loss, Solution, Strategy
from ._plugins.registry import hookimpl, register_loss, register_strategy
from ._plugins.resolve import add_losses, get_loss, get_strategy
from ._pruning.adapt import as_tree
from ._pruning.prune import prune, pruning_path
from ._stored import serve_old_pickles as _serve_old_pickles
from ._sums.sum_loss import ModelLoss, SumLoss
from ._support.errors import warn
from ._support.kernel import kernel
from ._support.messages import message
from ._support.progress import progress
from ._support.threads import thread_count
from ._support.version import __version__ as __version__
from ._trees.readers.objects import TreeLike
from ._trees.tree import Tree
from ._warm_up import warm_up

_serve_old_pickles()

__all__ = [
    "Categories",
    "Choice",
    "ColumnKinds",
    "Comparison",
    "Cut",
    "Distances",
    "Edges",
    "Loss",
    "ModelLoss",
    "NoSuchCut",
    "Partition",
    "Path",
    "Points",
    "Posterior",
    "Problem",
    "Significance",
    "Solution",
    "Stability",
    "Strategy",
    "SumLoss",
    "Tree",
    "TreeLike",
    "TreePruneError",
    "TreePruneWarning",
    "Vote",
    "add_losses",
    "as_tree",
    "assign_outliers",
    "benchmark",
    "build_tree",
    "choose_k",
    "compare",
    "evaluate",
    "get_loss",
    "get_strategy",
    "grow_tree",
    "hookimpl",
    "kernel",
    "leaf_weights",
    "majority_vote",
    "markers",
    "message",
    "posterior",
    "progress",
    "prune",
    "pruning_path",
    "register_loss",
    "register_strategy",
    "significance",
    "stability",
    "summarize",
    "thread_count",
    "warm_up",
    "warn",
]


if _typing.TYPE_CHECKING:
    # A checker that saw __getattr__ would accept any misspelt name.
    from . import estimator as estimator
    from . import plot as plot
    from . import testing as testing
else:

    def __getattr__(name: str) -> object:
        """Import the optional modules on first use."""
        if name in ("plot", "estimator", "testing"):
            from importlib import import_module

            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
