"""The running call of the library: the one piece of state that does not travel as an argument.

It is for what must pass through other people's code, such as a loss that wraps a model, or a strategy that cuts a path.
"""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, NamedTuple, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Call(NamedTuple):
    # The frame by which the user entered the library, and the warnings since. Both are None outside a call.
    frame: FrameType | None = None
    warnings: set[str] | None = None
    # Whether a strategy is at work. The cuts that it tries on its way draw no warning of infinite losses.
    is_choosing: bool = False
    # The `Heard` of the loss that is being called, to which a model inside that loss reports.
    listener: Any = None
    # "plain" or "compiled", while a check tries that form of the plugins' kernels.
    kernel_mode: str | None = None
    # TREEPRUNE_KERNELS as it stood at the entry. To read it for each kernel would take a tenth of a small call.
    stated_mode: str | None = None


OUTSIDE = Call()
_running = ContextVar("running_call", default=OUTSIDE)
running_call = _running.get


def public_call(function: Callable[P, R]) -> Callable[P, R]:
    """Mark an entry to the library. Until the outermost one returns, each warning is given once, at the user's line."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        outer = _running.get()
        if outer.frame is not None:
            return function(*arguments, **keywords)
        stated_mode = os.environ.get("TREEPRUNE_KERNELS") or "auto"
        token = _running.set(outer._replace(frame=sys._getframe(), warnings=set(), stated_mode=stated_mode))
        try:
            return function(*arguments, **keywords)
        finally:
            _running.reset(token)

    return call


@contextmanager
def call_with(**changes: Any) -> Iterator[None]:
    """Change some fields of the running `Call` within a block."""
    token = _running.set(_running.get()._replace(**changes))
    try:
        yield
    finally:
        _running.reset(token)
