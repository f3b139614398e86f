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
from .repair import (
    continues_fault,
    ends_fault,
    hold,
    is_missing,
    is_plain,
    scale_repair,
    starts_fault,
)
from .stillness import check_stillness

CHECK_EVERY_S = 0.25


@kernel
def take_sample(
    state: Record, model: Record, raw: Floats, beats: Rows, marks: Rows, value: float
) -> None:
    repair, filters = state.repair, state.filters
    state.rhythm.outbox.decided = filters.samples + repair.held
    if repair.held == 0 and is_plain(repair, value):
        repair.last = value
        _advance(state, model, raw, beats, marks, value - repair.origin)
    elif is_missing(value):
        _take_missing(state, model, raw, beats, marks)
    else:
        _take_doubtful(state, model, raw, beats, marks, value)


@kernel
def end_stream(state: Record, model: Record, raw: Floats, beats: Rows, marks: Rows) -> None:
    state.repair.held = state.repair.longest_bridge + 1
    _close(state, model, raw, beats, marks)
    close_episode(state.rhythm.episodes, state.rhythm.outbox, marks)


@kernel
def _take_missing(state: Record, model: Record, raw: Floats, beats: Rows, marks: Rows) -> None:
    repair = state.repair
    if state.rhythm.quality.blocked == MISSING:
        _advance(state, model, raw, beats, marks, raw[state.filters.write_at - 1])
        return
    repair.held += 1
    if repair.held - repair.suspects > repair.longest_bridge:
        end = _close(state, model, raw, beats, marks)
        _block(state, marks, MISSING, end / state.filters.fs)


@kernel
def _take_doubtful(
    state: Record, model: Record, raw: Floats, beats: Rows, marks: Rows, value: float
) -> None:
    """Take a sample that follows a gap or held samples, or that may itself be a fault."""
    repair, filters = state.repair, state.filters
    stored = raw[filters.write_at - 1]
    if math.isnan(repair.last):
        repair.origin = value - stored
        _block(state, marks, READABLE, filters.samples / filters.fs)
    elif (
        continues_fault(repair, value)
        if repair.suspects
        else starts_fault(repair, value, raw[max(0, filters.write_at - 4) : filters.write_at])
    ):
        hold(repair, value)
        return

    held, level = repair.held, value - repair.origin
    genuine = held > 0 and repair.suspects == held and not ends_fault(repair, value)
    repair.last, repair.held, repair.suspects = value, 0, 0
    for i in range(held):
        bridged = stored + (level - stored) * (i + 1) / (held + 1)
        mended = repair.values[i] - repair.origin if genuine else bridged
        _advance(state, model, raw, beats, marks, mended)
    _advance(state, model, raw, beats, marks, level)


@kernel
def _close(state: Record, model: Record, raw: Floats, beats: Rows, marks: Rows) -> int:
    """The signal has stopped: emit the beats still under way. Return where it stopped."""
    repair, filters = state.repair, state.filters
    end, stored = filters.samples, raw[filters.write_at - 1]
    for _ in range(repair.held):
        _advance(state, model, raw, beats, marks, stored)
    repair.last, repair.held, repair.suspects = math.nan, 0, 0
    _take_peak(state, end_peak(state.peaks, filters))
    review_peaks(state, True)
    while state.due != NEVER:
        emit_beat(state, model, raw, beats, marks, end)
    return end


@kernel
def _block(state: Record, marks: Rows, reason: int, time: float) -> None:
    """No signal has come since `time`; or, if the reason is READABLE, it comes again."""
    quality = state.rhythm.quality
    set_quality(quality, state.rhythm.outbox, marks, reason, quality.garbled, time)
    state.qrs.quiet_since = state.stillness.since = time
    state.qrs.count, state.last_sample = 0, -1
    if state.qrs.learning:
        state.qrs.learn_until = state.qrs.review_at = math.inf


@kernel
def _advance(
    state: Record, model: Record, raw: Floats, beats: Rows, marks: Rows, level: float
) -> None:
    filters = state.filters
    if store_sample(filters, raw, level):
        filter_tick(filters, raw)
        state.stillness.energy = max(state.stillness.energy, filters.energy)
        _take_peak(state, follow_energy(state.peaks, filters))
        if filters.tick >= state.qrs.review_at * filters.tick_rate:
            review_peaks(state, False)
        if filters.tick >= state.check_at:
            _check_signal(state, raw, marks)
    while filters.samples >= state.due:
        emit_beat(state, model, raw, beats, marks, filters.samples)


@kernel
def _take_peak(state: Record, height: float) -> None:
    if height > 0 and state.rhythm.quality.blocked == READABLE:
        add_peak(state.qrs, state.waiting, state.filters, state.peaks.top_tick, height)


@kernel
def _check_signal(state: Record, raw: Floats, marks: Rows) -> None:
    """The slow watch: on a still signal, on silence, and on an episode left open by a loss."""
    filters, rhythm, stillness = state.filters, state.rhythm, state.stillness
    state.check_at = filters.tick + round(CHECK_EVERY_S * filters.tick_rate)
    quality, now = rhythm.quality, filters.samples / filters.fs
    span = 0.0 if state.qrs.learning else state.qrs.span

    if quality.blocked != MISSING:
        height = math.sqrt(stillness.energy / filters.width)
        recent = raw[filters.write_at - filters.tap_count : filters.write_at]
        still = check_stillness(stillness, recent, height, span, now)
        if (still == READABLE) != (quality.blocked == READABLE):
            _block(state, marks, still, stillness.since)
    stillness.energy = 0.0
    scale_repair(state.repair, filters.fs, span, stillness.ripple)

    heard = max(rhythm.fused.last_time, quality.changed_at)
    if not is_lost(quality) and now - heard > RELEARN_S:
        set_quality(quality, rhythm.outbox, marks, READABLE, NO_BEATS, heard)
    if is_lost(quality):
        expire_episode(rhythm.episodes, rhythm.outbox, marks, now, readable_clock(quality, now))
