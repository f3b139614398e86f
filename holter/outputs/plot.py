"""A stretch of a result as a matplotlib figure."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.ticker import MultipleLocator

from holter.engine import Result
from holter.formats import Recording
from holter.outputs.findings import GRAVE, WORDS

LONGEST_GRID_S, MOST_LABELS, MOST_POINTS = 30.0, 90, 40_000
LETTER_WIDTH = 0.01  # of the plot
AF, RED, BLUE, GREY = "#c2570c", "#b3121f", "#17508f", "#55606b"


def plot_strip(recording: Recording, result: Result, start: float, end: float) -> Any:
    figure, axes = pyplot.subplots(figsize=(12, 3.2), layout="constrained")
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # or a notebook would show it twice
    shown = slice(*np.searchsorted(result.beats.time, (start, end)))
    beats, labels = result.beats[shown].view(np.recarray), result.labels[shown]
    if recording.intervals:
        axes.plot(beats.time, 1000 * beats.rr, ".-", color=BLUE, linewidth=0.6)
        axes.set_ylabel("RR interval (ms)")
    else:
        _draw_ecg(axes, recording, start, end)
    across = axes.get_xaxis_transform()
    for time, label in zip(beats.time, labels, strict=True):
        if len(labels) <= MOST_LABELS or (label in "VS" and len(labels) < 20 * MOST_LABELS):
            colour = GREY if label in "NQ" else RED if label == "V" else BLUE
            axes.text(time, 1.01, label, transform=across, ha="center", color=colour, size=9)
    spans = [("AF", AF, span.start, span.end) for span in result.episodes]
    spans += [("unreadable", GREY, gap.start, gap.end) for gap in result.gaps]
    spans += [
        (
            WORDS[s.kind].short + "?" * (not s.certain),
            RED if s.kind in GRAVE else BLUE,
            s.start,
            s.end,
        )
        for s in result.rhythms
    ]
    rows: dict[str, int] = {}
    free_from: dict[str, float] = {}
    for name, colour, first, last in (span for span in spans if span[2] < end and span[3] > start):
        axes.axvspan(first, last, color=colour, alpha=0.12, linewidth=0)
        height, left = 0.03 + 0.08 * rows.setdefault(name, len(rows)), max(first, start)
        if left >= free_from.get(name, start):
            axes.text(left, height, f" {name}", transform=across, color=colour, weight="bold")
            free_from[name] = left + (len(name) + 2) * LETTER_WIDTH * (end - start)
    flagged = beats.time[beats.af]
    axes.plot(flagged, np.full(len(flagged), 0.97), "v", color=AF, markersize=4, transform=across)
    axes.set(xlim=(start, end), xlabel="seconds (▼ flagged as AF). Not a medical device.")
    return figure


def _draw_ecg(axes: Any, recording: Recording, start: float, end: float) -> None:
    samples = np.concatenate([np.empty(0), *recording.blocks(start, end - start)])
    samples *= recording.millivolts or 1
    times = (recording.sample_at(start) + np.arange(len(samples))) / recording.fs
    if (group := len(samples) // MOST_POINTS) > 2:  # each group's extremes, so that peaks stay
        groups = samples[: len(samples) // group * group].reshape(-1, group)
        samples = np.column_stack([np.fmin.reduce(groups, 1), np.fmax.reduce(groups, 1)]).ravel()
        times = times[::group][: len(groups)].repeat(2)
    axes.plot(times, samples, color="black", linewidth=0.7)
    axes.set_ylabel("mV" if recording.millivolts else "uncalibrated")
    axes.margins(y=0.15)
    if end - start > LONGEST_GRID_S:
        return
    low, high = axes.get_ylim()
    # The paper's small and large squares: 40 and 200 ms, 0.1 and 0.5 mV
    step = 0.1 if recording.millivolts and high - low < 20 else (high - low) / 25
    for every, colour in ((1, "#f7d6d6"), (5, "#e79c9c")):
        lines = {"colors": colour, "linewidth": 0.3 + 0.06 * every, "zorder": 0}
        axes.vlines(MultipleLocator(0.04 * every).tick_values(start, end), low, high, **lines)
        axes.hlines(MultipleLocator(step * every).tick_values(low, high), start, end, **lines)
    axes.set_ylim(low, high)
