"""Stretches of the smoothed signal as unit vectors, whose dot product is a correlation."""

import math

import numpy as np

from .filters import SMOOTH_MASK, smooth_at
from .kernels import Floats, Record, kernel
from .lanes import LANES, add_up, clamp, load, load_between, store

SHAPE_POINTS = LANES
QRS_FROM_S, QRS_TO_S = -0.07, 0.08
_STEPS = np.arange(float(SHAPE_POINTS))
_RAMP = (_STEPS - _STEPS.mean()) / np.linalg.norm(_STEPS - _STEPS.mean())


@kernel
def take_shape(filters: Record, r_tick: float, from_s: float, to_s: float, shape: Floats) -> float:
    """Fill `shape` with the detrended signal around an R peak. Return its RMS size."""
    step = (to_s - from_s) * filters.tick_rate / (SHAPE_POINTS - 1)
    first = r_tick + from_s * filters.tick_rate
    whole = math.floor(first)
    places = clamp(first - whole + step * load(_STEPS, 0), filters.tick - whole)
    values = load_between(filters.smooth[whole & SMOOTH_MASK :], places)
    values = values - smooth_at(filters, whole)  # so that a flat line gives exactly 0
    ramp = load(_RAMP, 0)
    values = values - add_up(values) / LANES - add_up(values * ramp) * ramp
    size = math.sqrt(add_up(values * values))
    store(shape, 0, values * (1 / size if size > 0 else 0.0))
    return size / math.sqrt(SHAPE_POINTS)


@kernel
def dot(first: Floats, second: Floats) -> float:
    return add_up(load(first, 0) * load(second, 0))


@kernel
def likeness(shape: Floats, template: Floats) -> float:
    """The correlation of a unit shape with a template of any size; 0 with an empty one."""
    power = dot(template, template)
    return dot(shape, template) / math.sqrt(power) if power > 0 else 0.0


@kernel
def blend(template: Floats, shape: Floats, share: float) -> None:
    """Move a template towards a shape."""
    store(template, 0, load(template, 0) * (1 - share) + load(shape, 0) * share)
