"""The exceptions, and the wording that messages share."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import Any

import numpy as np

# The one import that points up. Python takes a class's name in a traceback, and the file of its source, from the
# module that defines it, so only there can the exceptions have their public names. They exist before this runs.
from .. import NoSuchCut as NoSuchCut
from .. import TreePruneError as TreePruneError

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


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _package_of(frame) in _OUR_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def _package_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]
