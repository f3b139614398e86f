"""Variance, skewness and kurtosis of each beat's samples, and their means over recent beats."""

import math

from .kernels import Floats, Record, kernel, layout
from .lanes import LANES, add_up, load, only_first

MOST_BEATS = 20

MOMENTS = layout(
    before="i8",
    after="i8",
    window="i8",
    count="i8",
    variance=("f8", 2 * LANES),
    skewness=("f8", 2 * LANES),
    kurtosis=("f8", 2 * LANES),
)


@kernel
def measure_moments(
    moments: Record, filters: Record, raw: Floats, first: int, last: int, beat: Record
) -> None:
    """Give a beat the moments of samples `first` to `last`: biased, and 3 for a normal kurtosis."""
    # The window lies in the ring in one piece, or in two if it crosses the ring's end.
    count = last - first + 1
    start = filters.write_at - (filters.filtered - first)
    if start < filters.head:
        start += filters.ring_end - filters.head
    older = min(count, filters.ring_end - start)
    newer = count - older

    mean = (sum_run(raw, start, older) + sum_run(raw, filters.head, newer)) / count
    old2, old3, old4 = central_sums(raw, start, older, mean)
    new2, new3, new4 = central_sums(raw, filters.head, newer, mean)
    beat.variance = variance = (old2 + new2) / count
    beat.skewness = (old3 + new3) / count / (variance * math.sqrt(variance))
    beat.kurtosis = (old4 + new4) / count / (variance * variance)

    slot = moments.count % moments.window
    moments.variance[slot] = beat.variance
    moments.skewness[slot] = beat.skewness
    moments.kurtosis[slot] = beat.kurtosis
    moments.count += 1


@kernel
def average_moments(moments: Record, centre: float, beat: Record) -> None:
    """Give a beat the window's means, and the mean distance of its kurtosis from `centre`."""
    window = moments.window
    if moments.count < window:
        return
    beat.mean_variance = sum_run(moments.variance, 0, window) / window
    beat.mean_skewness = sum_run(moments.skewness, 0, window) / window
    beat.mean_kurtosis = sum_run(moments.kurtosis, 0, window) / window
    deviation = 0.0
    for i in range(window):
        deviation += abs(moments.kurtosis[i] - centre)
    beat.kurtosis_deviation = deviation / window


@kernel
def sum_run(values: Floats, start: int, count: int) -> float:
    total = only_first(load(values, start), count)
    for i in range(LANES, count, LANES):
        total += only_first(load(values, start + i), count - i)
    return add_up(total)


@kernel
def central_sums(values: Floats, start: int, count: int, mean: float) -> tuple[float, float, float]:
    """The sums of the second, third and fourth powers of a run's distances from `mean`."""
    second = third = fourth = only_first(load(values, start), 0)
    for i in range(0, count, LANES):
        offset = only_first(load(values, start + i) - mean, count - i)
        square = offset * offset
        second += square
        third += square * offset
        fourth += square * square
    return add_up(second), add_up(third), add_up(fourth)
