"""The page's views of a whole recording, as JSON: its state, the overview and the RR plot."""

import math
from typing import Any

import numpy as np

from holter.engine.summary import EctopySummary
from holter.outputs.base import NOTICE
from holter.outputs.findings import (
    CRITICAL_RHYTHMS,
    RHYTHM_NAMES,
    SEVERITY_ORDER,
    capitalised,
    is_af_judged,
)
from holter.outputs.headline import headline
from holter.outputs.hrv import measure_hrv
from holter.outputs.report.formatting import (
    UNKNOWN,
    Clock,
    count_text,
    duration_text,
    number,
    percent,
)
from holter.outputs.report.runs import WITHOUT_RATE, count_beats
from holter.outputs.spans import Floats, as_spans
from holter.review.edits import NOISE
from holter.review.reading import EDGE_S, Span
from holter.review.snapshot import Snapshot

SYMPTOM = "symptom"
LIST_ORDER = (*SEVERITY_ORDER, SYMPTOM, NOISE)
KIND_NAMES = {kind: capitalised(RHYTHM_NAMES[kind].short) for kind in SEVERITY_ORDER}
KIND_NAMES |= {SYMPTOM: "Symptom", NOISE: "Unreadable"}
WITHOUT_BEATS = (*WITHOUT_RATE, SYMPTOM, NOISE)
RR_PLOT_S = 2.4  # The RR plot shows longer intervals at its edge.
RR_PLOT_CELLS = 120  # along each side

Json = dict[str, Any]


def numbers(values: Floats, digits: int) -> list[float | None]:
    """JSON has no NaN, so an unknown number is null."""
    rounded = np.round(values, digits).tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def state(snapshot: Snapshot) -> Json:
    recording, summary = snapshot.recording, snapshot.result.summary
    return {
        "name": recording.name,
        "leads": [] if recording.intervals else recording.used,
        "calibrated": [each is not None for each in recording.lead_millivolts],
        "fs": recording.fs,
        "start": snapshot.start,
        "end": snapshot.end,
        "clock": _clock(snapshot),
        "headline": capitalised(headline(summary)),
        "isGrave": any(finding.kind in CRITICAL_RHYTHMS for finding in summary.findings),
        "figures": _figures(snapshot),
        "remarks": [*filter(None, [summary.doubt]), *recording.notes, NOTICE],
        "kinds": KIND_NAMES,
        "caveats": {kind: name.caveat for kind, name in RHYTHM_NAMES.items()},
        "findings": _findings(snapshot),
        **snapshot.extras,
    }


def _clock(snapshot: Snapshot) -> Json:
    """The clock's reading at a few times. Between them, it runs as the recording does."""
    recording = snapshot.recording
    clock = Clock(recording, recording.time_zero / recording.fs)
    times = [0.0, *(recording.wall_clock.recording_times.tolist() if recording.wall_clock else ())]
    readings = [clock.reading(time) for time in times]
    return {"times": times, "readings": readings, "isTimeOfDay": clock.has_time_of_day}


def _figures(snapshot: Snapshot) -> list[tuple[str, str]]:
    summary, statistics = snapshot.result.summary, snapshot.statistics
    hrv, judged = measure_hrv(snapshot.result), is_af_judged(summary)
    lowest, highest = (
        each.rate if each else math.nan for each in (statistics.slowest, statistics.fastest)
    )
    early = "S" if summary.ventricular else "Early"
    return [
        ("Length", duration_text(snapshot.end - snapshot.began)),
        ("Readable", percent(summary.readable_time, snapshot.end - snapshot.began)),
        ("Beats", number(summary.beats)),
        ("Rate", " / ".join(map(number, (lowest, summary.mean_hr, highest))) + " bpm"),
        *([("V", _ectopy(summary.ventricular))] if summary.ventricular else []),
        *([(early, _ectopy(summary.supraventricular))] if summary.supraventricular else []),
        ("Pauses", number(len(statistics.pause_ends))),
        ("AF", f"{100 * summary.af_burden:.1f} %" if judged else "not judged"),
        ("SDNN", _milliseconds(hrv.sdnn)),
        ("RMSSD", _milliseconds(hrv.rmssd)),
    ]


def _ectopy(counts: EctopySummary) -> str:
    groups = f" ({count_text(counts.couplets, 'couplet')}, {count_text(counts.runs, 'run')})"
    return f"{counts.beats:,}{groups if counts.couplets or counts.runs else ''}"


def _milliseconds(value: float) -> str:
    return f"{value:.0f} ms" if math.isfinite(value) else UNKNOWN


def _findings(snapshot: Snapshot) -> list[Json]:
    """The gravest kind first, and in it the longest. A rejected finding keeps its place."""
    statuses = [(span, "confirmed" if span.reviewed else "open") for span in snapshot.spans]
    statuses += [(span, "rejected") for span in snapshot.rejected]
    statuses += [(Span(SYMPTOM, time, time), "mark") for time in snapshot.symptoms]
    arrests = np.ravel([span[1:3] for span in snapshot.spans if span.kind == "asystole"])
    statuses = [
        (span, status)
        for span, status in statuses
        if not (span.kind == "pause" and _overlaps(span, arrests))  # It is listed as asystole.
    ]
    statuses.sort(key=lambda each: (LIST_ORDER.index(each[0].kind), -each[0].length, each[0].start))
    edges, kinds = (
        as_spans([span[1:3] for span, _ in statuses]),
        [span.kind for span, _ in statuses],
    )
    counts, rates = count_beats(snapshot.statistics.time, edges, kinds)
    # The longest span of a kind is in the headline too, and must have the same rate in both places.
    summary = snapshot.result.summary
    longest = {(each.kind, each.longest_start): each.longest_rate for each in summary.findings}
    rows = []
    for (span, status), beats, rate in zip(statuses, counts, rates, strict=True):
        rate = longest.get(span[:2], rate) or math.nan
        if span.kind in WITHOUT_BEATS:
            beats, rate = 0, math.nan
        place = {"kind": span.kind, "start": span.start, "end": span.end, "certain": span.certain}
        rows.append(
            place | {"status": status, "beats": beats, "rate": round(rate) if rate > 0 else 0}
        )
    return rows


def _overlaps(span: Span, edges: Floats) -> bool:
    first, stop = np.searchsorted(edges, (span.start + EDGE_S, span.end - EDGE_S))
    return bool(first % 2 or stop > first)


def overview(snapshot: Snapshot, bins: int) -> Json:
    """For each of some equal stretches: the lowest, mean and highest rate, and V and S counts."""
    statistics, labels = snapshot.statistics, snapshot.result.labels
    edges = np.searchsorted(statistics.time, np.linspace(snapshot.start, snapshot.end, bins + 1))
    firsts, is_empty = edges[:-1], np.diff(edges) == 0

    def in_bins(reduce: np.ufunc, values: Any, neutral: float) -> Floats:
        reduced = reduce.reduceat(np.append(values[: edges[-1]], neutral), firsts)
        return np.where(is_empty, neutral, reduced)

    is_known = np.isfinite(statistics.rr)
    with np.errstate(invalid="ignore"):
        seconds = in_bins(np.add, np.where(is_known, statistics.rr, 0), 0)
        mean = 60 * in_bins(np.add, is_known, 0) / seconds
    return {
        "start": snapshot.start,
        "end": snapshot.end,
        "lowest": numbers(in_bins(np.fmin, statistics.rate, np.nan), 0),
        "mean": numbers(mean, 0),
        "highest": numbers(in_bins(np.fmax, statistics.rate, np.nan), 0),
        **{label: in_bins(np.add, labels == label, 0).tolist() for label in "VS"},
    }


def rr_cells(snapshot: Snapshot) -> tuple[Any, Any]:
    """For each beat, the cell of the interval before it and of the one after. -1 is unknown."""
    rr = snapshot.result.beats.rr
    cells = np.nan_to_num(np.minimum(rr / RR_PLOT_S * RR_PLOT_CELLS, RR_PLOT_CELLS - 1), nan=-1)
    before = cells.astype(np.int16)
    return before, np.append(before[1:], np.int16(-1))[: len(before)]


def rr_plot(snapshot: Snapshot) -> Json:
    """For each label, the cells that have beats, as [column, row, count]."""
    before, after = rr_cells(snapshot)
    is_known, plots = (before >= 0) & (after >= 0), {}
    for label in "NQSV":
        chosen = is_known & (snapshot.result.labels == label)
        counts = np.bincount(before[chosen] * RR_PLOT_CELLS + after[chosen])
        cells = np.flatnonzero(counts)
        plots[label] = np.column_stack([*np.divmod(cells, RR_PLOT_CELLS), counts[cells]]).tolist()
    return {"seconds": RR_PLOT_S, "cells": RR_PLOT_CELLS, "labels": plots}
