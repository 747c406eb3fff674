"""Trees that are no dendrograms: a hard budget, and a whole forest."""

import pickle
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier

import treeprune as tp
from inputs import chain_tree, points, random_tree
from measure import best_times, require, within
from point_sets import fashion, fashion_classes, flights
from treeprune.estimator import pruned_model
from verdict import ACCURACY, Row

N_LEAVES = 300_000
# Of the penalty of all leaves.
BUDGET_SHARES = (0.001, 0.03, 0.3)


def budgets() -> Iterator[Row]:
    """Each row is the slowest of three budgets. Penalties from 8 to 15 grow on splitting, so there is a path."""
    rng = np.random.default_rng(0)
    real_rows = flights()[:N_LEAVES]
    problems = {
        "flights": (tp.build_tree(real_rows, "ward"), real_rows),
        "random": (tp.as_tree(random_tree(N_LEAVES)), points(N_LEAVES)),
        "chain": (tp.as_tree(chain_tree(N_LEAVES)), points(N_LEAVES)),
    }
    for shape, (tree, data) in problems.items():
        losses = tp.get_loss("inertia").node_losses(tree, data)
        for kind, tolerance in (("whole penalties", 0), ("real penalties, `tolerance=1e-6`", 1e-6)):
            penalties = rng.uniform(8, 15, tree.n_nodes)
            if tolerance == 0:
                penalties = penalties.round()
            whole_path = partial(tp.pruning_path, tree, loss=losses, penalty=penalties)
            cut = partial(tp.prune, tree, loss=losses, penalty=penalties, strategy="budget", tolerance=tolerance)
            amounts = [round(share * penalties[: tree.n_leaves].sum()) for share in BUDGET_SHARES]
            path = whole_path()
            for amount in amounts:
                found, on_path = cut(budget=amount), path.losses[path.penalties <= amount].min()
                require(found.penalty <= amount * (1 + 1e-12) and found.loss <= on_path * (1 + 1e-12), "the budget")
            theirs, *ours = best_times(whole_path, *(partial(cut, budget=amount) for amount in amounts))
            yield within(f"`budget`, {kind}, {shape}, 300,000 leaves", "`pruning_path`", max(ours), theirs, 10)


def forests() -> Iterator[Row]:
    """With so few principal components, the trees are large and quick to fit."""
    rows, classes = fashion(60_000)[:, :12], fashion_classes()
    n_trees, n_train, n_leaves = 40, 52_000, 5_000
    train = rows[:n_train], classes[:n_train]
    forest = RandomForestClassifier(n_trees, random_state=0).fit(*train)

    def prune() -> Any:
        return pruned_model(tp.prune(forest, k=n_leaves))

    def count_leaves(model: Any) -> int:
        return sum(tree.get_n_leaves() for tree in model.estimators_)

    require(count_leaves(forest) >= 250_000 and count_leaves(prune()) == n_leaves, "the numbers of leaves")
    ours, fitting = best_times(prune, partial(clone(forest).fit, *train))
    yield within("A forest of 250,000 leaves to a model of 5,000", "fitting it", ours, fitting, 0.25)

    models = {
        "unpruned": forest,
        "pruned to `k=5000`": prune(),
        "fitted with `max_leaf_nodes=125`": clone(forest).set_params(max_leaf_nodes=n_leaves // n_trees).fit(*train),
        "fitted with `max_depth=7`": clone(forest).set_params(max_depth=7).fit(*train),
    }
    for title, model in models.items():
        accuracy = model.score(rows[n_train:], classes[n_train:])
        size = f"{len(pickle.dumps(model)) / 1e6:.1f} MB"
        yield Row(f"The forest, {title}", f"{count_leaves(model):,}", size, accuracy, ACCURACY, None)
