"""Losses that a user writes in two methods of plain NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import treeprune as tp
from inputs import Floats
from measure import added_bytes, best_times, in_memory, in_new_process, require, within
from models import chain
from point_sets import blobs
from verdict import Row

_N_LEAVES = 1_000_000


class Inertia(tp.SumLoss):
    def statistics(self, rows: Floats) -> Floats:
        return np.column_stack([rows, (rows**2).sum(axis=1)])

    def score(self, sums: Floats, sizes: Floats) -> Floats:
        return sums[:, -1] - (sums[:, :-1] ** 2).sum(axis=1) / sizes


class Lines(tp.SumLoss):
    def statistics(self, rows: Floats) -> Floats:
        Z = np.column_stack([np.ones(len(rows)), rows])
        return Z[:, :, None] * Z[:, None, :]

    def score(self, sums: Floats, sizes: Floats) -> Floats:
        XX, Xy, yy = sums[:, :-1, :-1], sums[:, :-1, -1], sums[:, -1, -1]
        slopes = np.linalg.solve(XX + 1e-3 * np.eye(XX.shape[1]), Xy[..., None])[..., 0]
        return yy - (slopes * Xy).sum(axis=1)


def _memory_of_regression() -> int:
    rows = blobs(_N_LEAVES, 10)
    tree = tp.build_tree(rows[:, :2], "ward")
    return added_bytes(partial(tp.prune, tree, rows, loss=Lines, k=10))


def own_losses() -> Iterator[Row]:
    points = blobs(_N_LEAVES, 3)
    for shape, tree in (("Ward's tree", tp.build_tree(points, "ward")), ("a chain", chain(_N_LEAVES))):
        calls = [partial(tp.prune, tree, points, loss=loss, k=10) for loss in (Inertia, "inertia")]
        require(np.isclose(*(call().loss for call in calls), rtol=1e-9), "the inertia")
        yield within(f"Inertia as a `SumLoss`, 1M x 3, {shape}", "the bundled `inertia`", *best_times(*calls), 3)
    yield in_memory(
        "Memory added by a `SumLoss` of 121 statistics, 1M leaves", in_new_process(_memory_of_regression), 4e8
    )
