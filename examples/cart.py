"""CART pruning: fit a decision tree once, choose its size on held-out data, and predict with it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.tree import DecisionTreeClassifier

import treeprune as tp


def predict(model: Any, cut: tp.Cut, rows: NDArray[Any]) -> NDArray[Any]:
    """Send each row to its leaf in the full tree, and answer with the node that leaf was pruned to."""
    pruned_to = np.empty(cut.tree.n_nodes, dtype=int)
    pruned_to[cut.tree.keys[: cut.tree.n_leaves]] = cut.nodes[cut.labels]
    values = model.tree_.value[pruned_to[model.apply(rows)], 0]
    return model.classes_[values.argmax(axis=1)] if is_classifier(model) else values[:, 0]


def main() -> None:
    train, held_out, train_classes, held_out_classes = train_test_split(
        *load_breast_cancer(return_X_y=True), random_state=0
    )
    model = DecisionTreeClassifier(random_state=0).fit(train, train_classes)
    path = tp.pruning_path(model)
    print("leaves    alpha  impurity  held-out accuracy")
    for k, alpha, loss in zip(path.ks, path.alphas, path.losses):
        accuracy = np.mean(predict(model, path.cut(k=k), held_out) == held_out_classes)
        print(f"{k:6}  {alpha:.5f}  {loss:8.5f}  {accuracy:17.3f}")


if __name__ == "__main__":
    main()
