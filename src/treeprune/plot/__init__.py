"""Pictures of results. No function shows anything itself, and all but `heatmap` and `colors` take and return Axes."""

from .._support.errors import import_extra

import_extra("matplotlib", "plot", "Plotting")

from ._benchmark import benchmark  # noqa: E402
from ._confusion import confusion  # noqa: E402
from ._curves import choice, comparison, cross_validation, path  # noqa: E402
from ._dendrogram import colors, dendrogram  # noqa: E402
from ._heatmap import heatmap  # noqa: E402
from ._posterior import posterior  # noqa: E402
from ._pruned import pruned  # noqa: E402
from ._significance import significance  # noqa: E402
from ._stability import stability  # noqa: E402

__all__ = [
    "benchmark",
    "choice",
    "colors",
    "comparison",
    "confusion",
    "cross_validation",
    "dendrogram",
    "heatmap",
    "path",
    "posterior",
    "pruned",
    "significance",
    "stability",
]
