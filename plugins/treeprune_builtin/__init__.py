"""The losses and strategies that ship with treeprune. Use them by name; these modules are not public."""

from typing import Any

import treeprune as tp

from .losses.categorical import Categorical
from .losses.cophenetic import Cophenetic
from .losses.disagreement import Disagreement
from .losses.error import Error
from .losses.excess_of_mass import ExcessOfMass
from .losses.gaussian import Gaussian
from .losses.impurity import Impurity
from .losses.inertia import Inertia
from .losses.mixed import Mixed
from .losses.modularity import Modularity
from .losses.multinomial import Multinomial
from .losses.pairwise import Pairwise
from .losses.patristic import Patristic
from .losses.regression import Regression
from .losses.wss import Wss
from .strategies.budget import Budget
from .strategies.dp import ExactSize
from .strategies.dynamic.hybrid import DynamicHybrid
from .strategies.dynamic.tree import DynamicTree
from .strategies.horizontal import Horizontal
from .strategies.minimax import Minimax
from .strategies.oracle import Oracle
from .strategies.refine import Refine
from .strategies.roll_up import RollUp
from .strategies.segments import Segments


@tp.hookimpl
def treeprune_losses() -> dict[str, Any]:
    return {
        "wss": Wss,
        "inertia": Inertia,
        "pairwise": Pairwise,
        "cophenetic": Cophenetic,
        "patristic": Patristic,
        "impurity": Impurity,
        "error": Error,
        "excess-of-mass": ExcessOfMass,
        "modularity": Modularity,
        "gaussian": Gaussian,
        "multinomial": Multinomial,
        "categorical": Categorical,
        "mixed": Mixed,
        "regression": Regression,
        "disagreement": Disagreement,
    }


@tp.hookimpl
def treeprune_strategies() -> dict[str, Any]:
    return {
        "horizontal": Horizontal,
        "dp": ExactSize,
        "budget": Budget,
        "minimax": Minimax,
        "oracle": Oracle,
        "refine": Refine,
        "roll-up": RollUp,
        "segments": Segments,
        "dynamic-tree": DynamicTree,
        "dynamic-hybrid": DynamicHybrid,
    }
