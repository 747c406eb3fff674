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
        resolved = [each._resolve() if isinstance(each, ByName) else each for each in arguments]
        return self._resolve()(*resolved)

    def _resolve(self) -> Any:
        return pkgutil.resolve_name(self._name)


class Public:
    """The base of the public classes."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        public_name = _public_name(type(self))
        if public_name is None:
            return super().__reduce_ex__(protocol)
        # The first two items name the class by its private module.
        state = super().__reduce_ex__(2)[2:]
        return ByName(f"{public_name}.__new__"), (ByName(public_name),), *state


def _public_name(kind: type) -> str | None:
    """Return a name such as "treeprune:Tree"; None for a user's subclass."""
    for module_name in ("treeprune", "treeprune.estimator"):
        module = sys.modules.get(module_name)
        if module is not None and vars(module).get(kind.__name__) is kind:
            return f"{module_name}:{kind.__name__}"
    return None
