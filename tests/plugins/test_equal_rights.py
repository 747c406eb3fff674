"""A bundled loss or strategy that is registered under another name works the same on every route."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.tree import DecisionTreeClassifier

import treeprune as tp
from oracles import blobs
from treeprune._cli.commands import COMMANDS
from treeprune._cli.flags import parse_flags
from treeprune._plugins.registry import entries
from treeprune.estimator import PrunedTreeClassifier, TreePruneClustering

POINTS, CLASSES = blobs(per_cluster=8, spread=6)
COUNTS = np.abs(3 * POINTS).round()
WORDS = pd.DataFrame(np.where(POINTS.mean(axis=0) < POINTS, "high", "low"), columns=["a", "b"])
DATA = {"multinomial": COUNTS, "categorical": WORDS, "modularity": np.exp(-squareform(pdist(POINTS)))}
TREE = tp.build_tree(POINTS)
BUNDLED = [(kind, name) for kind in ("loss", "strategy") for name in entries(kind)]


def outcome(route, name):
    """What a route gives or refuses, and its warnings, with the plugin's name taken out."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result = route(name)
        except tp.TreePruneError as error:
            result = error
    texts = [str(each) for each in (result, *(warning.message for warning in caught))]
    return isinstance(result, Exception), texts


@pytest.mark.parametrize(("kind", "name"), BUNDLED)
@pytest.mark.slow
def test_a_copy_under_another_name_does_all_that_the_bundled_one_does(kind, name, tmp_path):
    original = entries(kind)[name].plugin
    # No subclass, so that a test for the class would not pass either.
    members = {member: value for member, value in vars(original).items() if member not in ("__dict__", "__weakref__")}
    uses_super = any("__class__" in getattr(getattr(f, "__code__", None), "co_freevars", ()) for f in members.values())
    copy = type(original.__name__, (original,) if uses_super else original.__bases__, members)
    getattr(tp, f"register_{kind}")("mine")(copy)

    data = DATA.get(name, POINTS)
    file = tmp_path / "data.csv"
    pd.DataFrame(data).add_prefix("x").assign(kind=CLASSES).to_csv(file, index=False)
    picks_k = getattr(original, "picks_k", False)
    options = {
        "excess-of-mass": {"min_size": 3},
        "oracle": {"classes": CLASSES},
        "disagreement": {"classes": CLASSES},
    }.get(name, {})
    options |= {"min_size": 3} if picks_k else {"k": 3}
    flags = f"{file} --classes kind" + (" --min-size 3" if "min_size" in options else "")
    if own_option := {"budget": "budget", "roll-up": "floor"}.get(name):
        options, flags = {own_option: 3}, f"{file} --classes kind --option {own_option}=3"
    k_flag = "" if picks_k else "-k 3"
    tree = DecisionTreeClassifier(random_state=0).fit(POINTS, CLASSES) if name in ("impurity", "error") else TREE

    def command(words):
        arguments = parse_flags(words.split())
        return COMMANDS[arguments.command](arguments).columns

    def estimator(each):
        model = TreePruneClustering(None if picks_k else 3, linkage="average", min_size=3, **{kind: each})
        return model.fit(data).predict(data)

    def skipped_size(each):
        return tp.prune(tp.build_tree([0, 1, 10, 11]), [0, 1, 10, 11], k=3, **{kind: each}).labels

    routes = [
        lambda each: tp.prune(tree, data if tree is TREE else None, **{kind: each}, **options).labels,
        lambda each: tp.stability(data, n_resamples=2, seed=0, **{kind: each}, **options).jaccard,
        skipped_size,
        estimator,
        lambda each: command(f"cut {flags} {k_flag} --{kind} {each}"),
        lambda each: command(f"cut {flags} {k_flag} --{kind} {each} --standardize"),
        lambda each: command(f"stability {flags} {k_flag} --{kind} {each} --resamples 2 --seed 0"),
    ]
    if kind == "loss":
        routes.append(lambda each: PrunedTreeClassifier(loss=each, cv=2).fit(POINTS, CLASSES).predict(POINTS))

    n_working = 0
    for route in routes:
        (failed, expected), (copy_failed, found) = outcome(route, name), outcome(route, "mine")
        assert copy_failed == failed
        assert [text.replace("mine", name) for text in found] == [text.replace("mine", name) for text in expected]
        n_working += not failed
    assert n_working >= 2
