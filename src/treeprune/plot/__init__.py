"""Pictures of results. Each function takes ``ax=``, returns the Axes, and shows nothing itself."""

from .._support.extras import import_extra

import_extra("matplotlib", "plot", "Plotting")

from ._confusion import confusion  # noqa: E402
from ._curves import choice, comparison, cross_validation, path  # noqa: E402
from ._dendrogram import dendrogram  # noqa: E402
from ._pruned import pruned  # noqa: E402

__all__ = ["choice", "comparison", "confusion", "cross_validation", "dendrogram", "path", "pruned"]
