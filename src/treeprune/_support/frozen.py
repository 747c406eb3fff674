"""The base of every immutable object."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from .arrays import read_only
from .pickling import Public

F = TypeVar("F", bound="Frozen")


class Frozen(Public):
    """Attributes are set once, by `frozen`, and arrays among them are read-only.

    A pickle holds the attribute names, so renaming one needs a migration in `__setstate__`.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: cannot set {name!r}.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: cannot delete {name!r}.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value


def frozen(kind: type[F], /, **attributes: Any) -> F:
    """A new object of a class that users cannot call."""
    made = object.__new__(kind)
    Frozen.__setstate__(made, attributes)
    return made
