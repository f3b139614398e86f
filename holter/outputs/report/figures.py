"""The report's numbers. docs/report.md defines each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from holter.engine import Episode, Gap, Result
from holter.evaluation.spans import Floats
from holter.outputs.findings import GRAVE

RATE_INTERVALS = 8
HOUR_S = 3600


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
        self.rr = _trusted_intervals(result)
        self.rate = np.full(len(self.rr), np.nan)
        if len(self.rr) >= RATE_INTERVALS:
            sums = np.convolve(self.rr, np.ones(RATE_INTERVALS), "valid")
            self.rate[RATE_INTERVALS - 1 :] = 60 * RATE_INTERVALS / sums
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


def _trusted_intervals(result: Result) -> Floats:
    beats = result.beats
    trusted = beats.readable & (beats.rr > 0) & (result.summary.verdict != "no_ecg")
    trusted[1:] &= beats.readable[:-1]
    lost = covered(result.gaps, beats.time) - covered(result.gaps, beats.time - beats.rr)
    return np.where(trusted & (lost < 1e-6), beats.rr, np.nan)
