"""Lists every run of VT and SVT and every pause, and shows the gravest of each as strips."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from holter.engine import Finding, Result, RhythmSpan
from holter.engine.rhythm.runs import FAST_RR_S
from holter.engine.rhythm.spans import MISSED_BEAT_RR_RATIO
from holter.outputs.findings import (
    RHYTHM_NAMES,
    capitalised,
    longest_span,
    shown_findings,
    shown_spans,
)
from holter.outputs.spans import Floats, as_spans, lengths

from .formatting import UNKNOWN, Clock, number, precise_duration_text
from .gallery import Gallery
from .tables import folded_table

GRAVEST = 10  # of each list, which get a strip
FASTEST = 3  # This many of the gravest runs are chosen by rate, and the others by length.
BRIEF_S = 10.0  # An uncertain span shorter than this is less grave than any certain one.
EDGE_TOLERANCE_S = 1e-3  # A beat at the edge of a span is inside it, despite rounding.
WITHOUT_RATE = ("vf", "asystole", "pause")
_RUN_HEADINGS = ("No.", "Onset", "Length", "Beats", "bpm", "")
_PAUSE_HEADINGS = ("No.", "Onset", "Length", "")
_COLUMNS_OF_ROWS = 3


class Run(NamedTuple):
    """One row of a list."""

    number: int
    span: RhythmSpan
    beats: int
    rate: float  # in bpm, or NaN

    @property
    def length(self) -> float:
        return self.span.end - self.span.start


def list_runs(result: Result, kinds: tuple[str, ...]) -> list[Run]:
    """The spans of these kinds, in order of time."""
    times = np.ascontiguousarray(result.beats.time)
    spans = [span for kind in kinds for span in shown_spans(result, kind)]
    spans.sort(key=lambda span: span.start)
    edges = as_spans([(span.start, span.end) for span in spans])
    counted = zip(spans, *count_beats(times, edges, [span.kind for span in spans]), strict=True)
    runs = [Run(index, *each) for index, each in enumerate(counted, 1)]
    # The longest run is in the headline too, and must have the same rate in both places.
    for finding, longest in _longest_runs(result, runs):
        runs[longest.number - 1] = longest._replace(rate=finding.longest_rate or math.nan)
    return runs


def _longest_runs(result: Result, runs: list[Run]) -> list[tuple[Finding, Run]]:
    kinds = {run.span.kind for run in runs}
    run_of = {run.span: run for run in runs}
    findings = (finding for finding in shown_findings(result.summary) if finding.kind in kinds)
    return [(finding, run_of[longest_span(result, finding)]) for finding in findings]


def count_beats(
    times: Floats, spans: Floats, kinds: Sequence[str]
) -> tuple[list[int], list[float]]:
    """Return the number of beats in each span, and their rate. The spans may overlap.

    As in the engine, a rate is known only if its intervals cover most of the span.
    """
    firsts, stops = times.searchsorted(spans + np.array([-EDGE_TOLERANCE_S, EDGE_TOLERANCE_S])).T
    counts = np.where(np.isin(kinds, WITHOUT_RATE), 0, np.maximum(stops - firsts - 1, 0))
    has_rate, is_vt = counts > 0, np.isin(kinds, ["vt"])
    covered = np.zeros(len(spans))
    covered[has_rate] = times[stops[has_rate] - 1] - times[firsts[has_rate]]

    # An interval of a VT that holds a missed beat is left out.
    vt_counts = counts * is_vt
    span_of = np.repeat(np.arange(len(spans)), vt_counts)
    rows = np.arange(len(span_of)) + (firsts + vt_counts - np.cumsum(vt_counts))[span_of]
    rr = times[rows + 1] - times[rows]
    is_missed = rr >= MISSED_BEAT_RR_RATIO * covered[span_of] / counts[span_of]
    counts -= np.bincount(span_of[is_missed], minlength=len(spans))
    covered -= np.bincount(span_of[is_missed], rr[is_missed], len(spans))

    has_rate &= 2 * covered > lengths(spans)
    has_rate &= ~is_vt | (covered <= FAST_RR_S * counts)  # If it is slower, beats were missed.
    rates = np.divide(60 * counts, covered, out=np.full(len(spans), np.nan), where=has_rate)
    return (stops - firsts).tolist(), rates.tolist()


def gravest(runs: list[Run]) -> list[Run]:
    """The longest runs and the fastest, with brief uncertain ones only where places are left."""

    def is_minor(run: Run) -> bool:
        return not run.span.certain and run.length < BRIEF_S

    if not runs:
        return []
    longest = max(runs, key=lambda run: run.length)
    by_length = sorted(runs, key=lambda run: (run is not longest, is_minor(run), -run.length))
    chosen, rest = by_length[: GRAVEST - FASTEST], by_length[GRAVEST - FASTEST :]
    rest.sort(key=lambda run: (is_minor(run), -run.rate if run.rate > 0 else 0))
    return chosen + rest[:FASTEST]


def run_sections(result: Result, clock: Clock, gallery: Gallery) -> str:
    lists = (
        ("vt-runs", "Runs of VT", ("vt",)),
        ("pauses", "Pauses and asystole", ("asystole", "pause")),
        ("svt-runs", "Runs of SVT", ("svt",)),
    )
    return "".join(
        _section(name, title, kinds, result, clock, gallery) for name, title, kinds in lists
    )


def _section(
    name: str, title: str, kinds: tuple[str, ...], result: Result, clock: Clock, gallery: Gallery
) -> str:
    runs = list_runs(result, kinds)
    if not runs:
        return ""
    # The longest of each kind is among the key strips already.
    anchors = {run.number: finding.kind for finding, run in _longest_runs(result, runs)}
    has_beats = "pause" not in kinds
    strips = []
    for run in sorted(gravest(runs), key=lambda run: run.number):
        if run.number not in anchors:
            anchors[run.number] = f"{run.span.kind}{run.number}"
            caption = f"{capitalised(RHYTHM_NAMES[run.span.kind].short)} no. {run.number}"
            if has_beats and run.rate > 0:
                caption += f", {run.beats:,} beats at {run.rate:.0f} bpm"
            strips.append(gallery.rhythm_strip(run.span, anchors[run.number], caption))

    rows = [_row(run, anchors.get(run.number), clock, has_beats) for run in runs]
    headings = _RUN_HEADINGS if has_beats else _PAUSE_HEADINGS
    key = "A bold number has a strip, below or among the key strips."
    if len(anchors) < len(runs):
        key += f" These are the longest{' and the fastest' if has_beats else ''}."
    if doubted := [kind for kind in kinds if _any_uncertain(runs, kind)]:
        key += f" ? uncertain: {RHYTHM_NAMES[doubted[0]].caveat}."
    listing = folded_table(name, headings, rows, _COLUMNS_OF_ROWS)
    return f'<h2>{title}: {len(runs):,}</h2><p class="key lead">{key}</p>{listing}{"".join(strips)}'


def _any_uncertain(runs: list[Run], kind: str) -> bool:
    return any(run.span.kind == kind and not run.span.certain for run in runs)


def _row(run: Run, anchor: str | None, clock: Clock, has_beats: bool) -> tuple[object, ...]:
    span = run.span
    # Where the rate is unknown, beats were missed, and their count is only a lower limit.
    beats = number(run.beats) if run.rate > 0 else f"≥{run.beats:,}" if run.beats else UNKNOWN
    return (
        f'<a href="#{anchor}">{run.number}</a>' if anchor else run.number,
        clock.time_in_list(span.start),
        precise_duration_text(run.length),
        *((beats, number(run.rate)) if has_beats else ()),
        ("asystole" if span.kind == "asystole" else "") + ("" if span.certain else "?"),
    )
