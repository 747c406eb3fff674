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

from .frozen import cached_property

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
                self._reads[reader] = _reads_of(reader)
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
        has_inner_code = len(list(_codes_in(function.__code__))) > 1
        if has_inner_code or function.__code__.co_flags & _NOT_INLINED or function.__closure__:
            return False
        return not self._is_recursive(function)

    @cached_property
    def size(self) -> int:
        """The number of instructions, with those of each kernel that is called."""
        codes = [code for function in self._reads for code in _codes_in(function.__code__)]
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
        _cell_of(copy, name).cell_contents = value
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
    if _is_from_library(value):
        return getattr(value, "__module__", None), value.__name__
    if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        defaults = getattr(value.__new__, "__defaults__", ())
        return value.__module__, value.__qualname__, value._fields, _describe(defaults)
    raise _Opaque


# The outside values that a function reads, found in its bytecode. `kernel.py` explains why.

# A dotted name, such as ("np", "linalg", "norm").
Route = tuple[str, ...]

# What these hold is the same in every process, so a name stands for it.
_LIBRARIES = {"builtins", "cmath", "_heapq", "heapq", "math", "numba", "numpy", "_operator", "operator", "random"}
_MISSING = object()


@dataclass(frozen=True)
class Read:
    """One value that a function reads from outside: a global, a closure's variable, or a module's attribute."""

    reader: FunctionType
    route: Route
    value: Any
    # An array can change while its name stays bound to it, so the value's arrays are copied.
    array_contents: list[bytes]

    def can_change(self) -> bool:
        """Tell whether the name could come to mean something else. `np.sum` cannot, but `REDUCE = np.sum` can."""
        return not _is_from_library(self.value) or self.route[-1] != self.value.__name__

    @property
    def is_plain(self) -> bool:
        """Whether it is a global of the reader's own module, and holds no array."""
        name, *attributes = self.route
        is_global = name in self.reader.__globals__ and name not in self.reader.__code__.co_freevars
        return is_global and not attributes and not self.array_contents

    def is_current(self) -> bool:
        _, value = follow(self.reader, self.route)
        if value is not self.value:
            return False
        return not self.array_contents or _array_contents(value) == self.array_contents


def _reads_of(function: FunctionType) -> list[Read]:
    values = dict(follow(function, route) for route in _routes_in(function))
    # A module that is handed on whole, as in `c = config`, may be asked for any name in the code.
    names = [name for code in _codes_in(function.__code__) for name in code.co_names]
    for route, module in list(values.items()):
        if isinstance(module, ModuleType) and not _is_from_library(module):
            values |= {(*route, name): vars(module)[name] for name in names if name in vars(module)}
    return [Read(function, route, value, _array_contents(value)) for route, value in values.items()]


def _routes_in(function: FunctionType) -> list[Route]:
    """Return each outside name that the code loads, with the attributes that it then loads from that."""
    routes: list[list[str]] = []
    for code in _codes_in(function.__code__):
        is_in_route = False
        for step in dis.get_instructions(code):
            loads_closure = step.opname == "LOAD_DEREF" and step.argval in function.__code__.co_freevars
            if step.opname == "LOAD_GLOBAL" or loads_closure:
                routes.append([step.argval])
                is_in_route = True
            elif is_in_route and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                routes[-1].append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                is_in_route = False
    return [tuple(route) for route in routes]


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of its comprehensions and inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def follow(function: FunctionType, route: Route) -> tuple[Route, Any]:
    """Follow a dotted name as far as it leads through modules. Return that much of it, and the value there."""
    first = route[0]
    if first in function.__code__.co_freevars:
        value = _cell_of(function, first).cell_contents
    else:
        value = function.__globals__.get(first, getattr(builtins, first, _MISSING))
    for length, name in enumerate(route[1:], 1):
        if not isinstance(value, ModuleType):
            return route[:length], value
        value = getattr(value, name, _MISSING)
    return route, value


def _cell_of(function: FunctionType, name: str) -> CellType:
    """Return the cell that holds this variable of a closure."""
    cells = function.__closure__ or ()
    return cells[function.__code__.co_freevars.index(name)]


def _is_from_library(value: Any) -> bool:
    """Tell whether this is a function, class or module of one of _LIBRARIES."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] in _LIBRARIES
    # Before NumPy 2.2, a ufunc names no module.
    module = sys.modules.get(getattr(value, "__module__", None) or "numpy")
    if module is None or not _is_from_library(module):
        return False
    return vars(module).get(getattr(value, "__name__", "")) is value


def _array_contents(value: Any) -> list[bytes]:
    if isinstance(value, tuple):
        return [contents for item in value for contents in _array_contents(item)]
    if isinstance(value, np.ndarray):
        return [repr((value.dtype, value.shape)).encode() + value.tobytes()]
    return []
