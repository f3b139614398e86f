"""Template matching: stretches of signal as unit vectors, whose dot product is a correlation.

A *segment* is a stretch of signal, resampled to 16 points and detrended.
"""

import math
from typing import Annotated, TypeAlias

import numpy as np

from ..frontend.low_pass import FilteredSignal, resample
from ..runtime import Double, Level, Singles, State, kernel, single
from ..runtime.arrays import flat
from ..runtime.lanes import LANE_NUMBERS, LANES, load, store, sum_lanes
from ..runtime.maths import floor

SHAPE_POINTS = LANES
# The stretch around the R peak that holds the QRS
QRS_FROM_S = -0.07
QRS_TO_S = 0.08
_STEPS = LANE_NUMBERS - LANE_NUMBERS.mean()
# Subtracting a shape's projection on this unit ramp removes its trend.
_RAMP = _STEPS / np.linalg.norm(_STEPS)
_ROOT_OF_POINTS = math.sqrt(SHAPE_POINTS)

Shape: TypeAlias = Annotated[Singles, SHAPE_POINTS]


class LatestQrs(State):
    """The QRS that was last taken. Several stages ask for the same one in turn."""

    position: Double  # of its R peak, or -inf if the signal did not yet hold all of it
    rms: Level
    shape: Shape


@kernel
def take_qrs(signal: FilteredSignal, r_position: float, qrs: LatestQrs) -> None:
    if r_position != qrs.position:
        qrs.rms = take_shape(signal, r_position, QRS_FROM_S, QRS_TO_S, qrs.shape)
        is_whole = r_position + QRS_TO_S * signal.rate <= signal.newest
        qrs.position = r_position if is_whole else -math.inf


@kernel
def take_shape(
    signal: FilteredSignal, r_position: float, from_s: float, to_s: float, shape: Shape
) -> float:
    """Fill `shape` with a segment, as a unit vector. Return the segment's RMS."""
    take_segment(signal, r_position, from_s, to_s, shape)
    rms = math.sqrt(dot(shape, shape))
    scale_shape(shape, 1 / rms if rms > 0 else 0.0, shape)
    return rms


@kernel
def take_segment(
    signal: FilteredSignal, position: float, from_s: float, to_s: float, segment: Shape
) -> None:
    """Take the detrended signal around a position. Its length as a vector is its RMS."""
    step = (to_s - from_s) * signal.rate / (SHAPE_POINTS - 1)
    first = position + from_s * signal.rate
    whole = min(floor(first), signal.newest - 1)  # It never starts after the signal's end.
    resample(signal, whole, single(first - whole), step, flat(segment))
    _detrend(segment)


@kernel
def _detrend(segment: Shape) -> None:
    values, ramp = load(segment, 0), load(_RAMP, 0)
    values = values - sum_lanes(values) / LANES - sum_lanes(values * ramp) * ramp
    store(segment, 0, values / _ROOT_OF_POINTS)


@kernel
def scale_shape(shape: Shape, factor: float, scaled: Shape) -> None:
    store(scaled, 0, load(shape, 0) * factor)


@kernel
def dot(first: Shape, second: Shape) -> float:
    return sum_lanes(load(first, 0) * load(second, 0))


@kernel
def match_template(shape: Shape, template: Shape) -> float:
    """The correlation of a unit shape with a template of any size; 0 with an empty one."""
    power = dot(template, template)
    return dot(shape, template) / math.sqrt(power) if power > 0 else 0.0


@kernel
def blend(template: Shape, shape: Shape, share: float) -> None:
    """Move a template towards a shape."""
    store(template, 0, load(template, 0) * (1 - share) + load(shape, 0) * share)
