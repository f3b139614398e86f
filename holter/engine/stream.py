"""The path of samples through the engine, in steps that `entries` takes one at a time."""

import math

from .beats import NEVER
from .episodes import close_episode, expire_episode
from .filters import BATCH_S, filter_batch
from .kernels import Floats, Record, Rows, kernel
from .outbox import MISSING, NO_BEATS, READABLE
from .peaks import find_peak
from .qrs import RELEARN_S
from .quality import is_lost, readable_clock, set_quality
from .repair import count_plain, is_missing, release, scale_repair, serve_released, take_doubtful
from .stillness import check_stillness


@kernel
def fill_batch(state: Record, raw: Floats, marks: Rows, block: Floats) -> int:
    """Filter the next samples: released ones first. Return how many of the block's were taken."""
    repair, filters = state.repair, state.filters
    room = state.check_at - filters.samples  # a check may change what counts as a fault
    if repair.served < repair.released:
        levels = repair.levels[: min(room, serve_released(repair))]
        repair.served += filter_batch(filters, raw, levels, 0.0)
        state.from_block = False
        return 0
    count = count_plain(repair, block[:room])
    if count:
        count = filter_batch(filters, raw, block[:count], repair.origin)
        repair.last, state.from_block = block[count - 1], True
    else:
        count = _take_unusual(state, raw, marks, block[:room])
    state.taken += count
    return count


@kernel
def advance(state: Record) -> float:
    """Go through the batch up to the next deadline or peak. Return the peak's height, or 0."""
    filters = state.filters
    until = max(filters.samples + 1, min(filters.filtered, state.due, review_due(state)))
    height = find_peak(state.peaks, filters, state.qrs, until)
    unseen = filters.filtered - filters.samples if state.from_block else 0
    state.rhythm.outbox.decided = state.taken - 1 - unseen
    return height


@kernel
def review_due(state: Record) -> int:
    """The sample count at which the waiting peaks are next to be looked at."""
    tick = min(state.qrs.review_at * state.filters.tick_rate, 2.0**52)
    return (math.ceil(tick) + 1) * state.filters.stride


@kernel
def _take_unusual(state: Record, raw: Floats, marks: Rows, block: Floats) -> int:
    """Take a sample that is missing, doubtful, or the first after such. Return how many."""
    repair, filters, value = state.repair, state.filters, block[0]
    recent = raw[filters.write_at - 4 : filters.write_at]
    if is_missing(value) and state.rhythm.quality.blocked == MISSING:
        count = 1  # a gap is filled up to the next check at once
        while count < len(block) and is_missing(block[count]):
            count += 1
        release(repair, count, recent[-1], recent[-1])
        return count

    state.rhythm.outbox.decided = state.taken
    if is_missing(value):
        repair.held += 1
        if repair.held - repair.suspects > repair.longest_bridge:
            stop_signal(state, raw)
        return 1
    if math.isnan(repair.last):
        repair.origin = value - recent[-1]
        _block(state, marks, READABLE, filters.samples / filters.fs)
    take_doubtful(repair, value, recent)
    return 1


@kernel
def stop_signal(state: Record, raw: Floats) -> None:
    """The signal has stopped: hold its last level, to bring the last beat out of the filters."""
    repair, level = state.repair, raw[state.filters.write_at - 1]
    state.stopped_at = state.filters.samples
    release(repair, max(repair.held, repair.longest_bridge + 1), level, level)
    repair.last = math.nan


@kernel
def report_stop(state: Record, marks: Rows) -> None:
    """The last beats are out, so say why the signal stopped."""
    if state.ended:
        close_episode(state.rhythm.episodes, state.rhythm.outbox, marks)
        state.qrs.review_at = math.inf
    else:
        _block(state, marks, MISSING, state.stopped_at / state.filters.fs)
    state.stopped_at = NEVER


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
def check_signal(state: Record, raw: Floats, marks: Rows) -> None:
    """The slow watch: on a still signal, on silence, and on an episode left open by a loss."""
    filters, rhythm, stillness = state.filters, state.rhythm, state.stillness
    state.check_at = filters.samples + round(BATCH_S * filters.tick_rate) * filters.stride
    quality, now = rhythm.quality, filters.samples / filters.fs
    span = 0.0 if state.qrs.learning else state.qrs.span

    if quality.blocked != MISSING:
        height = math.sqrt(state.peaks.highest / filters.width)
        recent = raw[filters.write_at - filters.tap_count : filters.write_at]
        still = check_stillness(stillness, recent, height, span, now)
        if (still == READABLE) != (quality.blocked == READABLE):
            _block(state, marks, still, stillness.since)
    state.peaks.highest = 0.0
    scale_repair(state.repair, filters.fs, span, stillness.ripple)

    heard = max(rhythm.fused.last_time, quality.changed_at)
    if not is_lost(quality) and now - heard > RELEARN_S:
        set_quality(quality, rhythm.outbox, marks, READABLE, NO_BEATS, heard)
    if is_lost(quality):
        expire_episode(rhythm.episodes, rhythm.outbox, marks, now, readable_clock(quality, now))
