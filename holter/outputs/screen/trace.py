"""The scrolling ECG, or the tachogram of an input that has beat times only."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter.engine import Beat
from holter.formats.recording import Block
from holter.outputs.screen.canvas import BOLD, CYAN, DIM, GREEN, MAGENTA, RED, YELLOW, Canvas
from holter.outputs.screen.state import KEPT_S, State

CELLS_PER_S = 20
DOTS_PER_S = 2 * CELLS_PER_S
SCALE_S = 8
MAINS_HZ = (50, 60)
SHORTEST_RR, LONGEST_RR = 0.2, 1.6
LEGEND = {
    "beat": ("●", GREEN),
    "AF": ("▲", f"{BOLD};{RED}"),
    "doubted": ("?", f"{BOLD};{YELLOW}"),
}
ECTOPIC_STYLES = {"V": f"{BOLD};{MAGENTA}", "S": f"{BOLD};{CYAN}"}
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


class Trace:
    """Keeps the vertical scale from frame to frame, so that it glides and then holds still."""

    def __init__(self) -> None:
        self._limits: Block | None = None
        self._gliding = False

    def draw(self, canvas: Canvas, state: State, top: int, rows: int) -> None:
        """A row of beat marks at `top`, and the plot in the rest of `rows`."""
        if state.intervals:
            _draw_tachogram(canvas, state, top, rows)
            return
        # Columns are fixed in signal time, so a beat keeps its shape as it scrolls.
        end = int(state.now * CELLS_PER_S)
        cells = min(canvas.width, (KEPT_S - 1) * CELLS_PER_S)
        low, high = _envelope(state, 2 * end)
        self._rescale(low[-SCALE_S * DOTS_PER_S :], high[-SCALE_S * DOTS_PER_S :])
        bottom, ceiling = (-1, 1) if self._limits is None else self._limits
        low, high = ((edge[-2 * cells :] - bottom) / (ceiling - bottom) for edge in (low, high))
        _plot(canvas, top + 1, canvas.width - cells, rows - 1, low, high, GREEN)
        columns = (canvas.width - end + int(beat.time * CELLS_PER_S) for beat in state.beats)
        _mark(canvas, state, top, zip(columns, state.beats, strict=True))

    def _rescale(self, low: Block, high: Block) -> None:
        # The typical extremes of 2 s pieces: one artefact is clipped, and flattens nothing.
        lows = np.fmin.reduce(low.reshape(-1, 2 * DOTS_PER_S), axis=1)
        highs = np.fmax.reduce(high.reshape(-1, 2 * DOTS_PER_S), axis=1)
        moving = highs > lows
        if not moving.any():
            return
        rank = 1 if moving.sum() > 2 else 0
        wanted = np.array([np.sort(lows[moving])[rank], np.sort(highs[moving])[-1 - rank]])
        span = wanted[1] - wanted[0]
        wanted += np.array([-0.08, 0.08]) * span
        if self._limits is None:
            self._limits = wanted
        error = np.abs(wanted - self._limits).max()
        self._gliding = error > (0.03 if self._gliding else 0.15) * span
        if self._gliding:
            self._limits = self._limits + 0.3 * (wanted - self._limits)


def _envelope(state: State, end: int) -> tuple[Block, Block]:
    """The lowest and highest value in each dot column before `end`, less hum and baseline."""
    samples = np.where(np.abs(state.samples) < 1e30, state.samples, np.nan)
    one_period, other_period = (np.ones(max(1, round(state.fs / mains))) for mains in MAINS_HZ)
    kernel = np.convolve(one_period, other_period)
    smooth = np.convolve(samples, kernel / kernel.sum(), "valid")
    columns = np.arange(end - (KEPT_S - 1) * DOTS_PER_S, end + 1)
    first = state.taken - len(samples) + len(kernel) // 2
    edges = np.minimum((columns * state.fs / DOTS_PER_S).astype(int) - first, len(smooth) - 1)
    # Each column reaches to the next one's first sample, which joins the line.
    joint = smooth[edges[1:]]
    low = np.fmin(np.fmin.reduceat(smooth, edges)[:-1], joint)
    high = np.fmax(np.fmax.reduceat(smooth, edges)[:-1], joint)
    baseline = _running_median((low + high) / 2)
    return low - baseline, high - baseline


def _running_median(values: Block) -> Block:
    reach = DOTS_PER_S * 3 // 4
    windows = np.sort(sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1))
    return windows[np.arange(len(values)), np.isfinite(windows).sum(axis=1) // 2]


def _draw_tachogram(canvas: Canvas, state: State, top: int, rows: int) -> None:
    margin = 6
    beats = list(state.beats)[-max(1, canvas.width - margin) :]
    left = canvas.width - len(beats)
    heights = (np.repeat([beat.rr for beat in beats], 2) - SHORTEST_RR) / (LONGEST_RR - SHORTEST_RR)
    _plot(canvas, top + 1, left, rows - 1, heights, heights, CYAN)
    for rr in (0.4, 0.8, 1.2, LONGEST_RR):
        row = int((LONGEST_RR - rr) / (LONGEST_RR - SHORTEST_RR) * (rows - 1))
        canvas.put(top + 1 + row, 0, f"{rr:.1f} s", DIM)
    _mark(canvas, state, top, enumerate(beats, left))


def _plot(
    canvas: Canvas, top: int, left: int, rows: int, low: Block, high: Block, style: str
) -> None:
    """Fill each dot column from `low` to `high`, both 0 to 1. NaN leaves it blank."""
    heights = np.arange(4 * rows)[::-1, None]
    low, high = (np.rint(np.clip(edge, 0, 1) * (4 * rows - 1)) for edge in (low, high))
    dots = ((heights >= low) & (heights <= high)).reshape(rows, 4, len(low) // 2, 2)
    if canvas.unicode:
        bits = (dots * _BRAILLE_BITS[:, None, :]).sum(axis=(1, 3))
        codes = np.where(bits, 0x2800 + bits, ord(" "))
    else:
        # By which quarters of the cell's height are crossed, the top one being bit 0
        shapes = np.array([ord(char) for char in " '-'-|-|_|||.|||"])
        codes = shapes[(dots.any(axis=3) * np.array([[1], [2], [4], [8]])).sum(axis=1)]
    for row, line in enumerate(codes.tolist(), top):
        canvas.put(row, left, "".join(map(chr, line)), style)


def _mark(canvas: Canvas, state: State, row: int, beats: Iterable[tuple[int, Beat]]) -> None:
    kinds = {ectopic.sample: ectopic.kind for ectopic in state.ectopics}
    for column, beat in beats:
        if kind := kinds.get(beat.sample):
            canvas.put(row, column, kind, ECTOPIC_STYLES[kind])
        else:
            name = "doubted" if not beat.readable else "AF" if beat.af else "beat"
            canvas.put(row, column, *LEGEND[name])
