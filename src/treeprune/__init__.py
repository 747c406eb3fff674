"""Prune any rooted tree under any loss."""

from ._analysis.choose import Choice, choose_k
from ._analysis.compare import Comparison, compare
from ._analysis.outliers import assign_outliers
from ._analysis.vote import Vote, majority_vote
from ._data.distances import Distances
from ._data.points import Points
from ._engine.cut import Cut
from ._engine.path import Path
from ._engine.problem import Problem
from ._plugins.hooks import hookimpl
from ._plugins.interfaces import Loss, Solution, Strategy
from ._plugins.registry import register_loss, register_strategy
from ._plugins.resolve import get_loss, get_strategy
from ._pruning.adapt import as_tree
from ._pruning.prune import prune, pruning_path
from ._support.errors import NoSuchCut, TreePruneError
from ._support.kernel import kernel
from ._support.version import __version__ as __version__
from ._trees.objects import TreeLike
from ._trees.tree import Tree

__all__ = [
    "Choice",
    "Comparison",
    "Cut",
    "Distances",
    "Loss",
    "NoSuchCut",
    "Path",
    "Points",
    "Problem",
    "Solution",
    "Strategy",
    "Tree",
    "TreeLike",
    "TreePruneError",
    "Vote",
    "as_tree",
    "assign_outliers",
    "choose_k",
    "compare",
    "get_loss",
    "get_strategy",
    "hookimpl",
    "kernel",
    "majority_vote",
    "prune",
    "pruning_path",
    "register_loss",
    "register_strategy",
]

# Pickles and tracebacks then name the public path, and private modules stay free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__


def __getattr__(name: str) -> object:
    """Import the optional modules on first use."""
    if name in ("plot", "estimator", "testing"):
        from importlib import import_module

        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
