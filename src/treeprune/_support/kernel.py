"""The decorator that runs a loop plain while the work is small, and compiled once it is not."""

from __future__ import annotations

import functools
import os
import sys
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from operator import attrgetter
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, overload

import numpy as np

from .arguments import one_of
from .cached import cached_property
from .kernel_budget import Account
from .kernel_source import Marked, Source

P = ParamSpec("P")
R = TypeVar("R")

_SECONDS_TO_COMPILE, _SECONDS_TO_COMPILE_AN_INSTRUCTION = 0.25, 0.003


def _count_elements(*arguments: Any, **keywords: Any) -> int:
    return sum(value.size for value in (*arguments, *keywords.values()) if isinstance(value, np.ndarray))


def forced_mode() -> str | None:
    mode = one_of("TREEPRUNE_KERNELS", os.environ.get("TREEPRUNE_KERNELS") or "auto", ("auto", "plain", "compiled"))
    return None if mode == "auto" else mode


class _Kernel(Marked):
    def __init__(self, function: Any, work: Callable[..., float]) -> None:
        functools.update_wrapper(self, function)
        self.function, self.work = function, work
        self._forms: _Forms | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        mode, forms = forced_mode(), self._forms
        if forms is None or not forms.source.is_current():
            forms = self._forms = _Forms(Source(self.function))
        if mode == "plain":
            return forms.run_plain(arguments, keywords)
        variant = forms.variant(_type_of((*arguments, *keywords.values())))
        if mode == "compiled" or variant.is_compiled:
            return variant.run_compiled(arguments, keywords)
        steps = self.work(*arguments, **keywords)
        if variant.account.compiling_pays(steps):
            return variant.run_compiled(arguments, keywords)
        # The thread's own time leaves out its wait for the GIL.
        start = time.thread_time()
        result = forms.run_plain(arguments, keywords)
        variant.account.ran_plain(steps, time.thread_time() - start)
        return result

    def __reduce__(self) -> str | tuple[Any, ...]:
        name = self.function.__qualname__.removesuffix(".function")
        with suppress(KeyError, AttributeError):
            if attrgetter(name)(sys.modules[self.__module__]) is self:
                if self.__module__ != "__main__":
                    return name
                # cloudpickle sends a script's functions whole, but pickle needs a name that leads to each.
                self.function.__qualname__ = f"{name}.function"
                if isinstance(self.work, FunctionType) and self.work.__name__ == "<lambda>":
                    self.work.__qualname__ = f"{name}.work"
        return _Kernel, (self.function, self.work)


class _Forms:
    """A kernel, plain and compiled, for as long as nothing that it reads changes."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._plain = source.linked(lambda _, copy: copy)
        self._variants: dict[Hashable, _Variant] = {}

    def run_plain(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._plain(*arguments, **keywords)

    def variant(self, types: Hashable) -> _Variant:
        return self._variants.get(types) or self._variants.setdefault(types, _Variant(self.source, types))


class _Variant:
    """A kernel for one set of argument types. Each is compiled, paid for and cached apart."""

    def __init__(self, source: Source, types: Hashable) -> None:
        self._source, self._types = source, types
        self.account = Account(source.function.__code__.co_filename, lambda: self._cache_name, self._price)
        self.is_compiled = False

    def run_compiled(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if self.is_compiled:
            return self._compiled(*arguments, **keywords)
        from .kernel_compiler import notice_if_slow

        with notice_if_slow(self._price()):
            result = self._compiled(*arguments, **keywords)
        self.is_compiled = True
        self.account.was_compiled()
        return result

    @cached_property
    def _compiled(self) -> Any:
        from .kernel_compiler import compiled

        return compiled(self._source, self._cache_name)

    def _price(self) -> float:
        return _SECONDS_TO_COMPILE + _SECONDS_TO_COMPILE_AN_INSTRUCTION * self._source.size

    @cached_property
    def _cache_name(self) -> str | None:
        from hashlib import sha256

        if self._source.description is None:
            return None
        digest = sha256(repr((self._source.description, self._types, np.__version__)).encode())
        return f"{self._source.function.__name__.strip('<>')}_{digest.hexdigest()[:20]}"


def _type_of(value: Any) -> Any:
    """As much as Numba tells apart."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.writeable, flags.c_contiguous or 2 * flags.f_contiguous
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", None), tuple(map(_type_of, value))
    return np.dtype(type(value)) if isinstance(value, int | float | np.number | np.bool_) else type(value)


@overload
def kernel(function: Callable[P, R], /) -> Callable[P, R]: ...
@overload
def kernel(*, work: Callable[..., float]) -> Callable[[Callable[P, R]], Callable[P, R]]: ...
def kernel(function: Any = None, /, *, work: Callable[..., float] | None = None) -> Any:
    """Mark a loop over arrays, to be compiled by Numba once that pays.

    The function runs as plain Python until the time spent in it would have paid for compiling it. From
    then on it runs compiled, cached on disk, and without the GIL. Set the environment variable
    ``TREEPRUNE_KERNELS`` to ``plain`` or ``compiled`` to force one form. A kernel may call other kernels,
    and itself. Both forms see the current value of each global that it reads: when one changes, the kernel
    is compiled again. Compiled code checks no bounds, so validate first.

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
