"""Stretches of the smoothed signal as unit vectors, whose dot product is a correlation."""

import math

import numpy as np

from .filters import smooth_at
from .kernels import Floats, Record, kernel

SHAPE_POINTS = 16
QRS_FROM_S, QRS_TO_S = -0.07, 0.08
_RAMP = np.linspace(-1, 1, SHAPE_POINTS) / np.linalg.norm(np.linspace(-1, 1, SHAPE_POINTS))


@kernel
def take_shape(filters: Record, r_tick: float, from_s: float, to_s: float, shape: Floats) -> float:
    """Fill `shape` with the detrended signal around an R peak. Return its RMS size."""
    step = (to_s - from_s) * filters.tick_rate / (SHAPE_POINTS - 1)
    first = r_tick + from_s * filters.tick_rate
    total = tilt = 0.0
    for i in range(SHAPE_POINTS):
        place = min(first + i * step, filters.tick)
        tick = math.floor(place)
        left = smooth_at(filters, tick)
        shape[i] = left + (place - tick) * (smooth_at(filters, tick + 1) - left)
        total += shape[i]
        tilt += shape[i] * _RAMP[i]
    for i in range(SHAPE_POINTS):
        shape[i] -= total / SHAPE_POINTS + tilt * _RAMP[i]
    size = math.sqrt(dot(shape, shape))
    scale = 1 / size if size > 0 else 0.0
    for i in range(SHAPE_POINTS):
        shape[i] *= scale
    return size / math.sqrt(SHAPE_POINTS)


@kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(SHAPE_POINTS):
        total += first[i] * second[i]
    return total


@kernel
def likeness(shape: Floats, template: Floats) -> float:
    """The correlation of a unit shape with a template of any size; 0 with an empty one."""
    power = dot(template, template)
    return dot(shape, template) / math.sqrt(power) if power > 0 else 0.0


@kernel
def blend(template: Floats, shape: Floats, share: float) -> None:
    """Move a template towards a shape."""
    for i in range(SHAPE_POINTS):
        template[i] += share * (shape[i] - template[i])
