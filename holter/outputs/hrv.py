"""Heart-rate variability in the time domain, over normal-to-normal (NN) intervals outside AF."""

import math
from dataclasses import dataclass

import numpy as np

from holter.engine import Result
from holter.formats.recording import Block
from holter.outputs.findings import has_ecg
from holter.outputs.spans import in_any

SDANN_SEGMENT_S = 300.0
MIN_SEGMENT_NN_SHARE = 0.5  # A segment counts if NN intervals cover this share of it.
MIN_SDANN_SEGMENTS = 6
MIN_NN_TIME_S = 50.0  # With less, every measure is NaN.
MIN_SDNN_TIME_S = 240.0
NN50_S = 0.05
NN50_TOLERANCE_S = 1e-9  # Rounding must not make a difference of exactly 50 ms count.
MISSED_BEAT_RR_RATIO = 1.7  # An interval this many times both its neighbours holds a missed beat.
FALSE_BEAT_RR_RATIO = 0.6  # An interval under this share of both was split by a false beat.


@dataclass(frozen=True)
class Hrv:
    """Heart-rate variability in the time domain, as `Result.hrv` gives it.

    It is measured over normal-to-normal (NN) intervals: those between two beats labelled "N",
    outside AF and outside every other rhythm except bradycardia and tachycardia. An interval of
    over 1.7 times both its neighbours, or under 0.6 times both, is left out as a missed or a false
    beat. A measure is NaN if the recording has too few NN intervals for it.

    Attributes
    ----------
    sdnn : float
        The standard deviation of the NN intervals, in ms. It needs 4 minutes of them.
    rmssd : float
        The root mean square of the differences between adjacent NN intervals, in ms. It needs
        50 s of them.
    pnn50 : float
        The share of those differences that are over 50 ms, in per cent. It also needs 50 s.
    sdann : float
        The standard deviation of the mean NN interval of each 5-minute segment, in ms. It needs
        six segments, each at least half covered by NN intervals.

    Examples
    --------
    Five minutes of ECG are enough for RMSSD, but not for SDANN.

    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> hrv = holter.analyze(ecg, fs).hrv
    >>> 0 < hrv.rmssd < 200
    True
    >>> hrv.sdann
    nan
    """

    sdnn: float
    rmssd: float
    pnn50: float
    sdann: float


def measure_hrv(result: Result) -> Hrv:
    nn = _normal_intervals(result)
    is_nn = np.isfinite(nn)
    differences = np.diff(nn)
    differences = differences[np.isfinite(differences)]
    nn_time = np.nansum(nn)
    if nn_time < MIN_NN_TIME_S or not len(differences):
        return Hrv(math.nan, math.nan, math.nan, math.nan)
    return Hrv(
        sdnn=1000 * float(nn[is_nn].std(ddof=1)) if nn_time >= MIN_SDNN_TIME_S else math.nan,
        rmssd=1000 * math.sqrt(np.mean(differences**2)),
        pnn50=100 * float(np.mean(np.abs(differences) > NN50_S + NN50_TOLERANCE_S)),
        sdann=1000 * _sdann(result.beats.time[is_nn], nn[is_nn]),
    )


def _sdann(times: Block, nn: Block) -> float:
    segments = (times // SDANN_SEGMENT_S).astype(int)
    sums = np.bincount(segments, nn)
    counts = np.bincount(segments)
    covered = sums >= MIN_SEGMENT_NN_SHARE * SDANN_SEGMENT_S
    means = sums[covered] / counts[covered]
    return float(means.std(ddof=1)) if len(means) >= MIN_SDANN_SEGMENTS else math.nan


def _normal_intervals(result: Result) -> Block:
    """Return each beat's RR interval if it is an NN interval, and NaN otherwise."""
    beats = result.beats
    normal = (result.labels == "N") & ~beats.af & has_ecg(result.summary)
    excluded = [(episode.start, episode.end) for episode in result.episodes]
    excluded += [
        (span.start, span.end) for span in result.rhythms if span.kind not in ("brady", "tachy")
    ]
    normal &= ~in_any(beats.time, excluded)
    normal[1:] &= normal[:-1].copy()  # The previous beat must be normal too.
    rr = beats.rr
    normal[1:-1] &= ~(rr[1:-1] > MISSED_BEAT_RR_RATIO * np.fmax(rr[:-2], rr[2:]))
    normal[1:-1] &= ~(rr[1:-1] < FALSE_BEAT_RR_RATIO * np.fmin(rr[:-2], rr[2:]))
    return np.where(normal, rr, np.nan)
