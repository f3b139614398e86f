"""The two compiled functions that Python calls, once a block.

Both take values until the block ends or an output table is nearly full, and return how many
values they took and how many beats and marks they wrote. `closing` ends the stream.
"""

from typing import Any

from .beats import QUEUE_LENGTH
from .episodes import close_episode
from .intervals import take_interval
from .kernels import Floats, Record, Rows, entry, is_cached, kernel, source_digest
from .stream import end_stream, take_sample

# The most that one value can cause
BEATS_AT_ONCE = 2 * QUEUE_LENGTH
MARKS_AT_ONCE = 2 * BEATS_AT_ONCE


@kernel
def _has_room(outbox: Record, beats: Rows, marks: Rows) -> bool:
    return outbox.beats + BEATS_AT_ONCE <= len(beats) and outbox.marks + MARKS_AT_ONCE <= len(marks)


def _define(digest: int) -> tuple[Any, Any]:
    def run_samples(
        states: Rows,
        models: Rows,
        raw: Floats,
        block: Floats,
        beats: Rows,
        marks: Rows,
        closing: bool,
    ) -> tuple[int, int, int]:
        _ = digest
        state, taken = states[0], 0
        outbox = state.rhythm.outbox
        outbox.beats = outbox.marks = 0
        while taken < len(block) and _has_room(outbox, beats, marks):
            take_sample(state, models[0], raw, beats, marks, block[taken])
            taken += 1
        if closing:
            end_stream(state, models[0], raw, beats, marks)
        return taken, outbox.beats, outbox.marks

    def run_intervals(
        states: Rows,
        models: Rows,
        raw: Floats,
        block: Floats,
        beats: Rows,
        marks: Rows,
        closing: bool,
    ) -> tuple[int, int, int]:
        _ = digest
        state, taken = states[0], 0
        outbox = state.rhythm.outbox
        outbox.beats = outbox.marks = 0
        while taken < len(block) and _has_room(outbox, beats, marks):
            take_interval(state, models[0], beats, marks, block[taken])
            taken += 1
        if closing:
            close_episode(state.rhythm.episodes, outbox, marks)
        return taken, outbox.beats, outbox.marks

    return entry(run_samples), entry(run_intervals)


run_samples, run_intervals = _define(source_digest())


def is_compiled() -> bool:
    """Whether a `Monitor` can start without compiling first."""
    return bool(run_samples.signatures) or is_cached(run_samples)
