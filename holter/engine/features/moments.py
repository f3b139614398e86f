"""Variance, skewness and kurtosis of each beat's samples, and their means over recent beats."""

import math
from typing import Annotated

from ..frontend.low_pass import FilteredSignal
from ..runtime import Count, Levels, Ratio, State, Total, kernel
from ..runtime.arrays import flat
from ..runtime.lanes import LANES, keep_first_lanes, load, sum_lanes, zero_lanes
from ..runtime.tables import BeatRow

MAX_WINDOW_BEATS = 20  # the longest window that a user can choose


class Moments(State):
    before: Count  # input samples before R
    after: Count  # input samples after R
    window: Count  # beats in the means
    af_kurtosis: Ratio  # the kurtosis expected in AF, which is φ in the kurtosis rules
    count: Total  # beats so far
    last_flat: Total  # the count after the latest flat beat, which has no skewness or kurtosis
    # These three are rings of `window` beats.
    variance: Annotated[Levels, MAX_WINDOW_BEATS]
    skewness: Annotated[Levels, MAX_WINDOW_BEATS]
    kurtosis: Annotated[Levels, MAX_WINDOW_BEATS]


@kernel
def measure_moments(
    moments: Moments, signal: FilteredSignal, raw: Levels, end: int, unit: float, beat: BeatRow
) -> None:
    """Set a beat's moments, from its input samples before `end`.

    The estimates are the biased ones, and a normal distribution has a kurtosis of 3. Powers are
    taken in multiples of `unit`, since in the input's own unit they could overflow or underflow.
    """
    first = max(beat.sample - moments.before, 0)
    last = min(beat.sample + moments.after, end - 1)
    # The window lies in the ring in one piece, or in two if it crosses the ring's end.
    count = last - first + 1
    start = signal.write_at - (signal.filtered - first)
    if start < signal.head:
        start += signal.ring_end - signal.head
    older = min(count, signal.ring_end - start)
    newer = count - older

    mean = (sum_slice(raw, start, older) + sum_slice(raw, signal.head, newer)) / count
    older_2, older_3, older_4 = central_sums(raw, start, older, mean, unit)
    newer_2, newer_3, newer_4 = central_sums(raw, signal.head, newer, mean, unit)
    variance = (older_2 + newer_2) / count
    beat.variance = variance * unit * unit
    slot = moments.count % moments.window
    moments.count += 1
    moments.variance[slot] = beat.variance
    if variance * variance == 0:
        moments.last_flat = moments.count
        return
    skewness = (older_3 + newer_3) / count / (variance * math.sqrt(variance))
    beat.skewness = moments.skewness[slot] = skewness
    beat.kurtosis = moments.kurtosis[slot] = (older_4 + newer_4) / count / (variance * variance)


@kernel
def average_moments(moments: Moments, beat: BeatRow) -> None:
    """Set a beat's means over the window, and the mean distance of the kurtosis from AF's."""
    window = moments.window
    if moments.count < window:
        return
    beat.mean_variance = sum_slice(flat(moments.variance), 0, window) / window
    if moments.count - moments.last_flat < window:
        return
    beat.mean_skewness = sum_slice(flat(moments.skewness), 0, window) / window
    beat.mean_kurtosis = sum_slice(flat(moments.kurtosis), 0, window) / window
    deviation = 0.0
    for i in range(window):
        deviation += abs(moments.kurtosis[i] - moments.af_kurtosis)
    beat.kurtosis_deviation = deviation / window


@kernel
def sum_slice(values: Levels, start: int, count: int) -> float:
    total = zero_lanes()
    for i in range(0, count, LANES):
        total += keep_first_lanes(load(values, start + i), count - i)
    return sum_lanes(total)


@kernel
def central_sums(
    values: Levels, start: int, count: int, mean: float, unit: float
) -> tuple[float, float, float]:
    """Sum the second, third and fourth powers of (value - mean) / unit over a slice."""
    second = third = fourth = zero_lanes()
    for i in range(0, count, LANES):
        offset = keep_first_lanes((load(values, start + i) - mean) * (1 / unit), count - i)
        square = offset * offset
        second += square
        third += square * offset
        fourth += square * square
    return sum_lanes(second), sum_lanes(third), sum_lanes(fourth)
