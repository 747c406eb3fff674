"""The hooks. treeprune finds this module through the entry point in pyproject.toml."""

from typing import Any

import treeprune as tp

from .box import Box
from .greedy import greedy
from .nested_dicts import NestedDicts
from .poisson import PoissonDeviance


@tp.hookimpl
def treeprune_losses() -> dict[str, Any]:
    return {"box": Box, "poisson-deviance": PoissonDeviance}


@tp.hookimpl
def treeprune_strategies() -> dict[str, Any]:
    return {"greedy": greedy}


@tp.hookimpl
def treeprune_adapt(obj: object) -> tp.Tree | None:
    return tp.as_tree(NestedDicts(obj)) if isinstance(obj, dict) else None
