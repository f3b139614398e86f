"""Writes a whole result to an output that takes a stream of events."""

from collections.abc import Iterator
from heapq import merge
from operator import attrgetter

import numpy as np

from holter.engine import Beat, Ectopic, Event, Result
from holter.formats import Recording
from holter.outputs.base import Output
from holter.outputs.time_shift import shift_event, shift_summary


def write_result(output: Output, result: Result, recording: Recording) -> None:
    """The events come in the order of their times, and with the recording's own times."""
    by_time, no_samples = attrgetter("time"), np.empty(0)
    beats = _beat_events(result) if output.wants_beats else ()
    for event in merge(beats, sorted(result._span_events, key=by_time), key=by_time):
        output.write(no_samples, [shift_event(event, recording.time_zero, recording.fs)])
    output.finish(shift_summary(result.summary, recording.time_zero / recording.fs))


def _beat_events(result: Result) -> Iterator[Event]:
    doubted = set(result._doubted_times.tolist())
    for row, label in zip(np.asarray(result.beats), map(str, result.labels), strict=True):
        beat = Beat(*row.item())
        yield beat
        if label in "SV":
            yield Ectopic(beat.sample, beat.time, label, beat.decided, beat.time not in doubted)
