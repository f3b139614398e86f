"""The report's numbers. docs/report.md defines each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from holter.engine import Episode, Gap, Result
from holter.engine.features.silence import PAUSE_S
from holter.outputs.findings import GRAVE
from holter.outputs.spans import Floats

RATE_INTERVALS = 8
HOUR_S = 3600
TIE_S, TOUCH_S = 0.01, 1e-6


@dataclass(frozen=True)
class Span:
    """From one beat to a later one, with the mean rate between them."""

    start: float
    end: float
    rate: float


@dataclass(frozen=True)
class Period:
    """The figures of a stretch of the recording. Times are seconds; unknown rates are NaN."""

    start: float
    end: float
    readable_time: float
    af_time: float
    beats: int
    lowest: float
    mean: float
    highest: float
    onsets: int
    pauses: int


def covered(spans: Sequence[Episode | Gap], until: ArrayLike) -> Floats:
    """Seconds inside the ordered, disjoint `spans` up to each of the times `until`."""
    edges = [0.0, *(time for span in spans for time in (span.start, span.end))]
    totals = np.cumsum([0.0, *(part for span in spans for part in (0.0, span.end - span.start))])
    return np.asarray(np.interp(np.asarray(until, float), edges, totals))


class Figures:
    """`rr` and `rate` have a value a beat, which is NaN wherever it cannot be trusted."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.time: Floats = np.ascontiguousarray(result.beats.time)
        self.labels = _shown_labels(result)
        self.rr = _trusted_intervals(result, self.labels)
        self.rate = np.full(len(self.rr), np.nan)
        if len(self.rr) >= RATE_INTERVALS:
            sums = self.rate[RATE_INTERVALS - 1 :]
            np.sum(sliding_window_view(self.rr, RATE_INTERVALS), axis=1, out=sums)
            np.divide(60 * RATE_INTERVALS, sums, out=sums)
        self.pauses = np.array([span.end for span in result.rhythms if span.kind == "pause"])
        self.grave = [span for span in result.rhythms if span.kind in GRAVE]
        self.in_af = np.zeros(len(self.rr), bool)
        for episode in result.episodes:
            self.in_af[self.between(episode.start, episode.end)] = True
        self._onsets = np.array([episode.start for episode in result.episodes])
        self.slowest = self.fastest = None
        if np.isfinite(self.rate).any():
            self.slowest = self._span(np.nanargmin(self.rate), RATE_INTERVALS)
            self.fastest = self._span(np.nanargmax(self.rate), RATE_INTERVALS)

    def between(self, start: float, end: float) -> slice:
        """The beats from `start` up to `end`. The recording's end includes a beat right on it."""
        first, stop = np.searchsorted(self.time, (start, end))
        return slice(int(first), None if end >= self.result.summary.duration else int(stop))

    def period(self, start: float, end: float, *, alone: bool = False) -> Period:
        """`alone` leaves out the rates that reach back before `start`, into another rhythm."""
        beats = self.between(start, end)
        rr, rate = self.rr[beats], self.rate[beats]
        if alone:
            rr, rate = rr[1:], rate[RATE_INTERVALS:]
        rr, rate = rr[np.isfinite(rr)], rate[np.isfinite(rate)]
        af = [
            (max(start, episode.start), min(end, episode.end))
            for episode in self.result.episodes
            if episode.start < end and episode.end > start
        ]
        return Period(
            start=start,
            end=end,
            readable_time=self._readable([(start, end)]),
            af_time=self._readable(af),
            beats=len(self.time[beats]),
            lowest=float(rate.min()) if len(rate) else math.nan,
            mean=float(60 / rr.mean()) if len(rr) else math.nan,
            highest=float(rate.max()) if len(rate) else math.nan,
            onsets=int(((self._onsets >= start) & (self._onsets < end)).sum()),
            pauses=int(((self.pauses > start) & (self.pauses <= end)).sum()),
        )

    def hours(self, cuts: Sequence[float]) -> list[Period]:
        """Cut at the times at which the clock strikes."""
        duration = self.result.summary.duration
        within = (cut for cut in cuts if 0 < cut < duration)
        return [self.period(*hour) for hour in pairwise([0.0, *within, duration])]

    def _readable(self, spans: list[tuple[float, float]]) -> float:
        edges = np.reshape(spans, (-1, 2))
        return max(0.0, float(np.diff(edges - covered(self.result.gaps, edges)).sum()))

    def _span(self, last: np.intp, intervals: int) -> Span:
        length = float(self.rr[last + 1 - intervals : last + 1].sum())
        end = float(self.time[last])
        return Span(end - length, end, 60 * intervals / length)


def _shown_labels(result: Result) -> NDArray[np.str_]:
    """What passed for a normal beat before VT or VF was recognised is doubted in hindsight."""
    labels = result.labels.copy()
    edges = [(span.start, span.end) for span in result.rhythms if span.kind in ("vt", "vf")]
    for first, stop in np.searchsorted(result.beats.time, edges):
        within = labels[first:stop]
        within[within == "N"] = "Q"
    return labels


def _trusted_intervals(result: Result, labels: NDArray[np.str_]) -> Floats:
    beats, readable = result.beats, labels != "Q"
    trusted = readable & (beats.rr > 0) & (result.summary.verdict != "no_ecg")
    trusted[1:] &= readable[:-1]
    # An interval this long which the signal did not confirm as a pause holds a missed beat.
    long = np.flatnonzero(beats.rr > PAUSE_S + TIE_S)
    middles, silent = beats.time[long] - beats.rr[long] / 2, np.zeros(len(long), bool)
    for span in result.rhythms:
        if span.kind in ("pause", "asystole"):
            silent[slice(*np.searchsorted(middles, (span.start, span.end)))] = True
    trusted[long[~silent]] = False
    gaps = [(gap.start + TOUCH_S, gap.end - TOUCH_S) for gap in result.gaps]
    for first, last in np.searchsorted(beats.time, gaps):
        trusted[first : last + 1] = False
    return np.where(trusted, beats.rr, np.nan)
