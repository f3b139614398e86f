"""Variance, skewness and kurtosis of each beat's samples, and their means over recent beats."""

import math

from .kernels import Floats, Record, kernel, layout

MOST_BEATS = 20

MOMENTS = layout(
    before="i8",
    after="i8",
    window="i8",
    count="i8",
    variance=("f8", MOST_BEATS),
    skewness=("f8", MOST_BEATS),
    kurtosis=("f8", MOST_BEATS),
)


@kernel
def measure_moments(
    moments: Record, filters: Record, raw: Floats, first: int, last: int, beat: Record
) -> None:
    """Give a beat the moments of samples `first` to `last`: biased, and 3 for a normal kurtosis."""
    # The window lies in the ring in one piece, or in two if it crosses the ring's end.
    count = last - first + 1
    start = filters.write_at - (filters.samples - first)
    if start < filters.tap_count:
        start += len(raw) - filters.tap_count
    older = raw[start : start + count]
    newer = raw[filters.tap_count : filters.tap_count + count - len(older)]

    mean = (_total(older) + _total(newer)) / count
    old2, old3, old4 = _central_sums(older, mean)
    new2, new3, new4 = _central_sums(newer, mean)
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
    beat.mean_variance = _total(moments.variance[:window]) / window
    beat.mean_skewness = _total(moments.skewness[:window]) / window
    beat.mean_kurtosis = _total(moments.kurtosis[:window]) / window
    deviation = 0.0
    for i in range(window):
        deviation += abs(moments.kurtosis[i] - centre)
    beat.kurtosis_deviation = deviation / window


@kernel
def _total(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def _central_sums(values: Floats, mean: float) -> tuple[float, float, float]:
    second = third = fourth = 0.0
    for i in range(len(values)):
        offset = values[i] - mean
        square = offset * offset
        second += square
        third += square * offset
        fourth += square * square
    return second, third, fourth
