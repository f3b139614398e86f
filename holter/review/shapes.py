"""Groups the beats of a recording by their shape, so that a reader can judge many at once.

Each beat becomes a point, made of its waveform in every lead and of the intervals before and after
it (see `shape_points`). A recording of RR intervals has the intervals alone.

The beats of each label start as one group, and two labels never share a cluster. The group with
the most spread is split in two, again and again, until there are many fine groups. Then the
closest are joined until 20 clusters are left, or fewer if some still look alike. In joining,
distance counts for much more than numbers. So a few odd beats keep a cluster of their own, while
the slight variants of the normal beat share one. Unreadable beats are all in one cluster.

A long recording is grouped on a sample that favours unusual beats. Every beat then goes to the
nearest fine group of its label.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.engine import Result
from holter.formats import Recording
from holter.outputs.spans import Floats

from .shape_points import Points, Rows, beat_points

MOST_CLUSTERS = 20  # as many as a reader is expected to look at
# The next four were chosen on the fitting records of svdb.
FINE_GROUPS = 80
COUNT_POWER = 0.4  # The cost of a join rises with this power of the count. Ward's method has 1.
ALIKE_DISTANCE = 0.15  # Clusters that are closer than this are joined, however few are left.
ALIKE_COST = 0.1  # So are those that cost less to join, such as single beats with a little noise.
REFINEMENTS = 4  # rounds of k-means
SAMPLE_OF_LABEL = 4000  # beats
POINTS_AT_A_TIME = 16_384


@dataclass(frozen=True, eq=False)
class Shapes:
    """For each beat, its cluster, and its distance from the mean of that cluster.

    Clusters are numbered by size from 0, the largest, and no number is left out.
    """

    cluster: NDArray[np.int16]
    distance: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class _Group:
    """Some points of one label. Each stands for as many beats as its weight says."""

    label: str
    points: Floats
    weights: Floats

    @property
    def count(self) -> float:
        return float(self.weights.sum())

    @property
    def centre(self) -> Floats:
        return self.weights @ self.points / self.count

    def divide(self, parts: Rows) -> list["_Group"]:
        masks = (parts == part for part in np.unique(parts))
        return [_Group(self.label, self.points[mask], self.weights[mask]) for mask in masks]

    def refine(self, parts: list["_Group"]) -> list["_Group"]:
        """Improve a division of this group by k-means."""
        for _ in range(REFINEMENTS):
            parts = self.divide(_nearest(self.points, _centres(parts)))
        return parts


def cluster_shapes(recording: Recording, result: Result) -> Shapes:
    """Cluster the beats of `result`, which must be that of the whole of `recording`."""
    if not len(result.beats):
        return Shapes(np.empty(0, np.int16), np.empty(0, np.float32))
    points = beat_points(recording, result)
    wholes = [
        _sample(label, points, rows)
        for label in "NSV"
        if len(rows := np.flatnonzero(result.labels == label))
    ]
    groups = _split(wholes)
    has_unreadable = bool((result.labels == "Q").any())
    cluster_of_group = _join(groups, MOST_CLUSTERS - has_unreadable)

    cluster = np.full(len(points), len(groups), np.int16)  # The unreadable keep this number.
    for whole in wholes:
        own = [index for index, group in enumerate(groups) if group.label == whole.label]
        centres = _centres([groups[index] for index in own])
        for rows in _batches(np.flatnonzero(result.labels == whole.label)):
            cluster[rows] = cluster_of_group[own][_nearest(points[rows].astype(float), centres)]
    by_size = np.argsort(-np.bincount(cluster), kind="stable")
    cluster = np.argsort(by_size).astype(np.int16)[cluster]
    return Shapes(cluster, _distances_within(points, cluster))


def _batches(rows: Rows) -> Iterator[Rows]:
    return (rows[at : at + POINTS_AT_A_TIME] for at in range(0, len(rows), POINTS_AT_A_TIME))


def _centres(groups: list[_Group]) -> Floats:
    return np.array([group.centre for group in groups])


def _nearest(points: Floats, centres: Floats) -> Rows:
    return np.asarray(((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1))


def _distances_from_mean(points: Points, rows: Rows) -> NDArray[np.float32]:
    sums = [points[batch].sum(axis=0, dtype=float) for batch in _batches(rows)]
    mean = (np.sum(sums, axis=0) / len(rows)).astype(np.float32)
    return np.concatenate([np.linalg.norm(points[each] - mean, axis=1) for each in _batches(rows)])


def _distances_within(points: Points, cluster: NDArray[np.int16]) -> NDArray[np.float32]:
    distance = np.empty(len(points), np.float32)
    for number in range(cluster.max() + 1):
        rows = np.flatnonzero(cluster == number)
        distance[rows] = _distances_from_mean(points, rows)
    return distance


def _sample(label: str, points: Points, rows: Rows) -> _Group:
    """Draw half of the sample evenly, and half by the squared distance from the mean."""
    if len(rows) <= SAMPLE_OF_LABEL:
        return _Group(label, points[rows].astype(float), np.ones(len(rows)))
    chance = _distances_from_mean(points, rows) ** 2 + np.float32(1e-9)
    chance += chance.mean()
    running = np.cumsum(chance, dtype=float)
    stride = running[-1] / SAMPLE_OF_LABEL
    drawn = np.searchsorted(running, (np.arange(SAMPLE_OF_LABEL) + 0.5) * stride)
    return _Group(label, points[rows[drawn]].astype(float), stride / chance[drawn].astype(float))


def _halve(group: _Group) -> tuple[float, list[_Group]]:
    """Cut a group across its longest axis. Return the spread that this removes, and the halves."""
    centred = group.points - group.centre
    axis = np.linalg.eigh(centred.T * group.weights @ centred)[1][:, -1]
    halves = group.refine(group.divide((centred @ axis > 0).astype(np.intp)))
    if len(halves) < 2:
        return 0.0, halves
    one, other = halves
    return one.count * other.count / group.count * ((one.centre - other.centre) ** 2).sum(), halves


def _split(wholes: list[_Group]) -> list[_Group]:
    """Divide the beats of all labels into the fine groups."""
    groups, cuts = list(wholes), [_halve(whole) for whole in wholes]
    while len(groups) < FINE_GROUPS and any(gain for gain, _ in cuts):
        best = int(np.argmax([gain for gain, _ in cuts]))
        _, halves = cuts[best]
        groups[best : best + 1], cuts[best : best + 1] = halves, map(_halve, halves)
    return [
        part
        for whole in wholes
        for part in whole.refine([group for group in groups if group.label == whole.label])
    ]


def _join(groups: list[_Group], most: int) -> Rows:
    """Return each group's cluster, as the index of one of the groups in it."""
    cluster = np.arange(len(groups))
    centres, counts = _centres(groups), np.array([group.count for group in groups])
    labels = np.array([group.label for group in groups])
    may_join = np.triu(labels[:, None] == labels, 1)
    while may_join.any():
        squares = ((centres[:, None] - centres) ** 2).sum(axis=2)
        costs = squares * (counts[:, None] * counts / (counts[:, None] + counts)) ** COUNT_POWER
        alike = may_join & ((squares < ALIKE_DISTANCE**2) | (costs < ALIKE_COST))
        if not alike.any() and len(np.unique(cluster)) <= most:
            break
        costs[~(alike if alike.any() else may_join)] = np.inf
        kept, gone = divmod(int(costs.argmin()), len(groups))
        centres[kept] = np.average(centres[[kept, gone]], axis=0, weights=counts[[kept, gone]])
        counts[kept] += counts[gone]
        cluster[cluster == gone] = kept
        may_join[gone] = may_join[:, gone] = False
    return cluster
