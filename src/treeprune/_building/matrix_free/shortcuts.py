"""Two ways to an exact distance between two clusters that need no scan. A job uses one, and leaves the other empty.

They matter most where one large cluster takes in point after point. Each such merge would turn the distances to it
into mere bounds, in its own list and in nearly every other.

- `Centroids` serve squared Euclidean distances. Call a cluster's *spread* the mean squared distance from its members
  to their centroid. The mean squared distance between the members of two clusters is then the squared distance
  between their centroids, plus both spreads.
- `Recent` serves any metric. It is the distance matrix of the clusters that were scanned last, which are those that
  will merge next.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from .forest import GONE, merged_distance

UNKNOWN = -1.0
NO_SLOT = -1
_FREE = 0


class Centroids(NamedTuple):
    """For each point, the cluster that it names."""

    means: Floats
    spreads: Floats

    @classmethod
    def of_points(cls, points: Floats) -> Centroids:
        """The points are not copied, and will be overwritten."""
        return cls(points, np.zeros(len(points)))

    @classmethod
    def none(cls) -> Centroids:
        return cls.of_points(np.empty((0, 0)))


class Recent(NamedTuple):
    """A square matrix, with a row and a column for each *slot*. Between two slots in use, it is exact."""

    distances: Floats
    point_of_slot: Ints  # or GONE
    slot_of_point: Ints  # or NO_SLOT
    last_used: Ints  # for each slot, a number that is higher the later it was given out; or _FREE

    @classmethod
    def empty(cls, n_points: int, n_slots: int) -> Recent:
        return cls(
            distances=np.zeros((n_slots, n_slots)),
            point_of_slot=np.full(n_slots, GONE),
            slot_of_point=np.full(n_points, NO_SLOT),
            last_used=np.full(n_slots, _FREE),
        )

    def give_slots(self, clusters: Ints) -> None:
        """Give a slot to each of these clusters: its own, a free one, or the oldest. Their distances must follow."""
        now = self.last_used.max() + 1
        held = self.slot_of_point[clusters]
        self.last_used[held[held != NO_SLOT]] = now
        newcomers = clusters[held == NO_SLOT]
        slots = np.argsort(self.last_used, kind="stable")[: len(newcomers)]
        evicted = self.point_of_slot[slots]
        self.slot_of_point[evicted[evicted != GONE]] = NO_SLOT
        self.slot_of_point[newcomers] = slots
        self.point_of_slot[slots] = newcomers
        self.last_used[slots] = now

    def write(self, clusters: Ints, distances: Floats) -> None:
        """Take in a row for each of these clusters, which has its distance to every slot's."""
        slots = self.slot_of_point[clusters]
        self.distances[slots] = distances
        self.distances[:, slots] = distances.T


class Shortcuts(NamedTuple):
    centroids: Centroids
    recent: Recent


@kernel
def exact_distance(shortcuts: Shortcuts, one: int, other: int) -> float:
    """Return the distance between two clusters, or UNKNOWN."""
    centroids, recent = shortcuts
    if len(centroids.spreads) > 0:
        return mean_square_between(centroids, one, other)
    slot = recent.slot_of_point[one]
    other_slot = recent.slot_of_point[other]
    if slot == NO_SLOT or other_slot == NO_SLOT:
        return UNKNOWN
    return recent.distances[slot, other_slot]


@kernel
def follow_merge(shortcuts: Shortcuts, rule: int, kept: int, kept_share: float, gone: int, gone_share: float) -> None:
    """Let `kept` stand for its merge with `gone`."""
    centroids, recent = shortcuts
    if len(centroids.spreads) > 0:
        _merge_centroids(centroids, kept, kept_share, gone, gone_share)
    else:
        _merge_slots(recent, rule, kept, kept_share, gone, gone_share)


@kernel
def mean_square_between(centroids: Centroids, one: int, other: int) -> float:
    """Return the mean squared distance between the members of two clusters."""
    first = centroids.means[one]
    second = centroids.means[other]
    # There are two sums, so that neither addition waits for the other.
    even = 0.0
    odd = 0.0
    for pair in range(len(first) // 2):
        even += (first[2 * pair] - second[2 * pair]) ** 2
        odd += (first[2 * pair + 1] - second[2 * pair + 1]) ** 2
    if len(first) % 2:
        even += (first[-1] - second[-1]) ** 2
    return (even + odd) + (centroids.spreads[one] + centroids.spreads[other])


@kernel
def _merge_centroids(centroids: Centroids, kept: int, kept_share: float, gone: int, gone_share: float) -> None:
    means, spreads = centroids
    square = 0.0
    for feature in range(means.shape[1]):
        difference = means[gone, feature] - means[kept, feature]
        means[kept, feature] += gone_share * difference
        square += difference * difference
    spreads[kept] = kept_share * spreads[kept] + gone_share * spreads[gone] + kept_share * gone_share * square


@kernel
def _merge_slots(recent: Recent, rule: int, kept: int, kept_share: float, gone: int, gone_share: float) -> None:
    """The new cluster has a slot only if both its sides had one."""
    distances, _, slot_of_point, last_used = recent
    kept_slot = slot_of_point[kept]
    gone_slot = slot_of_point[gone]
    if kept_slot == NO_SLOT or gone_slot == NO_SLOT:
        _free_slot(recent, kept)
    else:
        for slot in range(len(distances)):
            distance = merged_distance(
                rule, kept_share, distances[kept_slot, slot], gone_share, distances[gone_slot, slot]
            )
            distances[kept_slot, slot] = distance
            distances[slot, kept_slot] = distance
        last_used[kept_slot] = max(last_used[kept_slot], last_used[gone_slot])
    _free_slot(recent, gone)


@kernel
def _free_slot(recent: Recent, point: int) -> None:
    slot = recent.slot_of_point[point]
    if slot != NO_SLOT:
        recent.slot_of_point[point] = NO_SLOT
        recent.point_of_slot[slot] = GONE
        recent.last_used[slot] = _FREE
