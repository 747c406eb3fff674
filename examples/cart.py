"""CART pruning: grow a decision tree, choose its size by cross-validation, and print it."""

from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.tree import export_text

from treeprune.estimator import PrunedTreeClassifier

X, X_test, y, y_test = train_test_split(*load_breast_cancer(return_X_y=True, as_frame=True), random_state=0)
model = PrunedTreeClassifier().fit(X, y)
print(export_text(model.estimator_, feature_names=list(X)))
print(f"{model.estimator_.get_n_leaves()} leaves, held-out accuracy {model.score(X_test, y_test):.3f}")
