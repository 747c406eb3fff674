"""The exceptions and the warnings, and the wording that messages share."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from .. import NoSuchCut as NoSuchCut
from .. import TreePruneError as TreePruneError
from .. import TreePruneWarning as TreePruneWarning
from .call import running_call

# The one import that points up. Python takes a class's name in a traceback, and the file of its source, from the
# module that defines it, so only there can the exceptions have their public names. They exist before this runs.

_LONGEST_SHOWN = 60


def show(value: Any) -> str:
    """Return a short repr, without NumPy's type names."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        text = str(value)
    elif isinstance(value, np.generic):
        text = repr(value.item())
    else:
        text = repr(value)
    if len(text) > _LONGEST_SHOWN:
        return text[: _LONGEST_SHOWN - len("...")] + "..."
    return text


def show_some(values: Sequence[Any] | np.ndarray[Any, Any], most: int = 5) -> str:
    """Return the first few values, and how many more there are."""
    shown = ", ".join(show(value) for value in values[:most])
    if len(values) > most:
        return f"{shown} and {len(values) - most} more"
    return shown


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """Return a sentence, with a leading space, that offers the closest known name; or nothing."""
    from difflib import get_close_matches

    close = get_close_matches(str(name).lower(), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


class TreePruneFutureWarning(TreePruneWarning, FutureWarning):
    """A stored result behaves as an earlier release made it."""


def warn(message: str) -> None:
    """Give a `TreePruneWarning`, once for each call of the library, at the line that made the call.

    A plugin that starts threads must warn from the one that it was called on.

    Parameters
    ----------
    message : str
        Why the result is probably wrong, and how to mend the call. It may come from `message`.

    Examples
    --------
    >>> def span(points):
    ...     if np.isinf(points).any():
    ...         tp.warn("The loss 'span' rules out every cluster with an infinite value. Drop those rows.")
    ...     return np.ptp(points)
    >>> tp.prune(Z, X, k=2, loss=span)
    Cut(k=2, loss=6)
    """
    warn_once(message)


def warn_once(message: str, category: type[TreePruneWarning] = TreePruneWarning, *, about: object = None) -> None:
    """Do as `warn`. A call also gives just one of the warnings that are `about` the same object."""
    call = running_call()
    given = set() if call.warnings is None else call.warnings
    marks = {message} if about is None else {message, f"about {id(about)}"}
    if given.isdisjoint(marks):
        warnings.warn(message, category, stacklevel=_level_of_user(call.frame))
        given |= marks


def was_warned(message: str) -> bool:
    """Return whether the running call has given this warning."""
    return message in (running_call().warnings or ())


def _level_of_user(entry: FrameType | None) -> int:
    """Return the `stacklevel` of the frame that called the entry frame, as the caller of this function counts."""
    frames = [frame for frame, _ in traceback.walk_stack(sys._getframe(1))]
    if entry in frames:
        callers = frames[frames.index(entry) + 1 :]
        # An estimator is often called by a pipeline, or by a method of its base class.
        are_sklearn = [frame.f_globals.get("__name__", "").startswith(("sklearn.", "joblib.")) for frame in callers]
        return frames.index(entry) + 2 + [*are_sklearn, False].index(False)
    # Outside a call, or on another thread, the user's frame is the first whose package is not named after the library.
    are_ours = [frame.f_globals.get("__name__", "").startswith("treeprune") for frame in frames]
    return [*are_ours, False].index(False) + 1


# The message for an optional dependency that is missing.


class MissingExtra(ImportError):
    pass


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = "scikit-learn" if module == "sklearn" else module
        raise MissingExtra(
            f"{purpose} needs {package}, from treeprune's extra {extra!r}. "
            f'Run pip install {package}, or pip install ".[{extra}]" in a clone of treeprune.'
        ) from error


# Counts in words.


def count_of(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
