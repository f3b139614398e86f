"""Plots a stretch of a result with matplotlib: the ECG on its grid, beat labels and rhythms."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.ticker import MultipleLocator

from holter.engine import Result
from holter.formats import Recording
from holter.outputs.findings import CRITICAL_RHYTHMS, short_name_of
from holter.outputs.spans import Floats, as_spans, join
from holter.outputs.terminal import printable

MAX_GRID_S = 30.0  # A longer stretch gets no grid.
MAX_LABELLED_BEATS = 90  # With more beats, only V and S are labelled.
MAX_ECTOPY_LABELLED_BEATS = 1800  # From this many beats, none is labelled.
MAX_PLOT_POINTS = 40_000  # A trace with several times as many samples is reduced.
ONE_LEAD_INCHES = 3.2  # the figure's height
FURTHER_LEAD_INCHES = 1.5
LETTER_WIDTH = 0.01  # as a share of the plot's width
# The small square of ECG paper. The large square is five times this size.
SMALL_SQUARE_S = 0.04
SMALL_SQUARE_MV = 0.1
MAX_GRID_MV = 20  # A taller trace gets a grid that is not to scale.
_UNREADABLE = "unreadable"
_ORANGE = "#c2570c"
_RED = "#b3121f"
_BLUE = "#17508f"
_GREY = "#55606b"
_LABEL_COLOURS = {"N": _GREY, "Q": _GREY, "V": _RED, "S": _BLUE}


def plot_strip(recording: Recording, result: Result, start: float, end: float) -> Any:
    """Each lead has its own axes. The beats' marks are on the top one, and the rhythms on all."""
    leads = len(recording.used)
    size = (12, ONE_LEAD_INCHES + (leads - 1) * FURTHER_LEAD_INCHES)
    figure, grid = pyplot.subplots(
        leads, sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # A notebook would otherwise show it twice.
    stack = list(grid[:, 0])
    top, bottom = stack[0], stack[-1]
    shown = slice(*np.searchsorted(result.beats.time, (start, end)))
    beats = result.beats[shown].view(np.recarray)
    if recording.intervals:
        top.plot(beats.time, 1000 * beats.rr, ".-", color=_BLUE, linewidth=0.6)
        top.set_ylabel("RR interval (ms)")
    else:
        _draw_leads(stack, recording, start, end)
    _draw_labels(top, beats.time, result.labels[shown])
    for axes, own_gaps in zip(stack, result.lead_gaps or [()], strict=True):
        gaps = join(as_spans([(gap.start, gap.end) for gap in (*result.gaps, *own_gaps)]))
        _draw_spans(axes, result, gaps, start, end, names_rhythms=axes is bottom)
    flagged = beats.time[beats.af]
    heights = np.full(len(flagged), 0.97)
    top.plot(
        flagged, heights, "v", color=_ORANGE, markersize=4, transform=top.get_xaxis_transform()
    )
    bottom.set(xlim=(start, end), xlabel="seconds (▼ flagged as AF). Not a medical device.")
    return figure


def _draw_labels(axes: Any, times: Any, labels: Any) -> None:
    if len(labels) >= MAX_ECTOPY_LABELLED_BEATS:
        return
    transform = axes.get_xaxis_transform()
    for time, label in zip(times, labels, strict=True):
        if len(labels) <= MAX_LABELLED_BEATS or label in "VS":
            colour = _LABEL_COLOURS[label]
            axes.text(time, 1.01, label, transform=transform, ha="center", color=colour, size=9)


def _draw_spans(
    axes: Any,
    result: Result,
    gaps: Floats,
    start: float,
    end: float,
    *,
    names_rhythms: bool,
) -> None:
    """Shade the rhythms and gaps. Each name has its own row, and is left out where it overlaps."""
    spans = [("AF", _ORANGE, span.start, span.end) for span in result.episodes]
    spans += [(_UNREADABLE, _GREY, gap_start, gap_end) for gap_start, gap_end in gaps]
    for span in result.rhythms:
        colour = _RED if span.kind in CRITICAL_RHYTHMS else _BLUE
        spans.append((short_name_of(span.kind, span.certain), colour, span.start, span.end))
    transform = axes.get_xaxis_transform()
    rows: dict[str, int] = {}
    text_ends: dict[str, float] = {}
    for name, colour, span_start, span_end in spans:
        if span_start >= end or span_end <= start:
            continue
        axes.axvspan(span_start, span_end, color=colour, alpha=0.12, linewidth=0)
        if not (names_rhythms or name == _UNREADABLE):
            continue
        height = 0.03 + 0.08 * rows.setdefault(name, len(rows))
        left = max(span_start, start)
        if left >= text_ends.get(name, start):
            axes.text(left, height, f" {name}", transform=transform, color=colour, weight="bold")
            text_ends[name] = left + (len(name) + 2) * LETTER_WIDTH * (end - start)


def _draw_leads(stack: list[Any], recording: Recording, start: float, end: float) -> None:
    samples = np.concatenate(
        [np.empty((0, len(stack))), *recording.lead_blocks(start, end - start)]
    )
    times = (recording.sample_at(start) + np.arange(len(samples))) / recording.fs
    leads = zip(stack, recording.used, samples.T, recording.lead_millivolts, strict=True)
    for axes, name, column, millivolts in leads:
        column *= millivolts or 1
        _draw_trace(axes, times, column)
        unit = "mV" if millivolts else "uncalibrated"
        # Without `parse_math`, a name with dollar signs would be read as a formula.
        label = f"{printable(name)} ({unit})" if len(stack) > 1 else unit
        axes.set_ylabel(label, parse_math=False)
        if end - start <= MAX_GRID_S:
            _draw_grid(axes, start, end, calibrated=bool(millivolts))


def _draw_trace(axes: Any, times: Any, samples: Any) -> None:
    group_size = len(samples) // MAX_PLOT_POINTS
    if group_size > 2:  # Keep each group's minimum and maximum, so that peaks keep their height.
        groups = samples[: len(samples) // group_size * group_size].reshape(-1, group_size)
        samples = np.column_stack([np.fmin.reduce(groups, 1), np.fmax.reduce(groups, 1)]).ravel()
        times = times[::group_size][: len(groups)].repeat(2)
    axes.plot(times, samples, color="black", linewidth=0.7)
    axes.margins(y=0.15)


def _draw_grid(axes: Any, start: float, end: float, *, calibrated: bool) -> None:
    low, high = axes.get_ylim()
    square_height = (
        SMALL_SQUARE_MV if calibrated and high - low < MAX_GRID_MV else (high - low) / 25
    )
    for squares, colour in ((1, "#f7d6d6"), (5, "#e79c9c")):
        style = {"colors": colour, "linewidth": 0.3 + 0.06 * squares, "zorder": 0}
        times = MultipleLocator(SMALL_SQUARE_S * squares).tick_values(start, end)
        levels = MultipleLocator(square_height * squares).tick_values(low, high)
        axes.vlines(times, low, high, **style)
        axes.hlines(levels, start, end, **style)
    axes.set_ylim(low, high)
