"""Relabels, deletes and adds beats, and finds the rhythms around them again.

The engine also judges the waveform, which an edit does not change. So its spans are kept, except
where an edit reaches them. There, the engine's rules for runs, pauses and rates are applied to the
edited beats.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, pairwise

import numpy as np

from holter.engine.features.silence import PAUSE_S
from holter.engine.qrs.candidates import REFRACTORY_S
from holter.engine.qrs.detector import RELEARN_S
from holter.engine.recount import EDITED_BEAT
from holter.engine.rhythm.asystole import ASYSTOLE_S
from holter.engine.rhythm.event_codes import LABELS
from holter.engine.rhythm.labels import SUPRAVENTRICULAR, UNREADABLE, VENTRICULAR
from holter.engine.rhythm.ventricular import SHORTEST_VF_S
from holter.outputs.spans import Floats, as_spans, join, overlap
from holter.review.edits import NOISE, Delete, Insert, Relabel
from holter.review.reading import ADDED, EDGE_S, Reading, Rows, Span, as_bytes

SAME_BEAT_S = 0.15  # An edit applies to the nearest beat within this time, as in beat scoring.
CONTEXT_BEATS = 64  # The rules see this many beats on each side; a rate needs 17.
RUN_LABELS = {"vt": VENTRICULAR, "svt": SUPRAVENTRICULAR}
SHORTEST_SILENCES_S = {"pause": PAUSE_S, "asystole": ASYSTOLE_S}
RATES = ("brady", "tachy")


def relabel(reading: Reading, edit: Relabel) -> None:
    """A labelled beat that the engine no longer finds is added, since the reader saw it."""
    label = LABELS.index(edit.label)
    rows, distances = nearest_rows(reading.times, edit.times)
    is_found = distances <= SAME_BEAT_S
    _set_labels(reading, rows[is_found], label)
    if label != UNREADABLE:
        _add_beats(reading, edit.times[distances > REFRACTORY_S], label)


def insert(reading: Reading, edit: Insert) -> None:
    """If the engine now finds the beat itself, it is only labelled."""
    label, time = LABELS.index(edit.label), np.array([edit.time])
    rows, distances = nearest_rows(reading.times, time)
    if distances[0] <= SAME_BEAT_S:
        _set_labels(reading, rows, label)
    else:
        _add_beats(reading, time, label)


def delete(reading: Reading, edit: Delete) -> None:
    rows, distances = nearest_rows(reading.times, edit.times)
    rows = rows[distances <= SAME_BEAT_S]
    if not len(rows):
        return
    times, kept = reading.times[rows], np.delete(np.arange(len(reading.times)), rows)
    # Each beat that stays takes over the intervals of the deleted beats before it.
    intervals = reading.beats["rr"][: kept[-1] + 1 if len(kept) else 0]
    intervals = np.add.reduceat(intervals, np.append(0, kept + 1)[:-1])
    reading.set_beats(as_bytes(reading.beats)[kept])
    reading.beats["rr"] = intervals

    implied = _implied_around(reading, times)
    for kind in RUN_LABELS:
        touched = _holding(reading.spans[kind], times)
        pieces = [piece for span in touched for piece in _from_beat_to_beat(reading, span, times)]
        reading.replace(kind, touched, lasting_runs(reading, pieces))
    _add_runs(reading, implied, _beside(reading, times))
    _redo_rates(reading, implied, times, growing="brady")
    # Other beats may be hidden where false ones were found, so these are not certain.
    pauses = [each for each in _holding(implied["pause"], times) if not _is_hidden(reading, each)]
    reading.replace("pause", [], pauses)
    if reading.has_signal:
        long = [each._replace(kind="asystole") for each in pauses if each.length >= ASYSTOLE_S]
        reading.replace("asystole", [], long)


def nearest_rows(beat_times: Floats, times: Floats) -> tuple[Rows, Floats]:
    """For each time, the row of the nearest beat and its distance in seconds."""
    if not len(beat_times):
        return np.zeros(len(times), np.intp), np.full(len(times), math.inf)
    after = np.minimum(np.searchsorted(beat_times, times), len(beat_times) - 1)
    before = np.maximum(after - 1, 0)
    rows = np.where(times - beat_times[before] < beat_times[after] - times, before, after)
    return rows, np.abs(beat_times[rows] - times)


def write_labels(reading: Reading, rows: Rows, label: int) -> Rows:
    """Set labels and nothing else. Return the rows that had another label."""
    beats = reading.beats
    changed = rows[beats["label"][rows] != label]
    beats["reviewed"][rows] = True
    beats["label"][changed] = label
    beats["readable"][changed] = label != UNREADABLE
    if label == UNREADABLE:
        beats["af"][changed] = False
    return changed


def lasting_runs(reading: Reading, pieces: Iterable[Span]) -> Iterator[Span]:
    """Keep those pieces of a VT or an SVT that are still one.

    Such a piece holds a run. Or it is long and has a beat of the run's label, since the engine
    misses or doubts many of the beats in a VT that it finds by the waveform.
    """
    for piece in pieces:
        rows = reading.rows_in(piece.start, piece.end)
        if (reading.beats["label"][rows] == RUN_LABELS[piece.kind]).any() and (
            piece.length >= SHORTEST_VF_S or reading.implied_spans(rows)[piece.kind]
        ):
            yield piece


def _set_labels(reading: Reading, rows: Rows, label: int) -> None:
    times = reading.times[rows]
    changed = reading.times[write_labels(reading, rows, label)]
    if not len(changed):
        return
    _break_runs(reading, changed, times, label)
    _add_runs(reading, _implied_around(reading, changed), changed)


def _add_beats(reading: Reading, times: Floats, label: int) -> None:
    times = np.unique(times[(times >= 0) & (times <= reading.duration)])
    if not len(times):
        return
    places = np.searchsorted(reading.times, times)
    added = np.zeros(len(times), EDITED_BEAT)
    if len(reading.beats):  # A new beat is in the rhythm of the one before it.
        added = as_bytes(reading.beats)[np.maximum(places - 1, 0)].view(EDITED_BEAT)
    added["time"], added["source_row"], added["label"] = times, ADDED, label
    added["readable"], added["reviewed"] = label != UNREADABLE, True
    added["af"] &= added["readable"]
    reading.set_beats(np.insert(as_bytes(reading.beats), places, as_bytes(added)))
    rows = places + np.arange(len(places))
    measure_intervals(reading, np.union1d(rows, rows + 1))

    _break_runs(reading, times, times, label)
    implied = _implied_around(reading, times)
    _add_runs(reading, implied, times)
    _redo_rates(reading, implied, times, growing="tachy")
    for kind, shortest in SHORTEST_SILENCES_S.items():
        touched = _holding(reading.spans[kind], times)
        pieces = [piece for span in touched for piece in _split(span, times)]
        reading.replace(kind, touched, [each for each in pieces if each.length >= shortest])


def measure_intervals(reading: Reading, rows: Rows) -> None:
    """Set the RR intervals of some beats. None reaches across unreadable signal or VF."""
    for row in rows[rows < len(reading.times)].tolist():
        time = reading.times[row]
        # A list of intervals begins with a beat at time 0 that has no row.
        previous = reading.times[row - 1] if row else math.nan if reading.has_signal else 0.0
        is_joined = time - previous <= RELEARN_S and not any(
            reading.overlapping(kind, previous, time) for kind in (NOISE, "vf")
        )
        reading.beats["rr"][row] = time - previous if is_joined else math.nan


def _break_runs(reading: Reading, changed: Floats, labelled: Floats, label: int) -> None:
    """In a run in which a beat has changed, every beat that was given another label ends it."""
    for kind, own_label in RUN_LABELS.items():
        if label != own_label:
            touched = _holding(reading.spans[kind], changed)
            pieces = (
                piece
                for span in touched
                for part in _split(span, labelled)
                for piece in _from_beat_to_beat(reading, part, labelled)
            )
            reading.replace(kind, touched, list(lasting_runs(reading, pieces)))


def _add_runs(reading: Reading, implied: dict[str, list[Span]], times: Floats) -> None:
    for kind in RUN_LABELS:
        hiding = (NOISE, "vf") if kind == "vt" else (NOISE, "vf", "flutter", "af")
        runs = _holding(implied[kind], times)
        hidden = [span for each in hiding for span in reading.spans[each] if span.certain]
        inner = as_spans([(run.start + EDGE_S, run.end - EDGE_S) for run in runs])
        is_hidden = overlap(inner, join(as_spans([span[1:3] for span in hidden]))) > 0
        reading.replace(kind, [], compress(runs, ~is_hidden))


def _redo_rates(
    reading: Reading, implied: dict[str, list[Span]], times: Floats, growing: str
) -> None:
    """Only the `growing` kind can appear where it was not. The reader's own marks stay."""
    near = _with_neighbours(reading, times)
    for kind in RATES:
        old = [span for span in _holding(reading.spans[kind], near) if not span.reviewed]
        appeared = set(_holding(implied[kind], near) if kind == growing else ())
        new = [
            span._replace(certain=span.certain and kind == "tachy") if span in appeared else span
            for span in implied[kind]
            if span in appeared or any(e.start < span.end and e.end > span.start for e in old)
        ]
        reading.replace(kind, old, new)


def _implied_around(reading: Reading, times: Floats) -> dict[str, list[Span]]:
    """The rules' spans, over the edited beats and all of each span that they are in."""
    near = _with_neighbours(reading, times)
    touched = [s for kind in (*RUN_LABELS, *RATES) for s in _holding(reading.spans[kind], near)]
    start = min([near[0], *(span.start for span in touched)])
    rows = reading.rows_in(start, max([near[-1], *(span.end for span in touched)]))
    return reading.implied_spans(
        slice(max(0, rows.start - CONTEXT_BEATS), rows.stop + CONTEXT_BEATS)
    )


def _beside(reading: Reading, times: Floats) -> Floats:
    """The times of the beats on each side of some moments."""
    before = np.searchsorted(reading.times, times - EDGE_S) - 1
    is_beside = np.zeros(len(reading.times) + 1, bool)  # The spare flag is for no beat.
    is_beside[before] = is_beside[np.searchsorted(reading.times, times + EDGE_S)] = True
    return reading.times[is_beside[:-1]]


def _with_neighbours(reading: Reading, times: Floats) -> Floats:
    return np.sort(np.append(times, _beside(reading, times)), kind="stable")


def _holding(spans: Sequence[Span], times: Floats) -> list[Span]:
    """The spans in which at least one of the sorted times lies."""
    first = np.searchsorted(times, [span.start - EDGE_S for span in spans])
    stop = np.searchsorted(times, [span.end + EDGE_S for span in spans])
    return [spans[index] for index in np.flatnonzero(stop > first).tolist()]


def _split(span: Span, times: Floats) -> list[Span]:
    inner = times[slice(*np.searchsorted(times, (span.start, span.end)))].tolist()
    return [
        span._replace(start=start, end=end, cut_off=span.cut_off if end == span.end else None)
        for start, end in pairwise([span.start, *inner, span.end])
    ]


def _from_beat_to_beat(reading: Reading, span: Span, gone: Floats) -> list[Span]:
    """Move each edge that is at one of the times `gone` inwards, to the next beat."""
    times = reading.times[reading.rows_in(span.start + 2 * EDGE_S, span.end - 2 * EDGE_S)]
    if not len(times):
        return []
    _, distances = nearest_rows(gone, np.array([span.start, span.end]))
    start, end = np.where(distances <= EDGE_S, times[[0, -1]], span[1:3]).tolist()
    return [span._replace(start=start, end=end)] if start < end else []


def _is_hidden(reading: Reading, pause: Span) -> bool:
    """Whether something other than a silent heart explains a stretch without beats."""
    return any(reading.overlapping(kind, pause.start, pause.end) for kind in (NOISE, "vf", "vt"))
