"""A kernel's code, together with every outside value that Numba would freeze into it."""

from __future__ import annotations

import builtins
import dis
import enum
import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .cached import cached_property

# What these hold is the same in every process, so a name stands for it.
_LIBRARIES = {"builtins", "cmath", "_heapq", "heapq", "math", "numba", "numpy", "_operator", "operator", "random"}
_MISSING = object()
_NOT_INLINED = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


class Marked:
    """What `kernel` returns, as far as this module needs to know it."""

    function: Any


@dataclass(frozen=True)
class _Read:
    """One value that a function reads from outside: a global or a closure's variable, or a module's attribute."""

    reader: FunctionType
    route: tuple[str, ...]
    value: Any
    contents: list[bytes]

    def can_change(self) -> bool:
        """`np.sum` and `len` cannot, but `REDUCE = np.sum` can."""
        return not _is_library(self.value) or self.route[-1] != self.value.__name__

    def is_current(self) -> bool:
        value = _follow(self.reader, self.route)[1]
        return value is self.value and (not self.contents or _array_contents(value) == self.contents)


class Source:
    """A function, the kernels that it reaches, and what they all read, as of one moment."""

    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self._reads: dict[FunctionType, list[_Read]] = {}
        pending = [function]
        while pending:
            if (reader := pending.pop()) not in self._reads:
                self._reads[reader] = _reads_of(reader)
                pending += self._callees(reader)
        self._changeable = [read for reads in self._reads.values() for read in reads if read.can_change()]

    def is_current(self) -> bool:
        return all(read.is_current() for read in self._changeable)

    def _callees(self, function: FunctionType) -> list[FunctionType]:
        return [read.value.function for read in self._reads[function] if isinstance(read.value, Marked)]

    def _is_recursive(self, function: FunctionType) -> bool:
        reached = self._callees(function)
        for callee in reached:
            reached += [other for other in self._callees(callee) if other not in reached]
        return function in reached

    def can_inline(self, function: FunctionType) -> bool:
        """Numba's inliner takes only flat code, with a fixed number of arguments."""
        is_flat = len(list(_codes(function.__code__))) == 1 and not function.__code__.co_flags & _NOT_INLINED
        return is_flat and not function.__closure__ and not self._is_recursive(function)

    @cached_property
    def size(self) -> int:
        """The number of instructions, with those of each kernel that is called."""
        return sum(
            sum(1 for code in _codes(function.__code__) for _ in dis.get_instructions(code)) for function in self._reads
        )

    @cached_property
    def description(self) -> str | None:
        """Text that differs whenever the compiled code would; None if that code is not safe to keep on disk."""
        # Numba's cache fails to link recursive functions, and keys a closure by the identity of what it calls.
        if any(map(self._is_recursive, self._reads)) or (self.function.__closure__ and len(self._reads) > 1):
            return None
        functions = list(self._reads)
        parts: list[Any] = []
        for function, reads in self._reads.items():
            parts += [function.__code__, function.__defaults__, *(function.__kwdefaults__ or {}).items()]
            for read in reads:
                is_kernel = isinstance(read.value, Marked)
                parts.append((read.route, is_kernel, functions.index(read.value.function) if is_kernel else read.value))
        try:
            return repr(_describe(tuple(parts)))
        except _Opaque:
            return None

    def linked(self, finish: Callable[[FunctionType, FunctionType], Any]) -> Any:
        """The function with its own globals, in which each kernel is `finish(its function, a copy of that)`."""
        copies = {function: _copy(function) for function in self._reads}
        finished = {function: finish(function, copy) for function, copy in copies.items()}
        for function, reads in self._reads.items():
            for read in reads:
                if isinstance(read.value, Marked):
                    _replace(copies[function], read.route, finished[read.value.function])
        return finished[self.function]


def _codes(code: CodeType) -> Iterator[CodeType]:
    """Comprehensions and inner functions have code of their own."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _reads_of(function: FunctionType) -> list[_Read]:
    routes: list[list[str]] = []
    for code in _codes(function.__code__):
        route: list[str] = []
        for step in dis.get_instructions(code):
            is_outer = step.opname == "LOAD_DEREF" and step.argval in function.__code__.co_freevars
            if step.opname == "LOAD_GLOBAL" or is_outer:
                routes.append(route := [step.argval])
            elif route and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                route.append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                route = []
    found = dict(_follow(function, tuple(route)) for route in routes)
    # A module that is handed on whole, as in `c = config`, may be asked for any name in the code.
    names = [name for code in _codes(function.__code__) for name in code.co_names]
    for route_to, module in list(found.items()):
        if isinstance(module, ModuleType) and not _is_library(module):
            found |= {(*route_to, name): vars(module)[name] for name in names if name in vars(module)}
    return [_Read(function, route, value, _array_contents(value)) for route, value in found.items()]


def _follow(function: FunctionType, route: tuple[str, ...]) -> tuple[tuple[str, ...], Any]:
    """A dotted name, as far as it leads through modules, and the value there."""
    if route[0] in function.__code__.co_freevars:
        value = _cell(function, route[0]).cell_contents
    else:
        value = function.__globals__.get(route[0], getattr(builtins, route[0], _MISSING))
    for length, name in enumerate(route[1:], 1):
        if not isinstance(value, ModuleType):
            return route[:length], value
        value = getattr(value, name, _MISSING)
    return route, value


def _cell(function: FunctionType, name: str) -> CellType:
    return (function.__closure__ or ())[function.__code__.co_freevars.index(name)]


def _copy(function: FunctionType) -> FunctionType:
    cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, dict(function.__globals__), function.__name__, function.__defaults__, cells)
    copy.__qualname__, copy.__kwdefaults__ = function.__qualname__, function.__kwdefaults__
    return copy


def _replace(copy: FunctionType, route: tuple[str, ...], value: Any) -> None:
    """Modules on the way are swapped for stand-ins, so that the real ones stay as they are."""
    if len(route) > 1:
        module = _follow(copy, route[:-1])[1]
        stand_in = ModuleType(module.__name__)
        vars(stand_in).update(vars(module), **{route[-1]: value})
        _replace(copy, route[:-1], stand_in)
    elif route[0] in copy.__code__.co_freevars:
        _cell(copy, route[0]).cell_contents = value
    else:
        copy.__globals__[route[0]] = value


def _array_contents(value: Any) -> list[bytes]:
    """An array can change while its name stays bound to it."""
    if isinstance(value, tuple):
        return [contents for item in value for contents in _array_contents(item)]
    return [repr((value.dtype, value.shape)).encode() + value.tobytes()] if isinstance(value, np.ndarray) else []


def _is_library(value: Any) -> bool:
    """Whether it is a function, class or module of one of _LIBRARIES."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] in _LIBRARIES
    # Before NumPy 2.2, a ufunc names no module.
    module = sys.modules.get(getattr(value, "__module__", None) or "numpy")
    return _is_library(module) and vars(module).get(getattr(value, "__name__", "")) is value if module else False


class _Opaque(Exception):
    """Nothing shows whether this value is the same in another process."""


def _describe(value: Any) -> Any:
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
    if _is_library(value):
        return getattr(value, "__module__", None), value.__name__
    if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        return (
            value.__module__,
            value.__qualname__,
            value._fields,
            _describe(getattr(value.__new__, "__defaults__", ())),
        )
    raise _Opaque
