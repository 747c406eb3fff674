"""A decision tree's leaves are not its samples, and the errors say so."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.tree import DecisionTreeClassifier

import treeprune as tp

SAMPLES = np.arange(30.0)[:, None]
CLASSES = np.arange(30) // 10
EXPLANATION = "30 rows, but this decision tree has 3 leaves"


@pytest.fixture
def model():
    return DecisionTreeClassifier(random_state=0).fit(SAMPLES, CLASSES)


@pytest.mark.parametrize("form", [np.asarray, list])
def test_the_oracle_explains_one_class_for_each_sample(model, form):
    with pytest.raises(
        tp.TreePruneError, match="one class for each of its 3 leaves, by node id, and not one for each sample"
    ):
        tp.prune(model, k=2, strategy="oracle", classes=form(CLASSES))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_assign_outliers_explains_one_row_for_each_sample(model, form):
    with pytest.raises(tp.TreePruneError, match=EXPLANATION):
        tp.assign_outliers(tp.prune(model, k=2), form(SAMPLES))


def test_one_row_for_each_leaf_gets_the_advice_on_names(model):
    with pytest.raises(tp.TreePruneError, match="leaves of this tree have names"):
        tp.assign_outliers(tp.prune(model, k=2), SAMPLES[:3])


def test_after_a_pickle_it_is_a_tree_like_any_other(model):
    tree = pickle.loads(pickle.dumps(tp.as_tree(model)))
    with pytest.raises(tp.TreePruneError, match="nothing to compute a loss from"):
        tp.prune(tree, k=2)
    with pytest.raises(tp.TreePruneError, match="leaves of this tree have names"):
        tp.prune(tree, SAMPLES, k=2)
