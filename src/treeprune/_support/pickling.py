"""Pickles name what is public as `treeprune:Name`, so that private modules stay free to move."""

from __future__ import annotations

import pkgutil
import sys
from typing import Any, SupportsIndex


class ByName:
    """Is unpickled as the object of that name. `copy` does not pickle it, but calls it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self._name,)

    def __call__(self, *arguments: Any) -> Any:
        resolved = (pkgutil.resolve_name(each._name) if isinstance(each, ByName) else each for each in arguments)
        return pkgutil.resolve_name(self._name)(*resolved)


class Public:
    """The base of the public classes."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        name = type(self).__name__
        for module in ("treeprune", "treeprune.estimator"):
            if getattr(sys.modules.get(module), "__dict__", {}).get(name) is type(self):
                state = super().__reduce_ex__(2)[2:]
                return ByName(f"{module}:{name}.__new__"), (ByName(f"{module}:{name}"),), *state
        return super().__reduce_ex__(protocol)
