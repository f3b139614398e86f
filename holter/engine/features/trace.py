"""The *trace* on which the waveform is measured: the signal at 64 Hz, without its baseline.

It grows by one *step* of half a second at a time. Its rate is the same for any input, so lags and
filters on it are fixed.
"""

import math
from typing import Annotated

from ..frontend.low_pass import FilteredSignal, resample
from ..runtime import Level, Levels, State, kernel
from ..runtime.lanes import LANES, load, store

STEP_POINTS = 2 * LANES
EARLIER_POINTS = 3 * LANES  # kept from before the newest step
TRACE_POINTS = EARLIER_POINTS + STEP_POINTS
HIGH_PASS_POLE = 0.93  # of each of two first-order filters, which together cut below about 1 Hz
# The limits of `bounded_ratio`.
MIN_BOUNDED_RATIO = -1.2
MAX_BOUNDED_RATIO = 3.0


class Trace(State):
    first_filter_output: Level  # the last output of the first high-pass filter
    points: Annotated[Levels, TRACE_POINTS]  # the newest last


class TraceSums(State):
    """Sums over one or more steps, of absolute values and of squares (powers).

    The slope is the first difference of the trace, and the curvature is the second.
    """

    absolute: Level
    power: Level
    signed_power: Level  # each square has the sign of its point
    slope_absolute: Level
    slope_power: Level
    curvature_absolute: Level
    curvature_power: Level


@kernel
def extend_trace(trace: Trace, signal: FilteredSignal, last_position: int) -> None:
    """Add the decimated samples that came after `last_position`, as one step."""
    points = trace.points
    for i in range(0, EARLIER_POINTS, LANES):
        store(points, i, load(points, i + STEP_POINTS))
    spacing = (signal.newest - last_position) / STEP_POINTS
    for i in range(0, STEP_POINTS, LANES):
        out = points[EARLIER_POINTS + i :]
        resample(signal, last_position - 1, spacing * (i + 1), spacing, out)
    # Only differences of level are used, so a move of the signal's origin leaves no jump.
    last_level, last_filtered = 0.0, trace.first_filter_output
    point = points[EARLIER_POINTS - 1]
    for i in range(EARLIER_POINTS, TRACE_POINTS):
        level = points[i]
        filtered = HIGH_PASS_POLE * (last_filtered + (level - last_level))
        point = points[i] = HIGH_PASS_POLE * (point + (filtered - last_filtered))
        last_level, last_filtered = level, filtered
    trace.first_filter_output = last_filtered


@kernel
def sum_newest_step(points: Levels, sums: TraceSums) -> None:
    absolute = power = signed_power = 0.0
    slope_absolute = slope_power = curvature_absolute = curvature_power = 0.0
    for i in range(EARLIER_POINTS, TRACE_POINTS):
        level = points[i]
        slope = points[i] - points[i - 1]
        curvature = slope - (points[i - 1] - points[i - 2])
        absolute += abs(level)
        power += level * level
        signed_power += level * abs(level)
        slope_absolute += abs(slope)
        slope_power += slope * slope
        curvature_absolute += abs(curvature)
        curvature_power += curvature * curvature
    sums.absolute, sums.power, sums.signed_power = absolute, power, signed_power
    sums.slope_absolute, sums.slope_power = slope_absolute, slope_power
    sums.curvature_absolute, sums.curvature_power = curvature_absolute, curvature_power


@kernel
def add_trace_sums(total: TraceSums, step: TraceSums) -> None:
    total.absolute += step.absolute
    total.power += step.power
    total.signed_power += step.signed_power
    total.slope_absolute += step.slope_absolute
    total.slope_power += step.slope_power
    total.curvature_absolute += step.curvature_absolute
    total.curvature_power += step.curvature_power


@kernel
def scale_fill(absolute: float, power: float, points: int) -> float:
    """Return the *fill* on the *fill scale*, which is 10 fill - 7.

    The fill is the mean absolute value over the RMS, the inverse of the form factor. It is near
    0.9 for a sine, and near 0.5 for spikes.
    """
    return 10 * bounded_ratio(absolute, math.sqrt(points * power)) - 7


@kernel
def bounded_ratio(part: float, whole: float) -> float:
    """Divide within limits, since a window may follow a far larger one, or be flat."""
    return min(max(part / whole, MIN_BOUNDED_RATIO), MAX_BOUNDED_RATIO) if whole > 0 else 0.0
