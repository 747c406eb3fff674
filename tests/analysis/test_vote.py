import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import confusion_matrix
from sklearn.tree import DecisionTreeClassifier

import treeprune as tp
from oracles import blobs


def test_the_vote_agrees_with_counting():
    points, _ = blobs(spread=1)
    classes = np.random.default_rng(0).choice(list("xyz"), 30)
    cut = tp.prune(linkage(points, "ward"), points, k=9)
    vote = tp.majority_vote(cut, classes)
    expected = [max("xyz", key=list(classes[cut.labels == label]).count) for label in cut.labels]
    assert vote.predicted.tolist() == expected
    assert vote.error == np.mean(classes != expected)
    assert vote.confusion.tolist() == confusion_matrix(classes, expected).tolist()


POINTS = np.array([[0], [1], [10], [11], [30]])
CUT = tp.prune(linkage(POINTS), POINTS, k=2, min_size=2)


def test_a_leaf_that_is_set_aside_is_wrong():
    vote = tp.majority_vote(CUT, [2, 1, 2, 2, 2])
    assert (vote.error, vote.predicted.tolist(), vote.unassigned.tolist()) == (0.4, [1, 1, 2, 2, None], [0, 1])


@pytest.mark.parametrize(
    ("classes", "message"),
    [([1, 2], "2 rows"), ([1, 1, np.nan, 1, 1], "missing value at leaf 2"), ([1, "a", 1, 1, 1], "one kind")],
)
def test_bad_classes_are_named(classes, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.majority_vote(CUT, classes)


@pytest.mark.parametrize("form", [list, np.asarray, pd.Series])
def test_the_classes_of_a_decision_trees_samples_are_told_from_those_of_its_leaves(form):
    points, classes = blobs()
    model = DecisionTreeClassifier(random_state=0).fit(points, classes)
    cut = tp.prune(model, k=3)
    with pytest.raises(tp.TreePruneError, match="not one for each sample.*pruned_model"):
        tp.majority_vote(cut, form(classes))
    with pytest.raises(tp.TreePruneError, match="not one for each sample"):
        tp.compare(model, strategies=["dp"]).agreement(form(classes))
    assert tp.majority_vote(cut, dict(zip(model.apply(points), classes))).error == 0
