"""The base of every immutable object."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from .arrays import read_only
from .pickling import Public

F = TypeVar("F", bound="Frozen")


# By the name of a public class: a function that turns the state which any release pickled into today's.
UPGRADES: dict[str, Callable[[Any, dict[str, Any]], dict[str, Any]]] = {}


def upgraded(name: str, instance: Any, state: dict[str, Any]) -> dict[str, Any]:
    return UPGRADES[name](instance, dict(state)) if name in UPGRADES else state


class Frozen(Public):
    """An object whose constructor sets its attributes once, through `_hold`. Arrays become read-only.

    The constructor is the library's own, and takes keywords alone. A pickle holds the attributes' names, so
    adding or renaming one needs an entry in `UPGRADES`.
    """

    # What to tell a user who calls the class.
    _comes_from: ClassVar[str] = "Objects of this class are made by treeprune's functions."

    def __new__(cls: type[F], *by_position: Any, **by_keyword: Any) -> F:
        if by_position:
            raise TypeError(cls._comes_from)
        return super().__new__(cls)

    def _hold(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                attributes[name] = read_only(value)
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: cannot set {name!r}.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: cannot delete {name!r}.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(**upgraded(type(self).__name__, self, state))


# A property that is computed on first use.

T = TypeVar("T")


class cached_property(Generic[T]):
    """Before Python 3.12, the one in functools has one lock for all objects, so threads would take turns."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        # If two threads compute it at once, both get the first result.
        return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))
