"""Draws the scrolling ECG, or the tachogram of an input that has beat times only.

The plot uses Braille characters, so each character cell is 2 dots wide and 4 dots high.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter.engine import Beat, RhythmStart
from holter.formats.recording import Block
from holter.outputs.screen.banner import lead_label
from holter.outputs.screen.canvas import BOLD, CYAN, DIM, GREEN, MAGENTA, RED, YELLOW, Canvas
from holter.outputs.screen.scale import Scale
from holter.outputs.screen.state import KEPT_S, ScreenState

CELLS_PER_S = 20
DOTS_PER_S = 2 * CELLS_PER_S
MIN_LEAD_HEIGHT = 2  # rows
AUTOSCALE_WINDOW_S = 8  # The vertical scale fits this much of the latest signal.
AUTOSCALE_SEGMENT_S = 2
QRS_HALF_WIDTH_DOTS = 3  # A QRS's height is measured over 75 ms on each side of the beat.
MAINS_HZ = (50, 60)
# The range of the tachogram's axis
TACHOGRAM_MIN_RR_S = 0.2
TACHOGRAM_MAX_RR_S = 1.6
LEGEND = {
    "beat": ("●", GREEN),
    "AF": ("▲", f"{BOLD};{RED}"),
    "doubted": ("?", f"{BOLD};{YELLOW}"),
}
ECTOPIC_STYLES = {"V": f"{BOLD};{MAGENTA}", "S": f"{BOLD};{CYAN}"}
_BLANK_BRAILLE = 0x2800
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # by a dot's row and column
# The ASCII character for each set of dot rows that the trace crosses. The top row is bit 0.
_ASCII_CODES = np.array([ord(char) for char in " '-'-|-|_|||.|||"])
_ASCII_ROW_BITS = np.array([[1], [2], [4], [8]])


class Trace:
    """The beat marks, and below them each lead's plot."""

    def __init__(self, millivolts: tuple[float | None, ...] = ()) -> None:
        self._plots = {lead: _LeadPlot(each) for lead, each in enumerate(millivolts)}

    def draw(self, canvas: Canvas, state: ScreenState, top: int, rows: int) -> None:
        """Draw the beat marks in row `top`, and the plots in the remaining `rows - 1` rows."""
        if state.intervals:
            _draw_tachogram(canvas, state, top, rows)
            return
        # If there is no room for all leads, the lost ones are the first to be left out.
        by_use = sorted(range(len(state.leads)), key=lambda lead: lead in state.lost_leads)
        shown = sorted(by_use[: max(1, (rows - 1) // MIN_LEAD_HEIGHT)])
        edges = [top + rows - (rows - 1) * i // len(shown) for i in range(len(shown), -1, -1)]
        for lead, (first, stop) in zip(shown, pairwise(edges), strict=True):
            if lead not in self._plots:
                self._plots[lead] = _LeadPlot(None)
            self._plots[lead].draw(canvas, state, lead, range(first, stop))
        columns = (_column_at(canvas, state, beat.time) for beat in state.beats)
        _draw_beat_marks(canvas, state, top, zip(columns, state.beats, strict=True))


def _column_at(canvas: Canvas, state: ScreenState, time: float) -> int:
    """Columns are fixed in signal time, so a beat keeps its shape as it scrolls."""
    return canvas.width - int(state.now * CELLS_PER_S) + int(time * CELLS_PER_S)


class _LeadPlot:
    """One lead's trace, with its scale bar at the left."""

    def __init__(self, millivolts: float | None) -> None:
        self._scale = Scale(millivolts)
        self._measured_until = 0.0  # the time of the last beat whose height the scale has

    def draw(self, canvas: Canvas, state: ScreenState, lead: int, rows: range) -> None:
        cells = min(canvas.width - 1, (KEPT_S - 1) * CELLS_PER_S)
        end = 2 * int(state.now * CELLS_PER_S)
        low, high = _envelope(state, lead, end)
        self._measure_beats(state, lead, low, high, end - len(low))
        latest = slice(-AUTOSCALE_WINDOW_S * DOTS_PER_S, None)
        segments = (-1, AUTOSCALE_SEGMENT_S * DOTS_PER_S)
        self._scale.follow(
            np.fmin.reduce(low[latest].reshape(segments), axis=1),
            np.fmax.reduce(high[latest].reshape(segments), axis=1),
        )
        low, high = (self._scale.heights(edge[len(edge) - 2 * cells :]) for edge in (low, high))
        _plot(canvas, rows.start, canvas.width - cells, len(rows), low, high, GREEN)
        for span in state.unreadable_spans(lead):
            start, stop = (_column_at(canvas, state, time) for time in span)
            canvas.restyle(rows, start, stop, f"{DIM};{YELLOW}")
        self._draw_bar(canvas, rows)
        column = 0
        if len(state.leads) > 1:
            style = f"{BOLD};{YELLOW}" if lead in state.lost_leads else BOLD
            column = canvas.put(rows.start, 0, f"{lead_label(state, lead)} ", style)
        if not self._scale.is_calibrated:
            canvas.put(rows.start, column, "uncalibrated ", DIM)

    def _measure_beats(
        self, state: ScreenState, lead: int, low: Block, high: Block, first_dot: int
    ) -> None:
        """Give the scale the height of each new beat, except of those that may be only ripple."""
        is_arrest = any(
            isinstance(state.rhythms.get(kind), RhythmStart) for kind in ("vf", "asystole")
        )
        is_trusted = not (is_arrest or state.lost or lead in state.lost_leads)
        for beat in state.beats:
            dot = int(beat.time * DOTS_PER_S) - first_dot
            around = slice(dot - QRS_HALF_WIDTH_DOTS, dot + QRS_HALF_WIDTH_DOTS + 1)
            if beat.time > self._measured_until and around.start >= 0 and around.stop <= len(low):
                self._measured_until = beat.time
                if is_trusted and beat.readable:
                    self._scale.add_qrs(float(high[around].max() - low[around].min()))

    def _draw_bar(self, canvas: Canvas, rows: range) -> None:
        """The bar stands on the bottom row, and leaves the top row to the lead's name."""
        dots = 4 * len(rows) - 1
        room = max(dots - 4, 1) / dots
        height, label = self._scale.bar(room)
        if height:
            _plot(canvas, rows.start, 0, len(rows), np.zeros(2), np.full(2, height), BOLD)
            canvas.put(rows[-1], 1, f"{label} ", BOLD)


def _envelope(state: ScreenState, lead: int, end: int) -> tuple[Block, Block]:
    """Return the minimum and maximum of each dot column before `end`, without hum and baseline."""
    samples = state.samples[:, lead]
    samples = np.where(np.abs(samples) < 1e30, samples, np.nan)
    # A moving average over one period of the mains removes its hum.
    averages = [np.ones(max(1, round(state.fs / mains))) for mains in MAINS_HZ]
    kernel = np.convolve(averages[0], averages[1])
    smooth = np.convolve(samples, kernel / kernel.sum(), "valid")
    columns = np.arange(end - (KEPT_S - 1) * DOTS_PER_S, end + 1)
    first = state.next_sample - len(samples) + len(kernel) // 2
    edges = np.minimum((columns * state.fs / DOTS_PER_S).astype(int) - first, len(smooth) - 1)
    # Each column includes the first sample of the next, so that the line has no breaks.
    next_first = smooth[edges[1:]]
    low = np.fmin(np.fmin.reduceat(smooth, edges)[:-1], next_first)
    high = np.fmax(np.fmax.reduceat(smooth, edges)[:-1], next_first)
    baseline = _running_median((low + high) / 2)
    return low - baseline, high - baseline


def _running_median(values: Block) -> Block:
    """The median over 1.5 s. NaN sorts last, and is left out."""
    half_window = DOTS_PER_S * 3 // 4
    windows = np.sort(
        sliding_window_view(np.pad(values, half_window, "reflect"), 2 * half_window + 1)
    )
    return windows[np.arange(len(values)), np.isfinite(windows).sum(axis=1) // 2]


def _draw_tachogram(canvas: Canvas, state: ScreenState, top: int, rows: int) -> None:
    margin = 6
    beats = list(state.beats)[-max(1, canvas.width - margin) :]
    left = canvas.width - len(beats)
    heights = (np.repeat([beat.rr for beat in beats], 2) - TACHOGRAM_MIN_RR_S) / (
        TACHOGRAM_MAX_RR_S - TACHOGRAM_MIN_RR_S
    )
    _plot(canvas, top + 1, left, rows - 1, heights, heights, CYAN)
    for rr in (0.4, 0.8, 1.2, TACHOGRAM_MAX_RR_S):
        row = int(
            (TACHOGRAM_MAX_RR_S - rr) / (TACHOGRAM_MAX_RR_S - TACHOGRAM_MIN_RR_S) * (rows - 1)
        )
        canvas.put(top + 1 + row, 0, f"{rr:.1f} s", DIM)
    _draw_beat_marks(canvas, state, top, enumerate(beats, left))


def _plot(
    canvas: Canvas, top: int, left: int, rows: int, low: Block, high: Block, style: str
) -> None:
    """Fill each dot column from `low` to `high`, on a scale of 0 to 1. NaN leaves it blank."""
    heights = np.arange(4 * rows)[::-1, None]
    low, high = (np.rint(np.clip(edge, 0, 1) * (4 * rows - 1)) for edge in (low, high))
    dots = ((heights >= low) & (heights <= high)).reshape(rows, 4, len(low) // 2, 2)
    if canvas.unicode:
        bits = (dots * _BRAILLE_BITS[:, None, :]).sum(axis=(1, 3))
        codes = np.where(bits, _BLANK_BRAILLE + bits, ord(" "))
    else:
        codes = _ASCII_CODES[(dots.any(axis=3) * _ASCII_ROW_BITS).sum(axis=1)]
    for row, line in enumerate(codes.tolist(), top):
        canvas.put(row, left, "".join(map(chr, line)), style)


def _draw_beat_marks(
    canvas: Canvas, state: ScreenState, row: int, beats: Iterable[tuple[int, Beat]]
) -> None:
    kinds = {ectopic.sample: ectopic.kind for ectopic in state.ectopics}
    for column, beat in beats:
        if kind := kinds.get(beat.sample):
            canvas.put(row, column, kind, ECTOPIC_STYLES[kind])
        elif not beat.readable:
            canvas.put(row, column, *LEGEND["doubted"])
        else:
            canvas.put(row, column, *LEGEND["AF" if beat.af else "beat"])
