"""Cross-validating every pruning of a decision tree at once: one tree to a fold, and one pass over it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.utils import _safe_indexing

from .._engine.steps import TIE
from .._pruning.prune import pruning_path
from .._support.arrays import Array, Floats, Ints
from .._support.errors import TreePruneError
from .._trees.tree import Tree
from ._folds import Fold


class Masses(NamedTuple):
    """How much each sample counts, whenever it is held out: in the mean error, and in that mean's variance."""

    in_mean: Floats
    in_variance: Floats

    @classmethod
    def of(cls, n_samples: int, weights: Floats | None, folds: list[Fold]) -> Masses:
        """A sample that is held out many times is still one sample, so its errors do not average out."""
        times = np.bincount(np.concatenate([np.empty(0, int), *(test for _, test in folds)]), minlength=n_samples)
        shares = np.ones(n_samples) if weights is None else weights / weights.max()
        if not (total := times @ shares) > 0:
            raise TreePruneError("cv holds no sample out. If it is a generator, an earlier fit has used it up.")
        return cls(shares / total, times * (shares / total) ** 2)


def held_out_sums(
    estimator: Any, loss: str, X: Any, y: Array, weights: Floats | None, masses: Masses, fold: Fold, alphas: Floats
) -> Floats:
    """For each of the descending alphas, this fold's part of the sums that `error_and_se` takes."""
    train, test = fold
    try:
        model = clone(estimator).fit(_safe_indexing(X, train), y[train], None if weights is None else weights[train])
    except ValueError as error:
        raise TreePruneError(f"No tree can be grown on one fold's training samples, so change cv: {error}") from error
    path = pruning_path(model, loss=loss)
    # A node predicts from the first alpha that leaves its parent open until the first that opens it too.
    opens_at = np.searchsorted(-alphas * (1 + TIE), -path.levels, side="right")
    reached_at = np.append(opens_at[path.tree.parents[:-1]], 0)
    samples, nodes = _visits(path.tree, model.apply(_safe_indexing(X, test)))
    errors = _errors(model, nodes, y[test].reshape(len(test), -1)[samples])
    in_mean, in_variance = (each[test][samples] for each in masses)
    sums = np.empty((4, len(alphas)))
    for row, terms in enumerate((in_mean * errors, in_variance, in_variance * errors, in_variance * errors**2)):
        at_node = np.bincount(nodes, terms, path.tree.n_nodes)[path.tree.keys] * (reached_at < opens_at)
        changes = np.bincount(opens_at, at_node, len(alphas) + 1) - np.bincount(reached_at, at_node, len(alphas) + 1)
        # From the largest tree, whose errors are the smallest, so that the root's do not swamp them.
        sums[row] = np.cumsum(changes[:0:-1])[::-1]
    return sums


def error_and_se(sums: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the errors, and its standard error, from the sums of all the folds."""
    mean, mass, errors, squares = sums
    return np.maximum(mean, 0), np.sqrt(np.maximum(squares - 2 * mean * errors + mean**2 * mass, 0))


def _visits(tree: Tree, leaves: Ints) -> tuple[Ints, Ints]:
    """Each sample with each node id on its way. In some versions, `decision_path` misroutes missing values."""
    samples, nodes, steps = np.arange(len(leaves)), np.argsort(tree.keys)[leaves], []
    while len(nodes):
        steps.append([samples, tree.keys[nodes]])
        samples, nodes = samples[nodes != tree.root], tree.parents[nodes[nodes != tree.root]]
    samples, nodes = np.concatenate(steps, axis=1)
    return samples, nodes


def _errors(model: Any, nodes: Ints, truths: Array) -> Floats:
    """Of each node's prediction against the truth beside it; the mean over the outputs."""
    values = model.tree_.value
    if not is_classifier(model):
        return np.square(values[nodes, :, 0] - truths.astype(np.float64)).mean(axis=1)
    outputs = enumerate([model.classes_] if model.n_outputs_ == 1 else model.classes_)
    return np.mean([classes[values[:, i].argmax(axis=1)][nodes] != truths[:, i] for i, classes in outputs], axis=0)
