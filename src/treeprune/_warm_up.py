"""Compiling ahead of time, by taking each usual route once."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ._analysis.compare import compare
from ._building.build import build_tree
from ._building.classic import MOST_IN_MATRIX
from ._building.search.choice import MANY
from ._pruning.prune import prune, pruning_path
from ._support.arrays import Floats
from ._support.call import public_call
from ._support.kernel import can_compile, compiling_at_once, forced_mode
from ._support.progress import progress

# The k-d tree is compiled apart for 2 features, for 3, and for any other number.
_FEATURES = {"2 features": 2, "3 features": 3, "more features": 5}
# Small data takes other ways, so each size is large enough to go the way of the largest.
_LEAVES = 2**17
_POINTS_BY_LINKAGE = {
    "ward": MANY + 1,
    "single": MANY + 1,
    "reachability": MANY + 1,
    "neighbors": MANY + 1,
    # It has the loops of `complete` and `weighted` too.
    "average": MOST_IN_MATRIX + 1,
}
# The path of a single-linkage tree skips sizes, which calls for the search for an exact size.
_PRUNED_LINKAGES = ("ward", "single")


@public_call
def warm_up() -> None:
    """Compile the loops of the usual routes now, so that later calls need not wait, in this process or another.

    Call it in a container's build, or before a timing. It takes a minute or two, with a progress bar on a terminal or
    in a notebook, and a few seconds once the code is on disk. The command ``treeprune warm-up`` does the same.

    Notes
    -----
    The usual routes are `build_tree` on dense points under the Euclidean metric, and `prune`, `pruning_path` and
    `compare` with their default loss and strategies, also with size limits. Other loops are still compiled when they
    first have much to do. Nothing is done under ``TREEPRUNE_KERNELS=plain``, or if Numba cannot be imported.

    Examples
    --------
    >>> tp.warm_up()  # doctest: +SKIP
    """
    take_usual_routes()


def take_usual_routes() -> dict[str, float]:
    """Do as `warm_up`, and return the seconds that each route took."""
    if forced_mode() == "plain" or not can_compile():
        return {}
    seconds = {}
    with compiling_at_once():
        for title, route in progress(_usual_routes().items(), "compiling"):
            start = time.perf_counter()
            route()
            seconds[title] = time.perf_counter() - start
    return seconds


def _usual_routes() -> dict[str, Callable[[], object]]:
    """Return each route by its title."""
    routes: dict[str, Callable[[], object]] = {}
    for linkage in _PRUNED_LINKAGES:
        routes[f"pruning a {linkage} tree"] = partial(_prune, linkage)
    for features, n_features in _FEATURES.items():
        for linkage, n_points in _POINTS_BY_LINKAGE.items():
            routes[f"{linkage} with {features}"] = partial(build_tree, _points(n_points, n_features), linkage)
    return routes


def _prune(linkage: str) -> None:
    points = _points(_LEAVES, 3)
    tree = build_tree(points, linkage)
    compare(tree, points)
    for form in (tree, tree.to_linkage()):
        prune(form, points, k=10, if_skipped="larger")
    pruning_path(tree, points, min_size=5, max_size=_LEAVES // 2).cut(alpha=0)


def _points(n_points: int, n_features: int) -> Floats:
    return np.random.default_rng(0).random((n_points, n_features))
