"""What --latency measures: how late a live stream's beats are, in fixed memory."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, TextIO

import numpy as np

from holter.engine import Beat, Event, Summary
from holter.outputs.json_lines import JsonLines
from holter.outputs.text import TextLog

PERCENTILES = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
# The histogram's bins span these durations.
SHORTEST_S = 1e-7
LONGEST_S = 1e3
BIN_RATIO = 1.01


class Histogram:
    """Durations in bins 1 % wide. A percentile is its bin's upper edge, so it is never too low."""

    def __init__(self) -> None:
        self._bins = np.zeros(self._bin(LONGEST_S) + 1, np.int64)
        self._longest = 0.0

    @staticmethod
    def _bin(seconds: float) -> int:
        return math.ceil(math.log(min(max(seconds, SHORTEST_S), LONGEST_S) / SHORTEST_S, BIN_RATIO))

    def add(self, seconds: float) -> None:
        self._longest = max(self._longest, seconds)
        self._bins[self._bin(seconds)] += 1

    def figures(self) -> dict[str, Any]:
        """The count, and the percentiles and maximum in seconds (None while empty)."""
        below = np.cumsum(self._bins)
        count = int(below[-1])
        if not count:
            return {"count": 0, **dict.fromkeys([*PERCENTILES, "max"])}
        edges = {
            name: SHORTEST_S * BIN_RATIO ** int(np.searchsorted(below, share * count))
            for name, share in PERCENTILES.items()
        }
        capped = {name: min(edge, self._longest) for name, edge in edges.items()}
        return {"count": count, **capped, "max": self._longest}


class Latency:
    """A stream's own timing. Any thread may read `figures` while the stream runs.

    `arrived_at` gives the `perf_counter` time at which the latest block came in. Without it, a
    block arrives when the source hands it over.
    """

    def __init__(self, fs: float, arrived_at: Callable[[], float] | None = None) -> None:
        self._fs, self._arrived_at = fs, arrived_at
        self._histograms: dict[str, Histogram] = {}
        self._delay = self.add_figure("signal_delay")
        self._compute = self.add_figure("compute")
        self._arrival = self.add_figure("arrival_to_event")

    def add_figure(self, name: str) -> Histogram:
        """Add a row to the figures. Do so before the stream starts."""
        self._histograms[name] = Histogram()
        return self._histograms[name]

    def record(self, events: Sequence[Event], began: float, computed: float) -> None:
        """Note a push that ran from `began` to `computed`, once the outputs have its events."""
        handed_over = time.perf_counter()
        arrived = self._arrived_at() if self._arrived_at else began
        self._compute.add(computed - began)
        for event in events:
            if isinstance(event, Beat):
                self._delay.add((event.decided - event.sample) / self._fs)
                self._arrival.add(handed_over - arrived)

    def figures(self) -> dict[str, dict[str, Any]]:
        return {name: histogram.figures() for name, histogram in self._histograms.items()}


class TimedJsonLines(JsonLines):
    """Adds a `latency` object to the summary."""

    def __init__(
        self, stream: TextIO, source: str, leads: tuple[str, ...], fs: float, latency: Latency
    ) -> None:
        super().__init__(stream, source, leads, fs)
        self._latency = latency

    def finish(self, summary: Summary) -> None:
        self._about["latency"] = self._latency.figures()
        super().finish(summary)


class TimedTextLog(TextLog):
    """Adds a table of latencies to the summary."""

    def __init__(
        self, stream: TextIO, title: str, leads: tuple[str, ...], latency: Latency, *, beats: bool
    ) -> None:
        super().__init__(stream, title, leads, beats=beats)
        self._latency = latency

    def finish(self, summary: Summary) -> None:
        columns = (*PERCENTILES, "max")
        rows = [["Latency (ms)", *columns, "count"]]
        for name, figures in self._latency.figures().items():
            cells = [f"{figures[key] * 1e3:.3f}" if figures["count"] else "-" for key in columns]
            rows.append([f"  {name.replace('_', ' ')}", *cells, str(figures["count"])])
        self._print([f"{row[0]:<18}" + "".join(f"{cell:>10}" for cell in row[1:]) for row in rows])
        super().finish(summary)
