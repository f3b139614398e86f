"""Measures the median of a signal's beats, whose proportions do not depend on the sample rate.

Every span here is a share of the RR interval or of the beat's height. The measures are therefore
the same whatever rate the beats were found at. `sample_rate` tells how the worth of each part is
measured.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.formats.recording import Block

FEWEST_BEATS = 5  # A median of fewer is mostly noise.
RR_SHARE_BEFORE_R = 0.3  # The median beat spans one RR interval, and this much of it is before R.
QRS_RR_SHARE = 0.2  # The QRS lies within this share of the RR interval on each side of R.
T_START_RR_SHARE = 0.12  # The T wave is sought from this share of the RR interval after R.
SLOPE_RR_SHARE = 0.012  # Slopes are taken over this share, so that noise counts alike at any rate.
STROKE_HEIGHT = 0.4  # A stroke is timed over this share of the QRS's height.
LARGEST_SAMPLE = 1e15  # Larger values are clipped, so that their powers cannot overflow.
# Each beat is part of the median, so even noise resembles it by about this over the number of
# beats. Without that correction and `_share_with_beats`, an arrest in fit/cudb is blamed.
CHANCE_LIKENESS = 1.0


class MedianBeat(NamedTuple):
    """Times are in samples."""

    quality: float  # This is near 1 if the signal is one sharp complex, repeated throughout.
    rr: float
    stroke_time: float  # The fastest upstroke and the fastest downstroke take this long together.
    t_delay: float  # This runs from R to the middle of the T wave.


def finite(samples: Block) -> Block:
    """The samples with a straight line across each gap, and with extreme values clipped."""
    if len(samples) and np.abs(samples).max() <= LARGEST_SAMPLE:
        return samples
    known = np.flatnonzero(np.isfinite(samples))
    values = samples[known].clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)
    if not len(known):
        return np.zeros(len(samples))
    has_gaps = len(known) < len(samples)
    return np.interp(np.arange(len(samples)), known, values) if has_gaps else values


def measure_median_beat(samples: Block, beats: NDArray[np.int64]) -> MedianBeat | None:
    """Measure the beats whose R peaks are at the indices `beats`. None if they are too few."""
    if len(beats) < FEWEST_BEATS:
        return None
    intervals = np.diff(beats)
    rr = float(_median(intervals))
    r = round(RR_SHARE_BEFORE_R * rr)
    offsets = np.arange(round(rr)) - r
    inside = beats[(beats >= r) & (beats + offsets[-1] < len(samples))]
    windows = finite(samples)[inside[:, None] + offsets]
    windows -= _median(windows)[:, None]
    median = _median(windows.T)
    around_r = median[: 2 * r]
    is_t = offsets >= T_START_RR_SHARE * rr
    t_weights = np.abs(median - _median(median))[is_t] ** 3
    height = around_r.max() - around_r.min()
    if not height:
        return None

    likeness = _qrs_likeness(windows, median, np.abs(offsets) <= QRS_RR_SHARE * rr)
    likeness -= CHANCE_LIKENESS / len(beats)
    return MedianBeat(
        likeness * _share_with_beats(intervals, rr, len(samples)),
        rr,
        sum(_rise_time(wave, STROKE_HEIGHT * height) for wave in (around_r, -around_r)),
        float(offsets[is_t] @ t_weights / (t_weights.sum() or 1)),
    )


def _median(values: NDArray[Any]) -> Any:
    """The median along the last axis. On arrays this small, `np.median` is several times slower."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def _qrs_likeness(windows: Block, median: Block, is_qrs: NDArray[np.bool_]) -> float:
    """The mean correlation of the beats' slopes with that of the median QRS.

    The median's slope counts as 0 outside its QRS, so that beats which the detector skipped lower
    the figure. Without that, 4 more records are blamed.
    """
    lag = max(1, int(SLOPE_RR_SHARE * len(median)))
    slopes = windows[:, lag:] - windows[:, :-lag]
    qrs_slope = (median[lag:] - median[:-lag]) * is_qrs[:-lag]
    norms = np.linalg.norm(slopes, axis=1) * np.linalg.norm(qrs_slope)
    return float(np.mean(slopes @ qrs_slope / np.where(norms > 0, norms, 1)))


def _share_with_beats(intervals: NDArray[np.int64], rr: float, length: int) -> float:
    """The share of the signal that lies between beats, less that of the long gaps.

    A few beats that happen to be alike thus do not make a clear ECG.
    """
    return float(np.minimum(intervals, 2 * rr).sum() / length)


def _rise_time(wave: Block, goal: float) -> float:
    """The fewest samples in which the wave rises by `goal`, or else its length."""
    previous = 0.0
    for lag in range(1, len(wave)):
        rise = (wave[lag:] - wave[:-lag]).max()
        if rise >= goal:
            return float(lag - (rise - goal) / (rise - previous))
        previous = rise
    return len(wave)
