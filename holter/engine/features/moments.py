"""Variance, skewness and kurtosis of each beat's samples, and their means over recent beats."""

import math
from typing import Annotated

from ..frontend.low_pass import Signal
from ..runtime import Count, Levels, Ratio, State, Total, kernel
from ..runtime.arrays import flat
from ..runtime.lanes import LANES, add_up, load, no_lanes, only_first
from ..runtime.tables import BeatRow

MOST_BEATS = 20


class Moments(State):
    before: Count  # samples
    after: Count
    window: Count  # beats
    af_kurtosis: Ratio  # φ of the kurtosis rules
    count: Total
    variance: Annotated[Levels, MOST_BEATS]
    skewness: Annotated[Levels, MOST_BEATS]
    kurtosis: Annotated[Levels, MOST_BEATS]


@kernel
def measure_moments(
    moments: Moments, signal: Signal, raw: Levels, end: int, size: float, beat: BeatRow
) -> None:
    """Give a beat the moments of its samples before `end`: biased, and 3 for a normal kurtosis.

    Powers are taken in units of `size`, since in the input's own they could overflow or vanish.
    """
    first, last = max(beat.sample - moments.before, 0), min(beat.sample + moments.after, end - 1)
    # The window lies in the ring in one piece, or in two if it crosses the ring's end.
    count = last - first + 1
    start = signal.write_at - (signal.filtered - first)
    if start < signal.head:
        start += signal.ring_end - signal.head
    older = min(count, signal.ring_end - start)
    newer = count - older

    mean = (sum_run(raw, start, older) + sum_run(raw, signal.head, newer)) / count
    old2, old3, old4 = central_sums(raw, start, older, mean, size)
    new2, new3, new4 = central_sums(raw, signal.head, newer, mean, size)
    variance = (old2 + new2) / count
    beat.variance = variance * size * size
    beat.skewness = (old3 + new3) / count / (variance * math.sqrt(variance))
    beat.kurtosis = (old4 + new4) / count / (variance * variance)

    slot = moments.count % moments.window
    moments.variance[slot] = beat.variance
    moments.skewness[slot] = beat.skewness
    moments.kurtosis[slot] = beat.kurtosis
    moments.count += 1


@kernel
def average_moments(moments: Moments, beat: BeatRow) -> None:
    """Give a beat the window's means, and the mean distance of its kurtosis from that of AF."""
    window = moments.window
    if moments.count < window:
        return
    beat.mean_variance = sum_run(flat(moments.variance), 0, window) / window
    beat.mean_skewness = sum_run(flat(moments.skewness), 0, window) / window
    beat.mean_kurtosis = sum_run(flat(moments.kurtosis), 0, window) / window
    deviation = 0.0
    for i in range(window):
        deviation += abs(moments.kurtosis[i] - moments.af_kurtosis)
    beat.kurtosis_deviation = deviation / window


@kernel
def sum_run(values: Levels, start: int, count: int) -> float:
    total = no_lanes()
    for i in range(0, count, LANES):
        total += only_first(load(values, start + i), count - i)
    return add_up(total)


@kernel
def central_sums(
    values: Levels, start: int, count: int, mean: float, unit: float
) -> tuple[float, float, float]:
    """The sums of the second, third and fourth powers of a run's distances from `mean`."""
    second = third = fourth = no_lanes()
    for i in range(0, count, LANES):
        offset = only_first((load(values, start + i) - mean) * (1 / unit), count - i)
        square = offset * offset
        second += square
        third += square * offset
        fourth += square * square
    return add_up(second), add_up(third), add_up(fourth)
