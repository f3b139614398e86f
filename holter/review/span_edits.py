"""Marks a stretch as a rhythm or as noise, and confirms or rejects a finding.

A mark removes the rhythms that cannot be there at the same time, and gives the beats the labels
that go with it. Removing a rhythm also takes back the labels or flags that made it.
"""

import math
from collections.abc import Iterator

import numpy as np

from holter.engine.features.waveform import WAVEFORM_STEP_S
from holter.engine.rhythm.episodes import LONGEST_BREAK_S, SHORTEST_UNCONFIRMED_S
from holter.engine.rhythm.event_codes import LABELS
from holter.engine.rhythm.labels import NORMAL as N_LABEL
from holter.engine.rhythm.labels import SUPRAVENTRICULAR, UNREADABLE, VENTRICULAR
from holter.outputs.findings import CRITICAL_RHYTHMS, SEVERITY_ORDER
from holter.review.beat_edits import (
    RUN_LABELS,
    SHORTEST_SILENCES_S,
    lasting_runs,
    measure_intervals,
    write_labels,
)
from holter.review.edits import NOISE, NORMAL, Confirm, Mark, Reject
from holter.review.reading import ADDED, EDGE_S, Reading, Rows, Span

# Less than this of a span is what a drag of the mouse leaves by mistake.
SHORTEST_REMAINDER_S = 1.0
MOSTLY = 0.5  # A mark that lies more than this share in unreadable signal makes that readable.
_SUPRAVENTRICULAR_RHYTHMS = ("af", "flutter", "svt")
# The kinds that a mark of each kind removes
EXCLUDED: dict[str, tuple[str, ...]] = {
    NOISE: SEVERITY_ORDER,
    NORMAL: SEVERITY_ORDER,
    "vf": SEVERITY_ORDER,
    "asystole": tuple(kind for kind in SEVERITY_ORDER if kind != "pause"),
    "vt": ("vf", "asystole", "pause", "brady", "svt", "paced"),
    **dict.fromkeys(_SUPRAVENTRICULAR_RHYTHMS, ("vf", "vt", *_SUPRAVENTRICULAR_RHYTHMS)),
    "paced": ("vf", "vt"),
    "block": (),
    "pause": (),
    "brady": ("tachy",),
    "tachy": ("brady",),
}


def mark(reading: Reading, edit: Mark) -> None:
    kind, start, end = edit.kind, max(edit.start, 0.0), min(edit.end, reading.duration)
    if start >= end:
        return
    is_mostly_lost = reading.lost_time([(start, end)])[0] > MOSTLY * (end - start)
    if kind != NOISE and (kind in CRITICAL_RHYTHMS or is_mostly_lost):
        _remove(reading, NOISE, start, end)
    for other in EXCLUDED[kind]:
        if other != kind:
            _remove(reading, other, start, end, is_noise=kind == NOISE)
    rows = _rows(reading, start, end)
    if kind in (NOISE, "vf", "asystole"):
        _make_unreadable(reading, rows if kind == NOISE else _inner_rows(reading, start, end), end)
    elif kind == "vt":
        write_labels(reading, rows, VENTRICULAR)
    elif kind == "svt":
        write_labels(reading, _with_label(reading, rows, N_LABEL), SUPRAVENTRICULAR)
    elif kind in ("af", "flutter"):  # As in the engine, no beat in them is early.
        write_labels(reading, _with_label(reading, rows, SUPRAVENTRICULAR), N_LABEL)
    if kind in (NORMAL, "flutter", "svt"):
        _set_af_flags(reading, rows, False)
    if kind != NORMAL:
        _add(reading, kind, start, end)


def confirm(reading: Reading, edit: Confirm) -> None:
    """A finding that is not there, as after it was rejected, is marked anew."""
    if reading.overlapping(edit.kind, edit.start, edit.end):
        _add(reading, edit.kind, max(edit.start, 0.0), min(edit.end, reading.duration))
    else:
        mark(reading, Mark(edit.start, edit.end, edit.kind))


def reject(reading: Reading, edit: Reject) -> None:
    found = reading.overlapping(edit.kind, edit.start, edit.end)
    _remove(reading, edit.kind, edit.start, edit.end)
    if edit.kind in SHORTEST_SILENCES_S:  # Asystole between two beats is listed as a pause too.
        for kind in SHORTEST_SILENCES_S:
            _remove(reading, kind, edit.start, edit.end)
    if edit.kind == "vt" and found:
        # The waveform gives a VT's edges only to a step, so its outermost beats may lie outside.
        for edge in (edit.start - WAVEFORM_STEP_S, edit.end):
            if not reading.overlapping("vt", edge, edge + WAVEFORM_STEP_S):
                _take_back(reading, "vt", edge, edge + WAVEFORM_STEP_S)
    certain = any(span.certain for span in found)
    reading.rejected.append(Span(edit.kind, edit.start, edit.end, certain))


def _add(reading: Reading, kind: str, start: float, end: float) -> None:
    reading.replace(kind, [], [Span(kind, start, end, reviewed=True)])
    reading.rejected = [
        span
        for span in reading.rejected
        if not (span.kind == kind and span.start < end and span.end > start)
    ]
    if kind == "af":
        _set_af_flags(reading, _rows(reading, start, end), True)
    elif kind == "asystole":
        _confirm_pauses(reading, start, end)


def _confirm_pauses(reading: Reading, start: float, end: float) -> None:
    pauses = reading.overlapping("pause", start, end)
    reading.replace(
        "pause", pauses, [each._replace(certain=True, reviewed=True) for each in pauses]
    )


def _remove(reading: Reading, kind: str, start: float, end: float, is_noise: bool = False) -> None:
    """Take a stretch out of the spans of one kind."""
    for span in reading.overlapping(kind, start, end):
        is_inside = span.start < start and end < span.end
        if kind == "af" and is_noise and is_inside and end - start <= LONGEST_BREAK_S:
            continue  # As in the engine, an episode runs on through a short loss of signal.
        if kind == NOISE and span.reason == "missing":
            continue  # There are no samples to read.
        before = span._replace(end=start, cut_off="signal_lost" if is_noise else None)
        pieces = [each for each in (before, span._replace(start=end)) if each.length > EDGE_S]
        pieces = list(_remainders(reading, pieces))
        reading.replace(kind, [span], pieces)
        first = next((start for piece in pieces if piece.end <= start), span.start)
        last = next((end for piece in pieces if piece.start >= end), span.end)
        _take_back(reading, kind, first, last)


def _remainders(reading: Reading, pieces: list[Span]) -> Iterator[Span]:
    """Those pieces of a span that are still a finding of their own."""
    for piece in pieces:
        if piece.kind in RUN_LABELS:
            yield from lasting_runs(reading, [piece])
        elif piece.kind == "af" and not piece.reviewed:
            if piece.length >= reading.options.min_episode:
                yield piece
            elif piece.length >= SHORTEST_UNCONFIRMED_S:
                yield piece._replace(certain=False)
        elif piece.length >= SHORTEST_SILENCES_S.get(piece.kind, SHORTEST_REMAINDER_S):
            yield piece


def _take_back(reading: Reading, kind: str, start: float, end: float) -> None:
    """Undo what a span that is gone had said about its beats."""
    rows = _rows(reading, start, end)
    if kind in RUN_LABELS:
        write_labels(reading, _with_label(reading, rows, RUN_LABELS[kind]), N_LABEL)
    elif kind == "af":
        _set_af_flags(reading, rows, False)
    elif kind in SHORTEST_SILENCES_S:
        # The heart did beat, so the interval is not one between neighbouring beats.
        closing = np.searchsorted(reading.times, (start + end) / 2)
        reading.beats["rr"][closing : closing + 1] = math.nan
    elif kind == NOISE:
        _make_readable(reading, rows)


def _make_unreadable(reading: Reading, rows: Rows, end: float) -> None:
    write_labels(reading, rows, UNREADABLE)
    following = np.searchsorted(reading.times, end + EDGE_S)
    reading.beats["rr"][rows] = reading.beats["rr"][following : following + 1] = math.nan


def _make_readable(reading: Reading, rows: Rows) -> None:
    """A beat gets back the engine's label, or N if the engine could not read it either."""
    unread = _with_label(reading, rows, UNREADABLE)
    write_labels(reading, unread, N_LABEL)
    unread = unread[reading.beats["source_row"][unread] != ADDED]
    sources = reading.beats["source_row"][unread]
    for label in (VENTRICULAR, SUPRAVENTRICULAR):
        write_labels(reading, unread[reading.proposal.labels[sources] == LABELS[label]], label)
    reading.beats["af"][unread] = reading.proposal.beats.af[sources]
    measure_intervals(reading, np.union1d(rows, rows + 1))


def _set_af_flags(reading: Reading, rows: Rows, is_af: bool) -> None:
    beats = reading.beats
    beats["p_af"][rows] = is_af
    beats["af"][rows] = beats["readable"][rows] & is_af
    beats["ready"][rows] |= is_af


def _rows(reading: Reading, start: float, end: float) -> Rows:
    rows = reading.rows_in(start, end)
    return np.arange(rows.start, rows.stop)


def _inner_rows(reading: Reading, start: float, end: float) -> Rows:
    return _rows(reading, start + 2 * EDGE_S, end - 2 * EDGE_S)


def _with_label(reading: Reading, rows: Rows, label: int) -> Rows:
    return rows[reading.beats["label"][rows] == label]
