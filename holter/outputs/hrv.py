"""Heart-rate variability in the time domain, over normal-to-normal (NN) intervals outside AF."""

import math
from dataclasses import dataclass

import numpy as np

from holter.engine import Result
from holter.formats.recording import Block

SEGMENT_S, FULL_SEGMENT = 300.0, 0.5  # the share of a segment that must be NN intervals
# The least NN time for the differences and for SDNN, and the fewest segments for SDANN
SHORTEST_S, SHORTEST_SDNN_S, FEWEST_SEGMENTS = 50.0, 240.0, 6
NN50_S, TIE_S = 0.05, 1e-9
# A missed or a false beat: an interval this many times that of each neighbour, or this share
MISSED, SPLIT = 1.7, 0.6


@dataclass(frozen=True)
class Hrv:
    """In milliseconds, and `pnn50` in per cent. NaN where the recording is too short for it."""

    sdnn: float
    rmssd: float
    pnn50: float
    sdann: float


def measure_hrv(result: Result) -> Hrv:
    nn = _normal_intervals(result)
    known, steps = np.isfinite(nn), np.diff(nn)
    steps, total = steps[np.isfinite(steps)], np.nansum(nn)
    if total < SHORTEST_S or not len(steps):
        return Hrv(math.nan, math.nan, math.nan, math.nan)
    segments = (result.beats.time[known] // SEGMENT_S).astype(int)
    sums, counts = np.bincount(segments, nn[known]), np.bincount(segments)
    full = sums >= FULL_SEGMENT * SEGMENT_S
    means = sums[full] / counts[full]
    return Hrv(
        sdnn=1000 * float(nn[known].std(ddof=1)) if total >= SHORTEST_SDNN_S else math.nan,
        rmssd=1000 * math.sqrt(np.mean(steps**2)),
        pnn50=100 * float(np.mean(np.abs(steps) > NN50_S + TIE_S)),
        sdann=1000 * float(means.std(ddof=1)) if len(means) >= FEWEST_SEGMENTS else math.nan,
    )


def _normal_intervals(result: Result) -> Block:
    """One for each beat; NaN unless it and the beat before are both normal."""
    beats = result.beats
    normal = (result.labels == "N") & ~beats.af & (result.summary.verdict != "no_ecg")
    abnormal = (span for span in result.rhythms if span.kind not in ("brady", "tachy"))
    edges = [(span.start, span.end) for spans in (result.episodes, abnormal) for span in spans]
    for first, stop in np.searchsorted(beats.time, edges):
        normal[first:stop] = False
    normal[1:] &= normal[:-1].copy()
    rr = beats.rr
    normal[1:-1] &= ~(rr[1:-1] > MISSED * np.fmax(rr[:-2], rr[2:]))
    normal[1:-1] &= ~(rr[1:-1] < SPLIT * np.fmin(rr[:-2], rr[2:]))
    return np.where(normal, rr, np.nan)
