"""The losses and strategies that ship with treeprune. Use them by name; these modules are not public."""

from typing import Any

import treeprune as tp

from .losses.cophenetic import Cophenetic
from .losses.impurity import Impurity
from .losses.inertia import Inertia
from .losses.pairwise import Pairwise
from .losses.wss import Wss
from .strategies.dp import ExactSize
from .strategies.dynamic.hybrid import DynamicHybrid
from .strategies.dynamic.tree import DynamicTree
from .strategies.horizontal import Horizontal


@tp.hookimpl
def treeprune_losses() -> dict[str, Any]:
    return {
        "wss": Wss,
        "inertia": Inertia,
        "pairwise": Pairwise,
        "cophenetic": Cophenetic,
        "impurity": Impurity,
    }


@tp.hookimpl
def treeprune_strategies() -> dict[str, Any]:
    return {
        "horizontal": Horizontal,
        "dp": ExactSize,
        "dynamic-tree": DynamicTree,
        "dynamic-hybrid": DynamicHybrid,
    }
