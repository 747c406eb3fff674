"""Keeping a part of the data from repeating the warnings that the whole has drawn."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Iterable

from .._support.errors import TreePruneWarning


def warnings_given() -> list[str]:
    """Return the warnings of the running call so far, from the record that `warn` keeps in that call's frame."""
    frame = inspect.currentframe()
    while frame is not None:
        if "_warnings_given" in frame.f_locals:
            return [str(text) for text in frame.f_locals["_warnings_given"]]
        frame = frame.f_back
    return []


def ignore_warnings(texts: Iterable[str]) -> None:
    """Ignore just these warnings, until the enclosing `warnings.catch_warnings` ends."""
    for text in texts:
        warnings.filterwarnings("ignore", rf"{re.escape(text)}\Z", TreePruneWarning)
