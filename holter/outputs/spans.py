"""Arithmetic on time spans: (n, 2) arrays of sorted, disjoint [start, end) pairs in seconds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def as_spans(pairs: ArrayLike) -> Floats:
    return np.asarray(pairs, dtype=float).reshape(-1, 2)


def lengths(spans: Floats) -> Floats:
    return spans[:, 1] - spans[:, 0]


def clip(spans: Floats, start: float, end: float) -> Floats:
    clipped = np.clip(spans, start, end)
    return clipped[lengths(clipped) > 0]


def join(*groups: Floats) -> Floats:
    """Return the union of several groups of spans."""
    joined: list[list[float]] = []
    for start, end in sorted(np.concatenate(groups).tolist()):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return as_spans(joined)


def inside(times: Floats, spans: Floats) -> Flags:
    """Flag the times that lie in a span: those with an odd number of edges at or before them."""
    return np.searchsorted(spans.ravel(), times, side="right") % 2 == 1


def in_any(times: Floats, pairs: ArrayLike) -> Flags:
    """Like `inside`, for sorted times. The spans may be in any order, and a few may overlap."""
    firsts, stops = np.searchsorted(times, as_spans(pairs)).T
    changes = np.zeros(len(times) + 1, np.int8)
    np.add.at(changes, firsts, 1)
    np.subtract.at(changes, stops, 1)
    return np.cumsum(changes[:-1], dtype=np.int8) > 0


def overlap(spans: Floats, others: Floats) -> Floats:
    """Return the seconds that each of `spans` shares with `others`."""
    if not len(others):
        return np.zeros(len(spans))
    covered = np.concatenate([[0.0], np.cumsum(lengths(others))])
    covered_at_edges = np.repeat(covered, 2)[1:-1]
    return lengths(np.interp(spans, others.ravel(), covered_at_edges))
