"""The exceptions and the warnings, and the wording that messages share."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from .. import NoSuchCut as NoSuchCut
from .. import TreePruneError as TreePruneError
from .. import TreePruneWarning as TreePruneWarning

# The one import that points up. Python takes a class's name in a traceback, and the file of its source, from the
# module that defines it, so only there can the exceptions have their public names. They exist before this runs.

_LONGEST_SHOWN = 60
_OUR_PACKAGES = ("treeprune", "treeprune_builtin")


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


def warn(message: str, category: type[TreePruneWarning] = TreePruneWarning, *, about: object = None) -> None:
    """Warn at the line that called into this package, unless that call has given the same warning already.

    A call also gives just one of the warnings that are `about` the same object.
    """
    entry, depth = _entry_frame()
    given = _record_in(entry)
    marks = {message} if about is None else {message, f"about {id(about)}"}
    if given.isdisjoint(marks):
        warnings.warn(message, category, stacklevel=depth + 1)
        given |= marks


def was_warned(message: str) -> bool:
    """Return whether the running call has given this warning."""
    entry, _ = _entry_frame()
    return message in _record_in(entry)


def _entry_frame() -> tuple[FrameType, int]:
    """Return the frame by which the running call entered this package, and its level, where the caller's own is 1."""
    entry = sys._getframe(1)
    depth = 1
    while entry.f_back is not None and _package_of(entry.f_back) in _OUR_PACKAGES:
        entry = entry.f_back
        depth += 1
    return entry, depth


def _record_in(entry: FrameType) -> set[str]:
    # One call reads its data several times. The record lies in the call's own frame, and so ends with it.
    return entry.f_locals.setdefault("_warnings_given", set())


def _package_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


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
