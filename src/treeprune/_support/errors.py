"""The exceptions, and the wording that messages share."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import Any

import numpy as np

from .. import NoSuchCut as NoSuchCut
from .. import TreePruneError as TreePruneError


def show(value: Any) -> str:
    """A short repr, without NumPy's type names."""
    is_time = isinstance(value, np.datetime64 | np.timedelta64)
    text = str(value) if is_time else repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def show_some(values: Sequence[Any] | np.ndarray[Any, Any], most: int = 5) -> str:
    """The first few values, and how many more there are."""
    shown = ", ".join(show(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the closest known name; or nothing."""
    from difflib import get_close_matches

    close = get_close_matches(str(name).lower(), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    inside = ("treeprune", "treeprune_builtin")
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
