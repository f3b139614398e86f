"""Computes the report's rates and hourly figures from a result. docs/report.md defines each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from holter.engine import Result
from holter.engine.features.silence import PAUSE_S
from holter.engine.rhythm.event_codes import READER_RHYTHMS
from holter.outputs.findings import CRITICAL_RHYTHMS, has_ecg, shown_spans
from holter.outputs.spans import Floats, as_spans, clip, in_any

RATE_INTERVALS = 8  # A rate is the mean over this many RR intervals in a row.
PAUSE_TOLERANCE_S = 0.01  # An interval needs confirming only if it exceeds a pause by this much.
GAP_TOLERANCE_S = 1e-6  # An interval that only touches the edge of a gap is not inside it.


@dataclass(frozen=True)
class RateWindow:
    """The time from one beat to a later one, and the mean rate between them in bpm."""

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
    lowest_rate: float
    mean_rate: float
    highest_rate: float
    af_onsets: int
    pauses: int


def finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


class Statistics:
    """The arrays `time`, `labels`, `rr`, `rate` and `in_af` have one value for each beat.

    `rr` and `rate` are NaN where they cannot be trusted.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        self.time: Floats = np.ascontiguousarray(result.beats.time)
        self.labels = _shown_labels(result)
        self.rr = _trusted_intervals(result, self.labels)
        self.rate = np.full(len(self.rr), np.nan)
        if len(self.rr) >= RATE_INTERVALS:
            # The rates are computed in place, to save memory on a recording of many days.
            sums = self.rate[RATE_INTERVALS - 1 :]
            np.sum(sliding_window_view(self.rr, RATE_INTERVALS), axis=1, out=sums)
            np.divide(60 * RATE_INTERVALS, sums, out=sums)
        pauses = (*shown_spans(result, "pause"), *shown_spans(result, "asystole"))
        self.pause_ends = np.array([span.end for span in pauses])
        self.critical_spans = [span for span in result.rhythms if span.kind in CRITICAL_RHYTHMS]
        self.marked_spans = [span for span in result.rhythms if span.kind in READER_RHYTHMS]
        # The unreadable time so far, at the start of the recording and at each edge of a gap
        gaps = as_spans([(gap.start, gap.end) for gap in result.gaps])
        self._gap_edges = np.append(0.0, gaps)
        self._lost_time = np.append(0.0, np.cumsum(gaps - gaps[:, :1]))
        self.lead_gaps = [
            as_spans([(gap.start, gap.end) for gap in gaps]) for gaps in result.lead_gaps
        ]
        self.in_af = np.zeros(len(self.rr), bool)
        for episode in result.episodes:
            self.in_af[self.between(episode.start, episode.end)] = True
        self._af_spans = as_spans([(episode.start, episode.end) for episode in result.episodes])
        self.slowest = self.fastest = None
        if np.isfinite(self.rate).any():
            self.slowest = self._rate_window(np.nanargmin(self.rate), RATE_INTERVALS)
            self.fastest = self._rate_window(np.nanargmax(self.rate), RATE_INTERVALS)

    def between(self, start: float, end: float) -> slice:
        """Select the beats from `start` up to `end`, and one exactly at the recording's end."""
        first, stop = np.searchsorted(self.time, (start, end))
        return slice(int(first), None if end >= self.result.summary.duration else int(stop))

    def period(self, start: float, end: float, *, inside_only: bool = False) -> Period:
        """With `inside_only`, intervals and rates that begin before `start` are left out."""
        beats = self.between(start, end)
        rr, rate = self.rr[beats], self.rate[beats]
        if inside_only:
            rr, rate = rr[1:], rate[RATE_INTERVALS:]
        rr, rate = finite(rr), finite(rate)
        onsets = self._af_spans[:, 0]
        return Period(
            start=start,
            end=end,
            readable_time=self._readable_time(np.array([[start, end]])),
            af_time=self._readable_time(clip(self._af_spans, start, end)),
            beats=len(self.time[beats]),
            lowest_rate=float(rate.min()) if len(rate) else math.nan,
            mean_rate=float(60 / rr.mean()) if len(rr) else math.nan,
            highest_rate=float(rate.max()) if len(rate) else math.nan,
            af_onsets=int(((onsets >= start) & (onsets < end)).sum()),
            pauses=int(((self.pause_ends > start) & (self.pause_ends <= end)).sum()),
        )

    def hours(self, full_hours: Sequence[float]) -> list[Period]:
        """Split the recording at the times when the clock shows a full hour."""
        duration = self.result.summary.duration
        within = (time for time in full_hours if 0 < time < duration)
        return [self.period(*hour) for hour in pairwise([0.0, *within, duration])]

    def _readable_time(self, spans: Floats) -> float:
        lost = np.interp(spans, self._gap_edges, self._lost_time)
        return max(0.0, float(np.diff(spans - lost).sum()))

    def _rate_window(self, last: np.intp, intervals: int) -> RateWindow:
        length = float(self.rr[last + 1 - intervals : last + 1].sum())
        end = float(self.time[last])
        return RateWindow(end - length, end, 60 * intervals / length)


def _shown_labels(result: Result) -> NDArray[np.str_]:
    """Relabel "N" as "Q" within VT or VF. Such beats were labelled before the rhythm was found."""
    labels = result.labels.copy()
    edges = [(span.start, span.end) for span in result.rhythms if span.kind in ("vt", "vf")]
    labels[in_any(result.beats.time, edges) & (labels == "N")] = "Q"
    return labels


def _trusted_intervals(result: Result, labels: NDArray[np.str_]) -> Floats:
    """Return each beat's RR interval, or NaN unless both beats and the signal are readable."""
    beats = result.beats
    readable = labels != "Q"
    trusted = readable & (beats.rr > 0) & has_ecg(result.summary)
    trusted[1:] &= readable[:-1]
    # A long interval that the engine did not confirm as a pause is taken to hold a missed beat.
    long = np.flatnonzero(beats.rr > PAUSE_S + PAUSE_TOLERANCE_S)
    middles = beats.time[long] - beats.rr[long] / 2
    confirmed = np.zeros(len(long), bool)
    for span in result.rhythms:
        if span.kind in ("pause", "asystole"):
            confirmed[slice(*np.searchsorted(middles, (span.start, span.end)))] = True
    trusted[long[~confirmed]] = False
    gaps = [(gap.start + GAP_TOLERANCE_S, gap.end - GAP_TOLERANCE_S) for gap in result.gaps]
    for first, last in np.searchsorted(beats.time, gaps):
        trusted[first : last + 1] = False
    return np.where(trusted, beats.rr, np.nan)
