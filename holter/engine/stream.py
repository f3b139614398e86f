"""The path of a sample through the engine."""

import math

from .beats import NEVER, emit_beat, review_peaks
from .episodes import close_episode, expire_episode
from .filters import filter_tick, store_sample
from .kernels import Floats, Record, Rows, kernel
from .outbox import MISSING, NO_BEATS, READABLE
from .peaks import end_peak, follow_energy
from .qrs import RELEARN_S, add_peak
from .quality import is_lost, readable_clock, set_quality
from .repair import is_missing

CHECK_EVERY_S = 0.25


@kernel
def take_sample(state: Record, raw: Floats, beats: Rows, marks: Rows, value: float) -> None:
    repair, filters, rhythm = state.repair, state.filters, state.rhythm
    rhythm.outbox.decided = filters.samples + repair.held
    stored = raw[filters.write_at - 1]
    if is_missing(value):
        if rhythm.quality.blocked == MISSING:
            _advance(state, raw, beats, marks, stored)
        else:
            repair.held += 1
            if repair.held > repair.longest_bridge:
                end = _close(state, raw, beats, marks)
                _block(state, marks, MISSING, end)
        return

    if math.isnan(repair.last):
        repair.origin = value - stored
        _block(state, marks, READABLE, filters.samples)
    level = value - repair.origin
    for step in range(1, repair.held + 1):
        _advance(state, raw, beats, marks, stored + (level - stored) * step / (repair.held + 1))
    repair.last, repair.held = value, 0
    _advance(state, raw, beats, marks, level)


@kernel
def end_stream(state: Record, raw: Floats, beats: Rows, marks: Rows) -> None:
    state.repair.held = state.repair.longest_bridge + 1
    _close(state, raw, beats, marks)
    close_episode(state.rhythm.episodes, state.rhythm.outbox, marks)


@kernel
def _close(state: Record, raw: Floats, beats: Rows, marks: Rows) -> int:
    """The signal has stopped: emit the beats still under way. Return where it stopped."""
    filters = state.filters
    end, stored = filters.samples, raw[filters.write_at - 1]
    for _ in range(state.repair.held):
        _advance(state, raw, beats, marks, stored)
    state.repair.last, state.repair.held = math.nan, 0
    _take_peak(state, end_peak(state.peaks, filters))
    review_peaks(state, True)
    while state.due != NEVER:
        emit_beat(state, raw, beats, marks, end)
    state.qrs.count = 0
    state.last_sample = -1
    return end


@kernel
def _block(state: Record, marks: Rows, reason: int, sample: int) -> None:
    quality, time = state.rhythm.quality, sample / state.filters.fs
    set_quality(quality, state.rhythm.outbox, marks, reason, quality.garbled, time)
    state.qrs.quiet_since = time


@kernel
def _advance(state: Record, raw: Floats, beats: Rows, marks: Rows, level: float) -> None:
    filters = state.filters
    if store_sample(filters, raw, level):
        filter_tick(filters, raw)
        _take_peak(state, follow_energy(state.peaks, filters))
        if filters.tick >= state.qrs.review_at * filters.tick_rate:
            review_peaks(state, False)
        if filters.tick >= state.check_at:
            _check_timeouts(state, marks)
    while filters.samples >= state.due:
        emit_beat(state, raw, beats, marks, filters.samples)


@kernel
def _take_peak(state: Record, height: float) -> None:
    if height > 0 and state.rhythm.quality.blocked == READABLE:
        add_peak(state.qrs, state.waiting, state.filters, state.peaks.top_tick, height)


@kernel
def _check_timeouts(state: Record, marks: Rows) -> None:
    filters, rhythm = state.filters, state.rhythm
    state.check_at = filters.tick + round(CHECK_EVERY_S * filters.tick_rate)
    now = filters.samples / filters.fs
    heard = max(state.last_sample / filters.fs, rhythm.quality.changed_at)
    if not is_lost(rhythm.quality) and now - heard > RELEARN_S:
        set_quality(rhythm.quality, rhythm.outbox, marks, READABLE, NO_BEATS, heard)
        state.last_sample = -1
    if is_lost(rhythm.quality):
        readable = readable_clock(rhythm.quality, now)
        expire_episode(rhythm.episodes, rhythm.outbox, marks, now, readable)
