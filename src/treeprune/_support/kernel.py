"""The decorator that runs a loop plain while the work is small, and compiled once it is not."""

from __future__ import annotations

import functools
import os
import threading
import time
import types
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, overload

import numpy as np

from .arguments import one_of

P = ParamSpec("P")
R = TypeVar("R")

_SECONDS_TO_LOAD_NUMBA = 0.5
_SECONDS_PER_PLAIN_STEP = 5e-7


def _count_elements(*arguments: Any, **keywords: Any) -> int:
    return sum(value.size for value in (*arguments, *keywords.values()) if isinstance(value, np.ndarray))


class _Kernel:
    # Shared by all kernels, because loading Numba is paid once in a process.
    plain_seconds = 0.0
    lock = threading.RLock()

    def __init__(self, function: Any, work: Callable[..., float]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._work = work
        self._forms: dict[str, Any] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._should_compile(arguments, keywords):
            return self._form("compiled")(*arguments, **keywords)
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            result = self._form("plain")(*arguments, **keywords)
        _Kernel.plain_seconds += time.perf_counter() - start
        return result

    def _should_compile(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
        mode = os.environ.get("TREEPRUNE_KERNELS") or "auto"
        if one_of("TREEPRUNE_KERNELS", mode, ("auto", "plain", "compiled")) != "auto":
            return mode == "compiled"
        if _Kernel.plain_seconds <= _SECONDS_TO_LOAD_NUMBA:
            expected = self._work(*arguments, **keywords) * _SECONDS_PER_PLAIN_STEP
            if _Kernel.plain_seconds + expected <= _SECONDS_TO_LOAD_NUMBA:
                return False
            _Kernel.plain_seconds = np.inf
        return True

    def _form(self, form: str) -> Any:
        if form not in self._forms:
            with _Kernel.lock:
                if form not in self._forms:
                    self._build(form)
        return self._forms[form]

    def _build(self, form: str) -> None:
        """Copy the function so that the kernels it calls by name are in the same form."""
        source = self._function
        names = dict(source.__globals__)
        copy = types.FunctionType(source.__code__, names, source.__name__, source.__defaults__, source.__closure__)
        copy.__qualname__, copy.__kwdefaults__ = source.__qualname__, source.__kwdefaults__
        built = copy if form == "plain" else _compile(copy, inline=form == "inlined")
        for name in source.__code__.co_names:
            called = names.get(name)
            if called is self:
                names[name] = built
            elif isinstance(called, _Kernel):
                names[name] = called._form("plain" if form == "plain" else "inlined")
        self._forms[form] = built

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kernel, (self._function, self._work)


def _compile(function: Any, *, inline: bool) -> Any:
    import numba

    options = {"nogil": True, "error_model": "numpy"}
    if inline:
        return numba.njit(function, inline="always", **options)
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        # Nowhere to keep a cache: a read-only install, or a function typed at a prompt.
        return numba.njit(function, **options)


@overload
def kernel(function: Callable[P, R], /) -> Callable[P, R]: ...
@overload
def kernel(*, work: Callable[..., float]) -> Callable[[Callable[P, R]], Callable[P, R]]: ...
def kernel(function: Any = None, /, *, work: Callable[..., float] | None = None) -> Any:
    """Mark a loop over arrays, to be compiled by Numba once that pays.

    The function runs as plain Python until the time spent in kernels would have paid for loading
    Numba. From then on it runs compiled, cached on disk, and without the GIL. Set the environment
    variable ``TREEPRUNE_KERNELS`` to ``plain`` or ``compiled`` to force one form. A kernel may call
    other module-level kernels by name. Compiled code checks no bounds, so validate first.

    Parameters
    ----------
    function : callable
        Written in the subset of Python that Numba compiles, with 64-bit types.
    work : callable, optional
        Takes the function's arguments and estimates its number of steps. The default is the number
        of elements in the arrays among them.

    Examples
    --------
    >>> @tp.kernel
    ... def depths(parents):
    ...     depth = np.zeros(len(parents), np.int64)
    ...     for node in range(len(parents) - 2, -1, -1):
    ...         depth[node] = depth[parents[node]] + 1
    ...     return depth
    >>> depths(tp.Tree.from_newick("((a,b),c);").parents).tolist()
    [2, 2, 1, 1, 0]
    """
    if function is None:
        return lambda function: _Kernel(function, work or _count_elements)
    return _Kernel(function, work or _count_elements)
