"""scikit-learn estimators: a clusterer, and decision trees that prune themselves."""

from .._support.errors import import_extra

import_extra("sklearn", "sklearn", "treeprune.estimator")

from ._clustering import TreePruneClustering  # noqa: E402
from ._pruned_model import pruned_model  # noqa: E402
from ._pruned_trees import PrunedTreeClassifier, PrunedTreeRegressor  # noqa: E402

__all__ = ["PrunedTreeClassifier", "PrunedTreeRegressor", "TreePruneClustering", "pruned_model"]
