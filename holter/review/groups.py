"""Groups of beats that the reader can open and label together, and the order within each.

The page names a group by one of {"shape": number}, {"label": letter} or {"cells": [left, right,
bottom, top]} of the RR plot, and an "order".
"""

from typing import Any

import numpy as np

from holter.engine.rhythm.event_codes import LABELS
from holter.outputs.spans import Floats, as_spans, inside
from holter.review import traces
from holter.review.edits import NOISE
from holter.review.proposal import Proposal
from holter.review.reading import ADDED, Reading, Rows
from holter.review.snapshot import Snapshot
from holter.review.views import Json, numbers, rr_cells

ORDERS = ("unusual", "early", "time")
USUAL_RR_BEATS = 8  # A beat's prematurity is its interval over the mean of this many before it.
OVERLAID_BEATS = 12
OVERLAY_S = (-0.25, 0.45)  # from the R peak
TILE_S = (-0.9, 0.7)  # It shows the beat before, so that an early beat can be seen to be early.
MOST_POINTS = 200  # of a small trace
MOST_TILES = 200


class Groups:
    """The groups of one reading. Beats in a stretch that the reader marked as noise are in none."""

    def __init__(self, proposal: Proposal, reading: Reading, snapshot: Snapshot) -> None:
        self._proposal, self._reading, self._snapshot = proposal, reading, snapshot
        noise = as_spans([span[1:3] for span in reading.spans[NOISE] if span.reviewed])
        self._is_open = ~inside(reading.times, noise)

    def clusters(self) -> list[Json]:
        """The counts of each cluster's labels, and how many of them the reader has given."""
        clusters = self._proposal.clusters_of(self._reading)[self._is_open]
        labels, reviewed = (self._reading.beats[x][self._is_open] for x in ("label", "reviewed"))
        count = int(clusters.max(initial=-1)) + 1
        counts = np.bincount(clusters * len(LABELS) + labels, minlength=count * len(LABELS))
        checked = np.bincount(clusters[reviewed], minlength=count).tolist()
        return [
            {
                "shape": shape,
                "labels": dict(zip(LABELS, row, strict=True)),
                "checked": checked[shape],
            }
            for shape, row in enumerate(counts.reshape(-1, len(LABELS)).tolist())
            if any(row)
        ]

    def overlay(self, shape: int) -> Json:
        """Some beats of a cluster, spread evenly from the most typical to the least."""
        rows = self.rows({"shape": shape, "order": "unusual"})
        places = (np.arange(OVERLAID_BEATS) + 0.5) / OVERLAID_BEATS * len(rows)
        times = self._reading.times[np.unique(rows[places.astype(int)]) if len(rows) else rows]
        return {"beats": [self._small_trace(time, OVERLAY_S) for time in times.tolist()]}

    def tiles(self, group: Any, first: int, count: int) -> Json:
        rows = self.rows(group)
        shown = rows[first : first + min(count, MOST_TILES)]
        beats, ratios = self._reading.beats[shown], numbers(self._prematurity(shown), 2)
        columns = beats["time"].tolist(), beats["label"], numbers(beats["rr"], 3), ratios
        tiles = [
            {"label": LABELS[label], "rr": rr, "ratio": ratio} | self._small_trace(time, TILE_S)
            for time, label, rr, ratio in zip(*columns, strict=True)
        ]
        return {"count": len(rows), "first": first, "tiles": tiles}

    def times(self, group: Any, ranks: Any) -> Floats:
        """The times of all a group's beats, or of those whose ranks are in [first, stop] pairs."""
        rows = self.rows(group)
        if ranks is not None:
            chosen = np.zeros(len(rows), bool)
            for first, stop in ranks:
                chosen[int(first) : int(stop)] = True
            rows = rows[chosen]
        return self._reading.times[rows]

    def rows(self, group: Any) -> Rows:
        if not isinstance(group, dict) or group.get("order", "time") not in ORDERS:
            raise ValueError("there is no such group of beats")
        rows = np.flatnonzero(self._members(group) & self._is_open)
        if group.get("order") == "early":
            return rows[np.argsort(self._prematurity(rows), kind="stable")]
        if group.get("order") == "unusual":
            sources = self._reading.beats["source_row"][rows]
            distances = np.append(self._proposal.shapes.distance, np.float32(0))[sources]
            distances[sources == ADDED] = 0
            return rows[np.argsort(-distances, kind="stable")]
        return rows

    def _members(self, group: Json) -> Any:
        if "shape" in group:
            return self._proposal.clusters_of(self._reading) == int(group["shape"])
        if "label" in group:
            return self._snapshot.result.labels == str(group["label"])
        left, right, bottom, top = (max(0, int(edge)) for edge in group["cells"])
        before, after = rr_cells(self._snapshot)
        return (before >= left) & (before <= right) & (after >= bottom) & (after <= top)

    def _prematurity(self, rows: Rows) -> Floats:
        rr = self._reading.beats["rr"]
        seconds, counts = np.zeros(len(rows)), np.zeros(len(rows), np.int8)
        for back in range(1, USUAL_RR_BEATS + 1):
            earlier = rr[np.maximum(rows - back, 0)]
            is_known = np.isfinite(earlier) & (rows >= back)
            np.add(seconds, earlier, out=seconds, where=is_known)
            counts += is_known
        with np.errstate(all="ignore"):
            return np.asarray(rr[rows] * counts / seconds)

    def _small_trace(self, time: float, window: tuple[float, float]) -> Json:
        start, end = time + window[0], time + window[1]
        return traces.trace(self._snapshot, start, end, MOST_POINTS) | {"time": time}
