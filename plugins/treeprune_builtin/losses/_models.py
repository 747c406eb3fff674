"""The fitted decision tree behind a `Tree`."""

from typing import Any

import treeprune as tp


def fitted_tree(tree: tp.Tree, loss: str) -> Any:
    fitted: Any = getattr(tree.source, "tree_", None)
    if not hasattr(fitted, "impurity"):
        raise tp.TreePruneError(
            f"The loss {loss!r} needs a fitted scikit-learn decision tree. Pass the model itself as the tree."
        )
    if fitted.node_count != tree.n_nodes:
        raise tp.TreePruneError("The decision tree has been changed since as_tree read it. Read it anew.")
    return fitted
