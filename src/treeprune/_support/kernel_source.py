"""A kernel's code, together with every outside value that Numba would freeze into it."""

from __future__ import annotations

import dis
import enum
import inspect
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .cached import cached_property
from .kernel_reads import Read, Route, cell_of, codes_in, follow, is_from_library, reads_of

_NOT_INLINED = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


class Marked:
    """What `kernel` returns, as far as this module needs to know it."""

    function: Any


class Source:
    """A function, the kernels that it reaches, and what they all read, as of one moment."""

    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self._reads: dict[FunctionType, list[Read]] = {}
        pending = [function]
        while pending:
            reader = pending.pop()
            if reader not in self._reads:
                self._reads[reader] = reads_of(reader)
                pending += self._callees(reader)
        changeable = [read for reads in self._reads.values() for read in reads if read.can_change()]
        # Each call checks all of these, and nearly all are plain globals, which take one look-up.
        self._globals = [(read.reader.__globals__, read.route[0], read.value) for read in changeable if read.is_plain]
        self._other_reads = [read for read in changeable if not read.is_plain]

    def is_current(self) -> bool:
        for namespace, name, value in self._globals:
            if name not in namespace or namespace[name] is not value:
                return False
        return not self._other_reads or all(read.is_current() for read in self._other_reads)

    def can_inline(self, function: FunctionType) -> bool:
        """Tell whether Numba's inliner takes it: that needs flat code, with a fixed number of arguments."""
        has_inner_code = len(list(codes_in(function.__code__))) > 1
        if has_inner_code or function.__code__.co_flags & _NOT_INLINED or function.__closure__:
            return False
        return not self._is_recursive(function)

    @cached_property
    def size(self) -> int:
        """The number of instructions, with those of each kernel that is called."""
        codes = [code for function in self._reads for code in codes_in(function.__code__)]
        return sum(len(list(dis.get_instructions(code))) for code in codes)

    @cached_property
    def description(self) -> str | None:
        """Text that differs whenever the compiled code would; None if that code is not safe to keep on disk."""
        functions = list(self._reads)
        # Numba's cache fails to link recursive functions, and keys a closure by the identity of what it calls.
        is_closure_that_calls = self.function.__closure__ and len(functions) > 1
        if is_closure_that_calls or any(map(self._is_recursive, functions)):
            return None
        parts: list[Any] = []
        for function, reads in self._reads.items():
            parts += [function.__code__, function.__defaults__, *(function.__kwdefaults__ or {}).items()]
            for read in reads:
                if isinstance(read.value, Marked):
                    parts.append((read.route, "kernel", functions.index(read.value.function)))
                else:
                    parts.append((read.route, "value", read.value))
        try:
            return repr(_describe(tuple(parts)))
        except _Opaque:
            return None

    def linked(self, finish: Callable[[FunctionType, FunctionType], Any]) -> Any:
        """Return the function with globals of its own, in which each kernel is `finish(its function, a copy)`."""
        copies = {function: _copy(function) for function in self._reads}
        finished = {function: finish(function, copy) for function, copy in copies.items()}
        for function, reads in self._reads.items():
            for read in reads:
                if isinstance(read.value, Marked):
                    _rebind(copies[function], read.route, finished[read.value.function])
        return finished[self.function]

    def _callees(self, function: FunctionType) -> list[FunctionType]:
        return [read.value.function for read in self._reads[function] if isinstance(read.value, Marked)]

    def _is_recursive(self, function: FunctionType) -> bool:
        reached = self._callees(function)
        # The list grows while it is read.
        for callee in reached:
            reached += [other for other in self._callees(callee) if other not in reached]
        return function in reached


def _copy(function: FunctionType) -> FunctionType:
    """Return the same code with its own globals and cells."""
    cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, dict(function.__globals__), function.__name__, function.__defaults__, cells)
    copy.__qualname__ = function.__qualname__
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _rebind(copy: FunctionType, route: Route, value: Any) -> None:
    """Make a dotted name mean this value. Modules on the way get stand-ins, so that the real ones stay as they are."""
    name = route[-1]
    if len(route) > 1:
        _, module = follow(copy, route[:-1])
        stand_in = ModuleType(module.__name__)
        vars(stand_in).update(vars(module))
        vars(stand_in)[name] = value
        _rebind(copy, route[:-1], stand_in)
    elif name in copy.__code__.co_freevars:
        cell_of(copy, name).cell_contents = value
    else:
        copy.__globals__[name] = value


class _Opaque(Exception):
    """Nothing shows whether this value is the same in another process."""


def _describe(value: Any) -> Any:
    """Return something whose repr is the same in two processes only if the value is."""
    if isinstance(value, enum.Enum):
        return type(value).__qualname__, value.name, _describe(value.value)
    if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes, slice):
        return repr(value)
    if isinstance(value, np.dtype):
        return repr(value)
    if isinstance(value, np.ufunc):
        return value.__name__
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.dtype), value.shape, value.strides, value.tobytes()
    if isinstance(value, tuple):
        return _describe(type(value)), [_describe(item) for item in value]
    if isinstance(value, frozenset):
        return sorted(repr(_describe(item)) for item in value)
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames, value.co_freevars
        return value.co_code, value.co_names, arguments, _describe(value.co_consts)
    if is_from_library(value):
        return getattr(value, "__module__", None), value.__name__
    if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        defaults = getattr(value.__new__, "__defaults__", ())
        return value.__module__, value.__qualname__, value._fields, _describe(defaults)
    raise _Opaque
