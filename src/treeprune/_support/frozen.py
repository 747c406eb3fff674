"""The base of every immutable object."""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import read_only


class Frozen:
    """Attributes are set once, through `_set`, and arrays among them are read-only.

    A pickle holds the attribute names, so renaming one needs a migration in `__setstate__`.
    """

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: cannot set {name!r}.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A {type(self).__name__} is immutable: cannot delete {name!r}.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)
