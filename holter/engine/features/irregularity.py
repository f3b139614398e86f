"""RMSSD, turning points and Shannon entropy of the last few RR intervals (Mahdavi 2020).

The shortest and the longest interval are removed before RMSSD and entropy are taken. The paper
leaves three details open. Here the oldest of equal extremes is removed, the other intervals keep
their order, and RMSSD is divided by the mean of the intervals that are left.
"""

import math
from typing import Annotated

import numpy as np

from ..runtime import Count, Singles, State, Total, kernel
from .moments import MAX_WINDOW_BEATS

ENTROPY_BINS = 3
# Intervals are whole numbers of samples, so they often tie, with each other or with a bin's
# edge. Values closer than this are equal, so that rounding errors do not decide such a tie.
TIE_S = 4e-6
_MAX_ENTROPY = math.log(ENTROPY_BINS)
_N_LOG_N = np.array([n * math.log(max(n, 1)) for n in range(MAX_WINDOW_BEATS + 1)], np.float32)


class Intervals(State):
    window: Count  # intervals in the published rules' statistics
    count: Total  # intervals since the last gap
    recent: Annotated[Singles, MAX_WINDOW_BEATS]  # in seconds, the newest last
    trimmed: Annotated[Singles, MAX_WINDOW_BEATS]  # scratch, for the window without its extremes


@kernel
def add_interval(intervals: Intervals, rr: float) -> None:
    """Append an interval. NaN marks a gap, and empties the window."""
    for i in range(MAX_WINDOW_BEATS - 1):
        intervals.recent[i] = intervals.recent[i + 1]
    intervals.recent[MAX_WINDOW_BEATS - 1] = rr
    intervals.count = 0 if math.isnan(rr) else intervals.count + 1


@kernel
def measure_irregularity(intervals: Intervals, window: int) -> tuple[float, float, float]:
    """Return relative RMSSD, turning-point ratio and entropy; NaN until the window is full."""
    if intervals.count < window:
        return math.nan, math.nan, math.nan
    recent = intervals.recent[MAX_WINDOW_BEATS - window :]
    trimmed = intervals.trimmed[: window - 2]
    _remove_extremes(recent, trimmed)
    return _relative_rmssd(trimmed), _turning_point_ratio(recent), _entropy(trimmed)


@kernel
def _remove_extremes(rr: Singles, trimmed: Singles) -> None:
    shortest = longest = 0
    low = high = rr[0]
    for i in range(1, len(rr)):
        if rr[i] < low - TIE_S:
            shortest, low = i, rr[i]
        if rr[i] > high + TIE_S:
            longest, high = i, rr[i]
    if shortest == longest:  # all are equal
        longest = 1
    first, second = min(shortest, longest), max(shortest, longest)
    for i in range(len(trimmed)):
        source = i + 1 if i >= first else i
        trimmed[i] = rr[source + 1 if source >= second else source]


@kernel
def _relative_rmssd(rr: Singles) -> float:
    squares = 0.0
    total = rr[0]
    for i in range(1, len(rr)):
        change = rr[i] - rr[i - 1]
        squares += change * change
        total += rr[i]
    return math.sqrt(squares / (len(rr) - 1)) / (total / len(rr))


@kernel
def _turning_point_ratio(rr: Singles) -> float:
    turns = 0
    for i in range(2, len(rr)):
        before, after = rr[i - 1] - rr[i - 2], rr[i] - rr[i - 1]
        turns += (before * after < 0) & (min(abs(before), abs(after)) > TIE_S)
    return turns / (len(rr) - 2)


@kernel
def _entropy(rr: Singles) -> float:
    """Return the entropy of three equal bins from the shortest to the longest RR, from 0 to 1."""
    low = high = rr[0]
    for i in range(len(rr)):
        low, high = min(low, rr[i]), max(high, rr[i])
    if high - low < 4 * ENTROPY_BINS * TIE_S:
        return 0.0
    bin_width = (high - low) / ENTROPY_BINS - TIE_S
    lower = upper = 0  # the counts of the two outer bins
    for i in range(len(rr)):
        lower += rr[i] - low < bin_width
        upper += rr[i] - low >= 2 * bin_width
    bins_n_log_n = _N_LOG_N[lower] + _N_LOG_N[len(rr) - lower - upper] + _N_LOG_N[upper]
    return (_N_LOG_N[len(rr)] - bins_n_log_n) / len(rr) / _MAX_ENTROPY
