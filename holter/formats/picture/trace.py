"""Follows each line of ink that runs across a level picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold

from holter.formats.picture.loading import Plane
from holter.formats.recording import Block

Indices = NDArray[np.intp]

_FAINTEST_INK = 0.12
_MOST_INK_SHARE = 0.25
_MOST_ROWS = 16
_RUNS_A_COLUMN = 40
# Against a gain of 1 for each column of full ink
_JUMP_COST, _SKIP_COST, _HEIGHT_GAIN = 0.4, 0.3, 0.1


@dataclass(frozen=True)
class Trace:
    x: Block
    """Every column from the first to the last."""
    y: Block
    thickness: float


@dataclass(frozen=True)
class _Runs:
    """Unbroken vertical stretches of ink, in order of column."""

    x: Indices
    top: Indices
    stop: Indices
    centre: Block
    strength: Block
    in_line: NDArray[np.bool_]
    """Whether the run belongs to a shape too wide to be a letter."""


def find_traces(ink: Plane) -> tuple[list[Trace], NDArray[np.bool_]]:
    """The traces, clearest first, and which pixels are ink."""
    darkest = ink.max(axis=0)
    level = float(np.percentile(darkest, 60))
    ground = float(np.percentile(ink[::2, ::3], 90))
    low = max(0.3 * level, ground + 0.2 * (level - ground))
    mask = apply_hysteresis_threshold(ink, low, max(low, 0.55 * level))
    if level < _FAINTEST_INK or not 0 < mask.mean() < _MOST_INK_SHARE:
        return [], mask
    runs = _find_runs(ink / level, mask)
    free = np.ones(len(runs.x), bool)
    traces: list[Trace] = []
    for _ in range(_MOST_ROWS):
        path = _best_path(runs, np.flatnonzero(free), max(8, ink.shape[1] // 40))
        if len(path) < max(30, 0.6 * len(traces[0].x) if traces else 0.25 * ink.shape[1]):
            break
        free[path] = False
        path = _without_stray_start(runs, _without_stray_start(runs, path)[::-1])[::-1]
        trace = _centre_line(runs, path)
        unbroken = runs.in_line[path].sum() > 0.6 * len(trace.x)
        if unbroken and np.median(runs.strength[path]) > 0.6 and not _is_ruled(trace):
            traces.append(trace)
    return traces, mask


def _find_runs(ink: Plane, mask: NDArray[np.bool_]) -> _Runs:
    shapes = ndimage.label(mask, np.ones((3, 3)))[0]
    widths = np.array([0, *(box[1].stop - box[1].start for box in ndimage.find_objects(shapes))])
    mask = mask | ndimage.binary_closing(mask, np.ones((3, 1)))
    steps = np.diff(np.pad(mask.T, ((0, 0), (1, 1))).astype(np.int8))
    (x, top), stop = np.nonzero(steps > 0), np.nonzero(steps < 0)[1]
    values, lengths = ink.T[mask.T].astype(float), stop - top
    starts = np.cumsum(lengths) - lengths
    mass = np.add.reduceat(values, starts)
    centre = np.add.reduceat(values * np.nonzero(mask.T)[1], starts) / mass
    strength = np.minimum(np.maximum.reduceat(values, starts), 1)
    in_line = widths[shapes[top, x]] > mask.shape[1] / 40
    order = np.lexsort((-mass, x))
    kept = order[np.arange(len(x)) - np.searchsorted(x, x) < _RUNS_A_COLUMN]
    return _Runs(*(each[kept] for each in (x, top, stop, centre, strength, in_line)))  # type: ignore[arg-type]


def _best_path(runs: _Runs, free: Indices, reach: int) -> Indices:
    """At most one run a column, with most ink and fewest breaks. It may start and end anywhere."""
    if not len(free):
        return free
    x, top, stop = runs.x[free], runs.top[free], runs.stop[free]
    score = runs.strength[free] * np.where(runs.in_line[free], 1, 0.6)
    score *= 1 + _HEIGHT_GAIN * (stop - top - 1)  # or a thin QRS is cut off at its foot
    before = np.full(len(free), -1)
    columns, starts = np.unique(x, return_index=True)
    oldest = np.searchsorted(x, columns - reach)
    for column, old, first, end in zip(columns, oldest, starts, [*starts[1:], len(x)], strict=True):
        if old == first:
            continue
        now, past = slice(first, end), slice(old, first)
        jump = np.maximum(top[now, None] - stop[past], top[past] - stop[now, None]).clip(0)
        offers = score[past] - _SKIP_COST * (column - 1 - x[past]) - _JUMP_COST * jump
        best = offers.max(axis=1)
        before[now] = np.where(best > 0, old + offers.argmax(axis=1), -1)
        score[now] += best.clip(0)
    path = [int(score.argmax())]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return free[path[::-1]]


def _without_stray_start(runs: _Runs, path: Indices) -> Indices:
    """Drop a label or a piece of calibration pulse that lies apart from the line, off its level."""
    first = int(runs.in_line[path].argmax())
    if not first:
        return path
    stray, line = path[:first], path[first : first + len(path) // 10 + 1]
    off = abs(np.median(runs.centre[stray]) - np.median(runs.centre[line]))
    return path[first:] if off > 4 * np.median(runs.stop[line] - runs.top[line]) else path


def _centre_line(runs: _Runs, path: Indices) -> Trace:
    """Where the pen's centre went. A run's middle would halve a peak whose two strokes merge."""
    x = np.arange(runs.x[path[0]], runs.x[path[-1]] + 1.0)
    top, bottom, middle = (
        np.interp(x, runs.x[path], each[path]) for each in (runs.top, runs.stop - 1, runs.centre)
    )
    thickness = float(np.percentile(bottom - top + 1, 30))
    radius = (thickness - 1) / 2
    pen = 2 * int(radius * 0.7) + 1
    upper = ndimage.maximum_filter1d(top, pen) + radius
    lower = ndimage.minimum_filter1d(bottom, pen) - radius
    baseline = ndimage.median_filter(middle, len(x) // 15 | 1)
    outer = np.where(baseline - upper > lower - baseline, upper, lower)
    steep = np.clip((lower - upper) / thickness - 0.5, 0, 1)
    return Trace(x, steep * outer + (1 - steep) * middle, thickness)


def _is_ruled(trace: Trace) -> bool:
    """A frame, an underline or a heavy grid line has no waves."""
    waves = trace.y - ndimage.median_filter(trace.y, len(trace.y) // 15 | 1)
    return bool(np.percentile(np.abs(waves), 99) < max(1.5, 0.6 * trace.thickness))
