"""Sorts the ventricular beats by their shape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from holter.formats import Recording
from holter.outputs.spans import Floats

POINTS = np.arange(-0.12, 0.3, 0.008)  # seconds from R
SHIFTS = np.arange(-0.064, 0.065, 0.008)  # the mark may sit on another wave of the same complex
SAME, MOST_SHAPES, STRETCH_S = 0.88, 24, 600.0


@dataclass
class Shape:
    total: Floats
    count: int
    example: float  # the time of the beat that was most like it
    likeness: float


def sort_by_shape(recording: Recording, times: Floats) -> list[Shape]:
    """The commonest first. A beat that fits none, once there are too many, is left out."""
    shapes: list[Shape] = []
    templates = np.zeros((MOST_SHAPES, len(POINTS)))
    for time, shifted in _complexes(recording, times):
        likeness = templates @ shifted.T
        place, shift = np.unravel_index(likeness.argmax(), likeness.shape)
        if likeness[place, shift] >= SAME:
            shape = shapes[place]
            shape.total, shape.count = shape.total + shifted[shift], shape.count + 1
            # An early likeness is to a template of few beats, and counts for less.
            if (sure := likeness[place, shift] - 0.1 / shape.count) > shape.likeness:
                shape.example, shape.likeness = time, sure
            templates[place] = shape.total / np.linalg.norm(shape.total)
            continue
        new = Shape(shifted[len(SHIFTS) // 2], 1, time, 0.0)
        rarest = min(range(len(shapes)), key=lambda at: shapes[at].count, default=0)
        if len(shapes) < MOST_SHAPES:
            templates[len(shapes)] = new.total
            shapes.append(new)
        elif shapes[rarest].count == 1:
            templates[rarest], shapes[rarest] = new.total, new
    return sorted(shapes, key=lambda shape: -shape.count)


def _complexes(recording: Recording, times: Floats) -> Iterator[tuple[float, Floats]]:
    """Each beat at every shift, without its baseline, and of unit size."""
    ramp = (POINTS - POINTS.mean()) / np.linalg.norm(POINTS - POINTS.mean())
    for group in np.split(times, np.flatnonzero(np.diff(times // STRETCH_S)) + 1):
        if not len(group):
            continue
        start = max(0.0, group[0] - 1)
        samples = np.concatenate(list(recording.blocks(start, group[-1] + 1 - start)))
        places = (group[:, None, None] - start + SHIFTS[:, None] + POINTS) * recording.fs
        waves = np.interp(places, np.arange(len(samples)), np.nan_to_num(samples).clip(-1e15, 1e15))
        waves -= waves.mean(axis=2, keepdims=True) + (waves @ ramp)[..., None] * ramp
        waves /= np.linalg.norm(waves, axis=2, keepdims=True).clip(1e-30)
        yield from zip(group.tolist(), waves, strict=True)
