"""The outside values that a function reads, found in its bytecode. `kernel.py` explains why."""

from __future__ import annotations

import builtins
import dis
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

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
    # An array can change while its name stays bound to it, so this is a copy of those in the value.
    array_contents: list[bytes]

    def can_change(self) -> bool:
        """Tell whether the name could come to mean something else. `np.sum` cannot, but `REDUCE = np.sum` can."""
        return not is_from_library(self.value) or self.route[-1] != self.value.__name__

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


def reads_of(function: FunctionType) -> list[Read]:
    values = dict(follow(function, route) for route in _routes_in(function))
    # A module that is handed on whole, as in `c = config`, may be asked for any name in the code.
    names = [name for code in codes_in(function.__code__) for name in code.co_names]
    for route, module in list(values.items()):
        if isinstance(module, ModuleType) and not is_from_library(module):
            values |= {(*route, name): vars(module)[name] for name in names if name in vars(module)}
    return [Read(function, route, value, _array_contents(value)) for route, value in values.items()]


def _routes_in(function: FunctionType) -> list[Route]:
    """Return each outside name that the code loads, with the attributes that it then loads from that."""
    routes: list[list[str]] = []
    for code in codes_in(function.__code__):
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


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of its comprehensions and inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def follow(function: FunctionType, route: Route) -> tuple[Route, Any]:
    """Follow a dotted name as far as it leads through modules. Return that much of it, and the value there."""
    first = route[0]
    if first in function.__code__.co_freevars:
        value = cell_of(function, first).cell_contents
    else:
        value = function.__globals__.get(first, getattr(builtins, first, _MISSING))
    for length, name in enumerate(route[1:], 1):
        if not isinstance(value, ModuleType):
            return route[:length], value
        value = getattr(value, name, _MISSING)
    return route, value


def cell_of(function: FunctionType, name: str) -> CellType:
    """Return the cell that holds this variable of a closure."""
    cells = function.__closure__ or ()
    return cells[function.__code__.co_freevars.index(name)]


def is_from_library(value: Any) -> bool:
    """Tell whether this is a function, class or module of one of _LIBRARIES."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] in _LIBRARIES
    # Before NumPy 2.2, a ufunc names no module.
    module = sys.modules.get(getattr(value, "__module__", None) or "numpy")
    if module is None or not is_from_library(module):
        return False
    return vars(module).get(getattr(value, "__name__", "")) is value


def _array_contents(value: Any) -> list[bytes]:
    if isinstance(value, tuple):
        return [contents for item in value for contents in _array_contents(item)]
    if isinstance(value, np.ndarray):
        return [repr((value.dtype, value.shape)).encode() + value.tobytes()]
    return []
