"""Takes a table of beats that a reader has edited through the counting kernels of the rhythm stage.

There are two loops. `find_spans` gives the spans that the beats' labels and times imply: runs,
pauses, slow and fast rates, and AF that is not confirmed. `recount` totals the beats and a given
list of spans, and returns the summary.
"""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from .events import AFEnd, RhythmEnd
from .options import Options
from .rhythm.asystole import report_pause
from .rhythm.episodes import close_episode, follow_af_flag
from .rhythm.event_codes import (
    AF_END,
    NOT_CUT,
    READER_RHYTHMS,
    RHYTHM_KINDS,
    RHYTHMS,
    UNCERTAIN,
    VT,
)
from .rhythm.labels import VENTRICULAR, await_label, count_label
from .rhythm.rates import add_beat_time, follow_rates
from .rhythm.spans import add_span_interval, close_span
from .rhythm.state import Rhythm
from .rhythm.svt import close_svt_if_over, follow_s_run
from .rhythm.totals import FindingRow, Intervals, add_to_finding, count_beat
from .rhythm.ventricular import close_ventricular_if_over, follow_v_run
from .rows import EVENT_ROW, EventTable, read_events
from .runtime import Count, Doubles, Rows, Seconds, Single, State, kernel
from .runtime.entries import Counts, Entry
from .runtime.state import View, dtype_of, new_record
from .runtime.tables import post_event
from .state import configure_rhythm
from .stream import EVENTS_AT_ONCE
from .summary import Summary, read_finding, summarize

# What `recount` keeps a total of. "other_pause" is a pause that is not asystole too.
TALLIES = (*RHYTHMS, "af", "possible_af", "other_pause", *READER_RHYTHMS)
AF_TALLY = TALLIES.index("af")
POSSIBLE_AF_TALLY = TALLIES.index("possible_af")
EVENTS_IN_BULK = 1024  # rows of the event table


class EditedBeat(State):
    time: Seconds
    rr: Seconds
    p_af: Single
    source_row: Count  # in the engine's own result, or -1 if the reader added the beat
    label: Annotated[int, np.uint8]  # an index into LABELS
    af: bool
    readable: bool
    ready: bool
    reviewed: bool  # the reader gave it its label


class CountedSpan(State):
    tally: Count  # an index into TALLIES
    start: Seconds
    end: Seconds
    counted_time: Seconds  # its length; for AF, without unreadable time
    certain: bool
    # The rows of the beats whose intervals give its rate
    first_row: Count
    stop_row: Count


class Recount(State):
    rhythm: Rhythm
    intervals: Intervals
    tallies: Annotated[list[FindingRow], len(TALLIES)]


@Entry
def run_rhythms(
    states: list[Recount], beats: list[EditedBeat], readable_times: Doubles, events: EventTable
) -> Counts:
    """Return how many beats were taken before `events` was full, 0, and its number of rows."""
    rhythm = states[0].rhythm
    cursor = rhythm.cursor
    taken = cursor.events = 0
    while taken < len(beats) and cursor.events + EVENTS_AT_ONCE <= len(events):
        _follow_times(rhythm, events, beats[taken])
        _follow_label(rhythm, events, beats[taken])
        unconfirmed = rhythm.episodes.unconfirmed.count
        follow_af_flag(rhythm.episodes, cursor, events, beats[taken], readable_times[taken])
        taken += 1
        if taken == len(beats):
            close_episode(rhythm.episodes, cursor, events, NOT_CUT)
            for kind in range(RHYTHM_KINDS):
                close_span(rhythm.spans[kind], cursor, events, NOT_CUT)
        if rhythm.episodes.unconfirmed.count > unconfirmed:
            onset, end = rhythm.episodes.onset, rhythm.episodes.end
            post_event(cursor, events, AF_END, end.time, onset.time, UNCERTAIN)
    return taken, 0, cursor.events


@Entry
def run_totals(states: list[Recount], beats: list[EditedBeat], spans: list[CountedSpan]) -> Counts:
    state = states[0]
    for i in range(len(beats)):
        count_beat(state.rhythm.totals, beats[i])
        await_label(state.rhythm.labeller, beats[i], False)
        count_label(state.rhythm.labeller, beats[i].label)
    for i in range(len(spans)):
        _count_span(state.tallies[spans[i].tally], state.intervals, beats, spans[i])
    return len(beats), 0, 0


@kernel
def _follow_times(rhythm: Rhythm, events: Rows, beat: EditedBeat) -> None:
    is_joined = not math.isnan(beat.rr)
    if is_joined:
        report_pause(rhythm.spans, rhythm.cursor, events, beat.time - beat.rr, beat.time, False)
    add_beat_time(rhythm.rates, beat.time, is_joined, True, beat.readable)
    follow_rates(rhythm.rates, rhythm.spans, rhythm.cursor, events)


@kernel
def _follow_label(rhythm: Rhythm, events: Rows, beat: EditedBeat) -> None:
    """A run is certain if the reader labelled all its beats."""
    spans, cursor, labeller = rhythm.spans, rhythm.cursor, rhythm.labeller
    await_label(labeller, beat, beat.af)
    labeller.confident, labeller.disputed = True, not beat.reviewed
    is_v = beat.label == VENTRICULAR
    follow_v_run(rhythm.ventricular, spans, cursor, events, labeller, is_v, math.nan)
    close_ventricular_if_over(rhythm.ventricular, spans, cursor, events)
    follow_s_run(rhythm.s_run, spans, cursor, events, labeller, beat.label, math.nan, False)
    close_svt_if_over(rhythm.s_run, spans, cursor, events)


@kernel
def _count_span(
    tally: FindingRow, intervals: Intervals, beats: list[EditedBeat], span: CountedSpan
) -> None:
    is_af = span.tally in (AF_TALLY, POSSIBLE_AF_TALLY)
    intervals.count = 0
    for i in range(span.first_row, span.stop_row):
        if not math.isnan(beats[i].rr) and (beats[i].af or not is_af):
            add_span_interval(intervals, beats[i].rr, span.tally == VT)
    duration = tally.duration + span.counted_time
    add_to_finding(tally, span.start, span.end, span.certain, intervals)
    tally.duration = duration


EDITED_BEAT = dtype_of(EditedBeat)
COUNTED_SPAN = dtype_of(CountedSpan)


def _new_state(options: Options) -> tuple[Rows, Any]:
    states = new_record(Recount)
    state: Any = View(states[0])
    configure_rhythm(state.rhythm, options)
    return states, state


def find_spans(beats: Rows, readable_times: Doubles, options: Options) -> list[RhythmEnd]:
    """Return the ends of the spans that some beats imply. One of kind "af" is not confirmed."""
    states, _ = _new_state(options)
    rows = np.empty(EVENTS_IN_BULK, EVENT_ROW)
    ends = []
    while len(beats):
        taken, _, count = run_rhythms.bind(states, beats, readable_times, rows).run() or (0, 0, 0)
        beats, readable_times = beats[taken:], readable_times[taken:]
        for (_, event), detail in zip(read_events(rows[:count]), rows["detail"], strict=False):
            if isinstance(event, RhythmEnd):
                ends.append(event)
            elif isinstance(event, AFEnd) and detail == UNCERTAIN:
                ends.append(RhythmEnd("af", event.time, event.start, 0, certain=False))
    return ends


def recount(
    beats: Rows, spans: Rows, options: Options, duration: float, lost_time: float, has_signal: bool
) -> Summary:
    """Return the summary. The findings of READER_RHYTHMS come after all others."""
    states, state = _new_state(options)
    run_totals.bind(states, beats, spans).run()
    rhythm, tally = state.rhythm, {name: state.tallies[i] for i, name in enumerate(TALLIES)}
    for kind, name in enumerate(RHYTHMS):
        rhythm.spans[kind].ended = tally[name]
    rhythm.episodes.ended = tally["af"]
    rhythm.episodes.unconfirmed = tally["possible_af"]
    rhythm.totals.other_pauses = tally["other_pause"]
    rhythm.quality.lost_time = lost_time
    summary = summarize(states["rhythm"], duration, has_signal)
    marked = filter(None, (read_finding(kind, tally[kind].record) for kind in READER_RHYTHMS))
    return replace(summary, findings=(*summary.findings, *marked))
