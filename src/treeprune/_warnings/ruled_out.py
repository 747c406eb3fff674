"""The warning of a cut that has a cluster which the loss rules out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._support.errors import warn
from .._support.messages import message

_is_left_to_caller = ContextVar("is_left_to_caller", default=False)


def warn_if_infinite(loss: float, chooser: str = "This path's strategy") -> None:
    """Warn if a cut's loss is infinite. `chooser` is what chose the cut, as the subject of a sentence."""
    if loss == math.inf and not _is_left_to_caller.get():
        template = (
            "{} chose a cluster that the loss rules out, so this cut's loss is infinite. "
            "'weakest-link', 'dp' and 'minimax' choose only among clusters with a finite loss."
        )
        warn(message(template, chooser))


@contextmanager
def caller_reports_infinite_loss() -> Iterator[None]:
    """Hold the warning back while a strategy works, since any strategy may take cuts from a path on its way."""
    token = _is_left_to_caller.set(True)
    try:
        yield
    finally:
        _is_left_to_caller.reset(token)
