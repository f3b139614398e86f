"""Finds each ECG trace in a straightened picture whose grid has been removed.

1. A threshold with hysteresis separates ink from paper.
2. The ink in each column of pixels is split into vertical runs.
3. Dynamic programming finds the best path from left to right, through one run a column.
4. The path becomes the centre line of the pen. Steps 3 and 4 repeat on the runs that are left.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold

from holter.formats.picture.loading import Plane
from holter.formats.recording import Block

Indices = NDArray[np.intp]

_MIN_INK_DARKNESS = 0.12  # from 0 (paper) to 1 (black)
_MAX_INK_SHARE = 0.25  # of all pixels
_MAX_TRACES = 16
_MAX_RUNS_PER_COLUMN = 40
_MIN_PATH_COLUMNS = 30
_MIN_FIRST_PATH_SHARE = 0.25  # of the picture's width
_MIN_LATER_PATH_SHARE = 0.6  # of the first trace's width
_MIN_LINE_SHARE = 0.6  # of a trace's columns, whose runs must belong to a wide shape
_MIN_TRACE_DARKNESS = 0.6  # for the median run of a trace, relative to full ink

# A path scores 1 for each column of full ink. These values are on the same scale.
_JUMP_COST = 0.4  # for each pixel of vertical distance between two runs
_SKIP_COST = 0.3  # for each column without a run
_HEIGHT_BONUS = 0.1  # for each further pixel of a run's height, so that a path follows a thin QRS
_NARROW_SHAPE_WEIGHT = 0.6  # for a run that may belong to a letter


@dataclass(frozen=True)
class Trace:
    """The centre line of the pen. All values are in pixels."""

    x: Block
    """Every column from the first to the last."""
    y: Block
    """The row in each column, counted from the top."""
    thickness: float


@dataclass(frozen=True)
class _Runs:
    """Unbroken vertical runs of ink, in order of column."""

    x: Indices
    top: Indices
    stop: Indices
    """The first row below the run."""
    centre: Block
    """The mean row, weighted by darkness."""
    darkness: Block
    """That of the darkest pixel, from 0 to 1 (full ink)."""
    in_wide_shape: NDArray[np.bool_]
    """Whether the run belongs to a shape too wide to be a letter."""


def find_traces(ink: Plane) -> tuple[list[Trace], NDArray[np.bool_]]:
    """Return the traces, the clearest first, and a mask of the pixels that are ink."""
    width = ink.shape[1]
    full_ink = float(np.percentile(ink.max(axis=0), 60))
    background = float(np.percentile(ink[::2, ::3], 90))
    low_threshold = max(0.3 * full_ink, background + 0.2 * (full_ink - background))
    high_threshold = max(low_threshold, 0.55 * full_ink)
    mask = apply_hysteresis_threshold(ink, low_threshold, high_threshold)
    if full_ink < _MIN_INK_DARKNESS or not 0 < mask.mean() < _MAX_INK_SHARE:
        return [], mask
    runs = _find_runs(ink / full_ink, mask)
    is_unused = np.ones(len(runs.x), bool)
    traces: list[Trace] = []
    for _ in range(_MAX_TRACES):
        path = _best_path(runs, np.flatnonzero(is_unused), max_step=max(8, width // 40))
        if traces:
            min_columns = _MIN_LATER_PATH_SHARE * len(traces[0].x)
        else:
            min_columns = _MIN_FIRST_PATH_SHARE * width
        if len(path) < max(_MIN_PATH_COLUMNS, min_columns):
            break
        is_unused[path] = False
        path = _without_stray_start(runs, path)
        path = _without_stray_start(runs, path[::-1])[::-1]  # the same at the right end
        trace = _centre_line(runs, path)
        is_line = runs.in_wide_shape[path].sum() > _MIN_LINE_SHARE * len(trace.x)
        is_dark = np.median(runs.darkness[path]) > _MIN_TRACE_DARKNESS
        if is_line and is_dark and not _is_straight_line(trace):
            traces.append(trace)
    return traces, mask


def _find_runs(ink: Plane, mask: NDArray[np.bool_]) -> _Runs:
    shapes, _ = ndimage.label(mask, np.ones((3, 3)))
    boxes = ndimage.find_objects(shapes)
    shape_widths = np.array([0, *(columns.stop - columns.start for _, columns in boxes)])
    mask = mask | ndimage.binary_closing(mask, np.ones((3, 1)))  # Join runs across small breaks.
    edges = np.diff(np.pad(mask.T, ((0, 0), (1, 1))).astype(np.int8))
    x, top = np.nonzero(edges > 0)
    _, stop = np.nonzero(edges < 0)

    # The pixels of all runs are laid end to end, so that reduceat gives one value a run.
    pixel_darkness = ink.T[mask.T].astype(float)
    _, pixel_rows = np.nonzero(mask.T)
    lengths = stop - top
    starts = np.cumsum(lengths) - lengths
    total_ink = np.add.reduceat(pixel_darkness, starts)
    centre = np.add.reduceat(pixel_darkness * pixel_rows, starts) / total_ink
    darkness = np.minimum(np.maximum.reduceat(pixel_darkness, starts), 1)
    in_wide_shape = shape_widths[shapes[top, x]] > mask.shape[1] / 40

    # Each column keeps only the runs with the most ink.
    order = np.lexsort((-total_ink, x))
    rank_in_column = np.arange(len(x)) - np.searchsorted(x, x)
    kept = order[rank_in_column < _MAX_RUNS_PER_COLUMN]
    return _Runs(x[kept], top[kept], stop[kept], centre[kept], darkness[kept], in_wide_shape[kept])


def _best_path(runs: _Runs, unused: Indices, max_step: int) -> Indices:
    """Return the runs, at most one a column, that have the most ink and the fewest breaks.

    The path may start and end anywhere. Two runs in it are at most `max_step` columns apart.
    """
    if not len(unused):
        return unused
    x, top, stop = runs.x[unused], runs.top[unused], runs.stop[unused]
    score = runs.darkness[unused] * np.where(runs.in_wide_shape[unused], 1, _NARROW_SHAPE_WEIGHT)
    score *= 1 + _HEIGHT_BONUS * (stop - top - 1)
    predecessor = np.full(len(unused), -1)
    columns, starts = np.unique(x, return_index=True)
    ends = [*starts[1:], len(x)]
    earliest_runs = np.searchsorted(x, columns - max_step)
    for column, earliest, first, end in zip(columns, earliest_runs, starts, ends, strict=True):
        if earliest == first:
            continue
        here, left = slice(first, end), slice(earliest, first)
        # These matrices have a row for each run here, and a column for each run to the left.
        jump = np.maximum(top[here, None] - stop[left], top[left] - stop[here, None]).clip(0)
        path_scores = score[left] - _SKIP_COST * (column - 1 - x[left]) - _JUMP_COST * jump
        best = path_scores.max(axis=1)
        predecessor[here] = np.where(best > 0, earliest + path_scores.argmax(axis=1), -1)
        score[here] += best.clip(0)
    path = [int(score.argmax())]
    while predecessor[path[-1]] >= 0:
        path.append(predecessor[path[-1]])
    return unused[path[::-1]]


def _without_stray_start(runs: _Runs, path: Indices) -> Indices:
    """Drop a label or a piece of calibration pulse that lies before the line, at another height."""
    line_start = int(runs.in_wide_shape[path].argmax())
    if not line_start:
        return path
    stray = path[:line_start]
    line = path[line_start : line_start + len(path) // 10 + 1]
    distance = abs(np.median(runs.centre[stray]) - np.median(runs.centre[line]))
    thickness = np.median(runs.stop[line] - runs.top[line])
    return path[line_start:] if distance > 4 * thickness else path


def _centre_line(runs: _Runs, path: Indices) -> Trace:
    """Estimate where the centre of the pen went.

    Where the line is flat, that is the middle of the run. In a narrow peak the upstroke and the
    downstroke merge into one tall run, whose middle would halve the peak. So a tall run gives
    the end that is further from the baseline.
    """
    x = np.arange(runs.x[path[0]], runs.x[path[-1]] + 1.0)
    top = np.interp(x, runs.x[path], runs.top[path])
    bottom = np.interp(x, runs.x[path], runs.stop[path] - 1)
    middle = np.interp(x, runs.x[path], runs.centre[path])
    thickness = float(np.percentile(bottom - top + 1, 30))
    pen_radius = (thickness - 1) / 2
    pen_columns = 2 * int(pen_radius * 0.7) + 1
    upper = ndimage.maximum_filter1d(top, pen_columns) + pen_radius
    lower = ndimage.minimum_filter1d(bottom, pen_columns) - pen_radius
    baseline = _baseline(middle)
    far_end = np.where(baseline - upper > lower - baseline, upper, lower)
    steepness = np.clip((lower - upper) / thickness - 0.5, 0, 1)
    return Trace(x, steepness * far_end + (1 - steepness) * middle, thickness)


def _is_straight_line(trace: Trace) -> bool:
    """Whether a trace has no waves, and so is a frame, an underline or a heavy grid line."""
    waves = trace.y - _baseline(trace.y)
    return bool(np.percentile(np.abs(waves), 99) < max(1.5, 0.6 * trace.thickness))


def _baseline(y: Block) -> Block:
    odd_window = (len(y) // 15) | 1
    return ndimage.median_filter(y, odd_window)
