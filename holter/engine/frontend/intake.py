"""The front end as a whole: takes samples in a batch at a time, mended, with gaps filled."""

import math

from ..runtime import Double, Doubles, Levels, State, Total, kernel, single
from ..runtime.lanes import LANES, load, store
from .band_pass import configure_band_pass
from .flat_line import FlatLine
from .low_pass import BATCH_S, Signal, configure_low_pass, make_room, shift_rings, store_batch
from .repair import (
    Repair,
    configure_repair,
    count_plain,
    is_missing,
    release,
    serve_released,
    shift_repair,
    take_doubtful,
)

NEVER = 2**62  # a sample count
RECENT_SAMPLES = 4  # that repair takes the signal's slope from
FARTHEST = 2.0**14  # from the origin, in sizes of the signal: ten bits of it are left there


class Frontend(State):
    origin: Double  # subtracted from every sample, so that no step marks the start or a gap
    taken: Total  # samples, with those held back
    from_block: bool  # whether the batch came straight from the input, or had been held back
    in_gap: bool
    resumed: bool  # the first sample after a gap has just come
    ended: bool
    stopped_at: Total  # where the signal stopped, until its last beats are out; else NEVER
    check_at: Total  # the sample count at which the signal is next checked
    repair: Repair
    flat_line: FlatLine
    signal: Signal


def configure_frontend(frontend: Frontend, fs: float) -> Levels:
    """Return the ring for the raw samples."""
    raw = configure_low_pass(frontend.signal, fs)
    configure_band_pass(frontend.signal)
    configure_repair(frontend.repair, fs)
    frontend.stopped_at, frontend.check_at = NEVER, frontend.signal.stride
    return raw


@kernel
def has_backlog(frontend: Frontend) -> bool:
    """Whether samples already taken are still to be gone through."""
    repair, signal = frontend.repair, frontend.signal
    return signal.samples < signal.filtered or repair.served < repair.released


@kernel
def has_stopped(frontend: Frontend) -> bool:
    """Whether the signal has stopped, and its last sample has come through the filters."""
    return frontend.stopped_at != NEVER and not has_backlog(frontend)


@kernel
def take_samples(frontend: Frontend, raw: Levels, block: Doubles) -> int:
    """Store the next batch: released samples first. Return how many of the block's were taken."""
    repair, signal = frontend.repair, frontend.signal
    room = frontend.check_at - signal.samples  # a check may change what counts as a fault
    if repair.served < repair.released:
        count = make_room(signal, raw, min(room, repair.released - repair.served))
        serve_released(repair, raw[signal.write_at : signal.write_at + count])
        store_batch(signal, count)
        frontend.from_block = False
        return 0
    # While samples are held back, or missing, the next is sure to need a second look.
    usual = not (repair.held or math.isnan(repair.last))
    count = make_room(signal, raw, min(room, len(block)) if usual else 1)
    levels = raw[signal.write_at : signal.write_at + count]
    _subtract_origin(block, frontend.origin, levels)
    count = count_plain(repair, levels)
    frontend.from_block = count > 0
    if count:
        store_batch(signal, count)
        repair.last = levels[count - 1]
    else:
        count = _take_unusual(frontend, raw, block[:room])
    frontend.taken += count
    return count


@kernel
def _subtract_origin(block: Doubles, origin: float, levels: Levels) -> None:
    whole = len(levels) - len(levels) % LANES
    for i in range(0, whole, LANES):
        store(levels, i, load(block, i) - origin)
    for i in range(whole, len(levels)):
        levels[i] = block[i] - origin


@kernel
def _take_unusual(frontend: Frontend, raw: Levels, block: Doubles) -> int:
    """Take a sample that is missing, doubtful, or the first after such. Return how many."""
    repair, signal, value = frontend.repair, frontend.signal, block[0]
    recent = raw[signal.write_at - RECENT_SAMPLES : signal.write_at]
    if is_missing(value) and frontend.in_gap:
        count = 1  # a gap is filled up to the next check at once
        while count < len(block) and is_missing(block[count]):
            count += 1
        release(repair, count, recent[-1], recent[-1])
        return count
    if is_missing(value):
        repair.held += 1
        if repair.held - repair.suspects > repair.longest_bridge:
            stop_signal(frontend, raw)
        return 1
    if math.isnan(repair.last):
        _set_origin(frontend, value - recent[-1])
        frontend.in_gap, frontend.resumed = False, True
    take_doubtful(repair, single(value - frontend.origin), recent)
    return 1


@kernel
def _set_origin(frontend: Frontend, origin: float) -> None:
    frontend.origin, frontend.repair.zero = origin, -origin


@kernel
def follow_offset(frontend: Frontend, raw: Levels, size: float) -> None:
    """Move the origin to a signal that has gone so far that single precision would blur it."""
    level = raw[frontend.signal.write_at - 1]
    if abs(level) > FARTHEST * size > 0 and not frontend.repair.held:
        _set_origin(frontend, frontend.origin + level)
        shift_rings(frontend.signal, raw, level)
        shift_repair(frontend.repair, level)
        frontend.flat_line.baseline -= level


@kernel
def stop_signal(frontend: Frontend, raw: Levels) -> None:
    """The signal has stopped: hold its last level, to bring the last beat out of the filters."""
    repair, level = frontend.repair, raw[frontend.signal.write_at - 1]
    frontend.stopped_at = frontend.signal.samples
    release(repair, max(repair.held, repair.longest_bridge + 1), level, level)
    repair.last = math.nan


@kernel
def newest_needed(frontend: Frontend) -> int:
    """The newest input sample that the signal gone through so far depends on."""
    signal = frontend.signal
    return frontend.taken - 1 - (signal.filtered - signal.samples if frontend.from_block else 0)


@kernel
def schedule_check(frontend: Frontend) -> None:
    signal = frontend.signal
    frontend.check_at = signal.samples + round(BATCH_S * signal.rate) * signal.stride
