"""Template matching: stretches of signal as unit vectors, whose dot product is a correlation."""

import math
from typing import Annotated, TypeAlias

import numpy as np

from ..frontend.low_pass import RING_MASK, FilteredSignal, smooth_at
from ..runtime import Singles, kernel, single
from ..runtime.lanes import LANES, clamp, load, load_interpolated, store, sum_lanes
from ..runtime.maths import floor

SHAPE_POINTS = LANES
# The stretch around the R peak that holds the QRS
QRS_FROM_S = -0.07
QRS_TO_S = 0.08
_STEPS = np.arange(SHAPE_POINTS, dtype=np.float32)
# Subtracting a shape's projection on this unit ramp removes its trend.
_RAMP = (_STEPS - _STEPS.mean()) / np.linalg.norm(_STEPS - _STEPS.mean())
_ROOT_OF_POINTS = math.sqrt(SHAPE_POINTS)

Shape: TypeAlias = Annotated[Singles, SHAPE_POINTS]


@kernel
def take_shape(
    signal: FilteredSignal, r_position: float, from_s: float, to_s: float, shape: Shape
) -> float:
    """Fill `shape` with the detrended signal around an R peak. Return its RMS size."""
    step = (to_s - from_s) * signal.rate / (SHAPE_POINTS - 1)
    first = r_position + from_s * signal.rate
    whole = floor(first)
    places = clamp(single(first - whole) + step * load(_STEPS, 0), signal.newest - whole)
    values = load_interpolated(signal.smooth[whole & RING_MASK :], places)
    values = values - smooth_at(signal, whole)  # so that a flat line gives exactly 0
    ramp = load(_RAMP, 0)
    values = values - sum_lanes(values) / LANES - sum_lanes(values * ramp) * ramp
    size = math.sqrt(sum_lanes(values * values))
    store(shape, 0, values * (1 / size if size > 0 else 0.0))
    return size / _ROOT_OF_POINTS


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
