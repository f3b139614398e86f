"""The two compiled functions that Python calls, once a block.

Both work until the block is used up or an output table is full, and return how many values they
took and how many beats and marks they wrote; or None, if the block is done and gave no event.
`closing` ends the stream. The heavy kernels are called from here directly: Numba optimises a
kernel again in every caller above it, so each extra level would cost seconds of compiling.
"""

from typing import Any, TypeAlias

from .beats import NEVER, measure_beat, review_peaks
from .candidates import add_peak
from .episodes import close_episode
from .intervals import open_interval
from .kernels import Floats, Record, Rows, entry, is_cached, kernel, source_digest
from .outbox import READABLE
from .peaks import end_peak
from .rhythm import judge_beat
from .stream import advance, check_signal, fill_batch, report_stop, review_due, stop_signal

MARKS_AT_ONCE = 5  # the most that one step can write

Progress: TypeAlias = tuple[int, int, int] | None


@kernel
def _has_room(outbox: Record, beats: Rows, marks: Rows) -> bool:
    return outbox.beats < len(beats) and outbox.marks + MARKS_AT_ONCE <= len(marks)


def _define(digest: int) -> tuple[Any, Any]:
    def run_samples(
        states: Rows,
        models: Rows,
        raw: Floats,
        block: Floats,
        beats: Rows,
        marks: Rows,
        closing: bool,
    ) -> Progress:
        _ = digest
        state, taken = states[0], 0
        filters, rhythm, outbox = state.filters, state.rhythm, state.rhythm.outbox
        outbox.beats = outbox.marks = 0
        while _has_room(outbox, beats, marks):
            in_batch = filters.samples < filters.filtered
            released = state.repair.served < state.repair.released
            stopping = state.stopped_at != NEVER and not (released or in_batch)
            height = 0.0
            if filters.samples >= state.due or (stopping and state.due != NEVER):
                if measure_beat(state, raw, beats):
                    judge_beat(rhythm, models[0], beats[outbox.beats], marks, True)
                continue
            elif stopping:
                height = end_peak(state.peaks, filters)
            elif in_batch:
                height = advance(state)
            elif released or taken < len(block):
                taken += fill_batch(state, raw, marks, block[taken:])
                continue
            elif closing and not state.ended:
                state.ended = True
                stop_signal(state, raw)
            else:
                break

            if height > 0 and rhythm.quality.blocked == READABLE:
                add_peak(state.qrs, state.waiting, filters, state.peaks.top_tick, height)
            if stopping or filters.samples >= review_due(state):
                review_peaks(state, stopping)
            if stopping and state.due == NEVER:
                report_stop(state, marks)
            if filters.samples >= state.check_at:
                check_signal(state, raw, marks)
        return (taken, outbox.beats, outbox.marks) if outbox.beats or outbox.marks else None

    def run_intervals(
        states: Rows,
        models: Rows,
        raw: Floats,
        block: Floats,
        beats: Rows,
        marks: Rows,
        closing: bool,
    ) -> Progress:
        _ = digest
        state, taken = states[0], 0
        rhythm, outbox = state.rhythm, state.rhythm.outbox
        outbox.beats = outbox.marks = 0
        while taken < len(block) and _has_room(outbox, beats, marks):
            open_interval(state, beats, marks, block[taken])
            judge_beat(rhythm, models[0], beats[outbox.beats], marks, False)
            taken += 1
        if closing:
            close_episode(rhythm.episodes, outbox, marks)
        return (taken, outbox.beats, outbox.marks) if outbox.beats or outbox.marks else None

    return entry(run_samples), entry(run_intervals)


ENGINE_DIGEST = source_digest()
run_samples, run_intervals = _define(ENGINE_DIGEST)


def is_compiled(intervals: bool = False) -> bool:
    """Whether a monitor can start without compiling first."""
    compiled = run_intervals if intervals else run_samples
    return bool(compiled.signatures) or is_cached(compiled)
