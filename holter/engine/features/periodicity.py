"""The waveform network's inputs from the autocorrelation of the trace: how periodic it is.

The autocorrelation falls from lag 0 to a first *trough*. The *period* is the lag of the first
peak after it that is nearly as high as the highest. Lags are in points of the trace, 1/64 s.
"""

import math
from typing import Annotated

from ..runtime import Count, Levels, Single, Singles, State, kernel
from ..runtime.lanes import LANES, load, store, zero_lanes
from ..runtime.vectors import feature
from .scales import scale_distance, scale_ratio
from .trace import EARLIER_POINTS, STEP_POINTS, bounded_ratio

LAG_COUNT = EARLIER_POINTS  # the longest lag is the period of 82 beats a minute
AUTOCORRELATION_STEPS = 3  # the autocorrelation is summed over so many steps
PERIOD_PEAK_SHARE = 0.75  # of the highest peak, which the peak at the period must reach
TYPICAL_PERIOD = 22.0  # points, or 175 beats a minute


class PeriodicityFeatures(State):
    # The autocorrelation r at the trough, where lag 0 has r = 1. As 4 r + 2.
    trough: Single = feature(jitter=0.1)
    # The trough's lag against half of TYPICAL_PERIOD. Ratio scale ±3.
    trough_lag: Single = feature(jitter=0.05)
    # The autocorrelation r at the period, of the trace and of its slope. As 3 r - 1.5.
    peak: Single = feature(jitter=0.1)
    slope_peak: Single = feature(jitter=0.1)
    # The period against TYPICAL_PERIOD. Ratio scale ±4.
    period: Single = feature(jitter=0.03)
    # The difference between this period and the last, over their sum. Distance scale.
    period_change: Single = feature()


class Periodicity(State):
    last_period: Count
    step_products: Annotated[Levels, (AUTOCORRELATION_STEPS, LAG_COUNT)]  # a ring of steps


@kernel
def autocorrelate(periodicity: Periodicity, points: Levels, step_count: int, out: Singles) -> None:
    """Add the newest step, and fill `out` with the autocorrelation, the longest lag first."""
    products = periodicity.step_products
    for j in range(0, LAG_COUNT, LANES):
        total = zero_lanes()
        for i in range(STEP_POINTS):
            total += points[EARLIER_POINTS + i] * load(points, i + j + 1)
        store(products, (step_count % AUTOCORRELATION_STEPS) * LAG_COUNT + j, total)
        total = zero_lanes()
        for step in range(AUTOCORRELATION_STEPS):
            total += load(products, step * LAG_COUNT + j)
        store(out, j, total)


@kernel
def describe_periodicity(
    periodicity: Periodicity, autocorrelation: Singles, features: PeriodicityFeatures
) -> None:
    by_lag = autocorrelation[LAG_COUNT - 1 :: -1]
    trough = 0
    while trough < LAG_COUNT - 2 and (
        by_lag[trough + 1] > 0 or by_lag[trough + 1] < by_lag[trough]
    ):
        trough += 1
    highest = -math.inf
    for lag in range(trough + 1, LAG_COUNT - 1):
        highest = max(highest, by_lag[lag])
    trough = max(trough, 1)

    min_peak = min(highest, PERIOD_PEAK_SHARE * highest)  # the highest may be negative
    longest = LAG_COUNT - 2
    period = min(trough + 1, longest)
    while period < longest and (by_lag[period] < min_peak or by_lag[period + 1] > by_lag[period]):
        period += 1

    # The autocorrelation of the slope is minus the second difference of that of the trace.
    slope_at_zero = 2 * (by_lag[0] - by_lag[1])
    slope_at_period = 2 * by_lag[period] - by_lag[period - 1] - by_lag[period + 1]
    features.trough = 4 * bounded_ratio(by_lag[trough], by_lag[0]) + 2
    features.trough_lag = 3 * scale_ratio(trough, TYPICAL_PERIOD / 2)
    features.peak = 3 * bounded_ratio(by_lag[period], by_lag[0]) - 1.5
    features.slope_peak = 3 * bounded_ratio(slope_at_period, slope_at_zero) - 1.5
    features.period = 4 * scale_ratio(period, TYPICAL_PERIOD)
    features.period_change = scale_distance(abs(scale_ratio(period, periodicity.last_period)))
    periodicity.last_period = period
