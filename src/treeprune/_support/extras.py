"""The message for an optional dependency that is missing."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType


class MissingExtra(ImportError):
    pass


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = "scikit-learn" if module == "sklearn" else module
        raise MissingExtra(
            f"{purpose} needs {package}, from treeprune's extra {extra!r}. "
            f'Run pip install {package}, or pip install ".[{extra}]" in a clone of treeprune.'
        ) from error
