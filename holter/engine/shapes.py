"""Stretches of the smoothed signal as unit vectors, whose dot product is a correlation."""

import math

import numpy as np

from .filters import SMOOTH_MASK, smooth_at
from .kernels import Floats, Record, index, kernel
from .lanes import LANES, add_up, load, store

SHAPE_POINTS = LANES
TINY = 1e-100
QRS_FROM_S, QRS_TO_S = -0.07, 0.08
_RAMP = np.linspace(-1, 1, SHAPE_POINTS, dtype=np.float32)
_RAMP /= np.linalg.norm(_RAMP)


@kernel
def take_shape(filters: Record, r_tick: float, from_s: float, to_s: float, shape: Floats) -> float:
    """Fill `shape` with the detrended signal around an R peak. Return its RMS size."""
    step = (to_s - from_s) * filters.tick_rate / (SHAPE_POINTS - 1)
    first = r_tick + from_s * filters.tick_rate
    whole = math.floor(first)
    run, level = filters.smooth[whole & SMOOTH_MASK :], smooth_at(filters, whole)
    # Single precision is enough once the baseline and the unit are gone.
    height = abs(smooth_at(filters, int(r_tick)) - level) + abs(run[1] - level)
    scale = 1 / height if height > TINY else 1.0
    for i in range(SHAPE_POINTS):
        place = min(first - whole + i * step, filters.tick - whole)
        tick = index(int(place))
        rise = (place - int(place)) * (run[tick + index(1)] - run[tick])
        shape[i] = scale * (run[tick] - level + rise)

    values, ramp = load(shape, 0), load(_RAMP, 0)
    values = values - add_up(values) / LANES - add_up(values * ramp) * ramp
    size = math.sqrt(add_up(values * values))
    if not 1e-15 < size < 1e15:  # flat, or beyond single precision
        shape[:] = 0
        return 0.0
    store(shape, 0, values * (1 / size))
    return size / scale / math.sqrt(SHAPE_POINTS)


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
