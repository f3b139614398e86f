"""The front end as a whole: takes samples in, a batch at a time, and stores them repaired.

When samples are missing for longer than `repair` can bridge, the signal *stops*. Its last level is
then held until the last beats have come out, and after that it is *in a gap* until it resumes.
"""

import math

import numpy as np

from ..runtime import Double, Doubles, Levels, State, Total, kernel, single
from ..runtime.arrays import prefetch
from ..runtime.lanes import LANES, load, store
from .band_pass import configure_band_pass
from .flat_line import MISSING, FlatLine, check_flat_line
from .low_pass import (
    BATCH_S,
    FilteredSignal,
    configure_low_pass,
    make_room,
    shift_rings,
    store_batch,
)
from .repair import (
    Repair,
    configure_repair,
    count_good,
    is_missing,
    release,
    scale_repair,
    shift_repair,
    store_released,
    take_suspect,
)

NEVER = 2**62  # a sample count that is never reached
DOUBLE_BYTES = 8
VALUES_IN_CACHE_LINE = 8
RECENT_SAMPLES = 4  # repair takes the signal's slope from this many
# In multiples of the signal's size. At this offset, single precision keeps ten bits of the signal.
LARGEST_OFFSET = 2.0**14


class Frontend(State):
    origin: Double  # subtracted from every sample, so that no step marks the start or a gap
    origin_is_single: bool  # so that a chip, whose samples are singles, needs no doubles for them
    taken: Total  # all input samples, including those that repair holds back
    from_block: bool  # whether the batch came straight from the input, or had been held back
    in_gap: bool
    resumed: bool  # the first sample after a gap has just come
    ended: bool  # the stream has been flushed
    stopped_at: Total  # where the signal stopped, until its last beats are out; else NEVER
    check_at: Total  # the sample count at which the signal is next checked
    repair: Repair
    flat_line: FlatLine
    signal: FilteredSignal


def configure_frontend(frontend: Frontend, fs: float) -> Levels:
    """Return the ring for the raw samples."""
    raw = configure_low_pass(frontend.signal, fs)
    configure_band_pass(frontend.signal)
    configure_repair(frontend.repair, fs)
    frontend.stopped_at = NEVER
    frontend.check_at = frontend.signal.stride
    return raw


@kernel
def has_backlog(frontend: Frontend) -> bool:
    """Whether samples already taken are still waiting for the detector."""
    repair, signal = frontend.repair, frontend.signal
    return signal.samples < signal.filtered or repair.stored < repair.released


@kernel
def has_stopped(frontend: Frontend) -> bool:
    """Whether the signal has stopped, and its last sample has come through the filters."""
    return frontend.stopped_at != NEVER and not has_backlog(frontend)


@kernel
def take_samples(frontend: Frontend, raw: Levels, block: Doubles, step: int, length: int) -> int:
    """Store the next batch: released samples first. Return how many of the block's were taken.

    The block holds `length` samples of this lead, `step` values apart.
    """
    repair, signal = frontend.repair, frontend.signal
    room = frontend.check_at - signal.samples  # a check may change what counts as a fault
    if repair.stored < repair.released:
        count = make_room(signal, raw, min(room, repair.released - repair.stored))
        store_released(repair, raw[signal.write_at : signal.write_at + count])
        store_batch(signal, count)
        frontend.from_block = False
        return 0
    # While samples are held back, or missing, they must be taken one at a time.
    in_bulk = not (repair.held or math.isnan(repair.last))
    count = make_room(signal, raw, min(room, length) if in_bulk else 1)
    levels = raw[signal.write_at : signal.write_at + count]
    if frontend.origin_is_single:
        _subtract_origin(block, step, single(frontend.origin), levels)
    else:
        _subtract_origin(block, step, frontend.origin, levels)
    count = count_good(repair, levels, _is_from_python(block))
    frontend.from_block = count > 0
    if count:
        store_batch(signal, count)
        repair.last = levels[count - 1]
    else:
        count = _take_unusual(frontend, raw, block, step, min(room, length))
    frontend.taken += count
    return count


@kernel
def _is_from_python(block: Doubles) -> bool:
    """A chip's samples are singles. It has no vector unit, so plain loops are quicker there."""
    return block.itemsize == DOUBLE_BYTES


@kernel
def _subtract_origin(block: Doubles, step: int, origin: float, levels: Levels) -> None:
    taken = len(levels) * step
    for i in range(taken, 2 * taken, VALUES_IN_CACHE_LINE):  # The next batch lies in slow memory.
        prefetch(block, i)
    in_lanes = step == 1 and _is_from_python(block)  # Lanes of singles would round the origin.
    whole = len(levels) - len(levels) % LANES if in_lanes else 0
    for i in range(0, whole, LANES):
        store(levels, i, load(block, i) - origin)
    for i in range(whole, len(levels)):
        levels[i] = block[i * step] - origin


@kernel
def _take_unusual(frontend: Frontend, raw: Levels, block: Doubles, step: int, length: int) -> int:
    """Take a sample that is missing or suspect, or follows one. Return how many were taken."""
    repair, signal, value = frontend.repair, frontend.signal, block[0]
    recent = raw[signal.write_at - RECENT_SAMPLES : signal.write_at]
    if is_missing(value) and frontend.in_gap:
        count = 1  # a gap is filled up to the next check at once
        while count < length and is_missing(block[count * step]):
            count += 1
        release(repair, count, recent[-1], recent[-1])
        return count
    if is_missing(value):
        repair.held += 1
        if repair.held - repair.suspects > repair.longest_bridge:
            _stop_signal(frontend, raw)
        return 1
    if math.isnan(repair.last):
        _move_origin(frontend, raw, np.float64(value))
        frontend.in_gap = False
        frontend.resumed = True
    take_suspect(repair, single(value - frontend.origin), recent)
    return 1


@kernel
def _move_origin(frontend: Frontend, raw: Levels, origin: float) -> None:
    """Set the origin, and shift every level that is kept so that the newest is 0."""
    level = raw[frontend.signal.write_at - 1]
    frontend.origin, frontend.origin_is_single = origin, single(origin) == origin
    frontend.repair.zero = -origin
    shift_rings(frontend.signal, raw, level)
    shift_repair(frontend.repair, level)
    frontend.flat_line.baseline -= level


@kernel
def _follow_offset(frontend: Frontend, raw: Levels, size: float) -> None:
    """Move the origin if the signal has drifted so far that single precision would lose detail."""
    level = raw[frontend.signal.write_at - 1]
    if abs(level) > LARGEST_OFFSET * size > 0 and not frontend.repair.held:
        _move_origin(frontend, raw, frontend.origin + level)


@kernel
def _stop_signal(frontend: Frontend, raw: Levels) -> None:
    """The signal has stopped: hold its last level, to bring the last beat out of the filters."""
    repair, level = frontend.repair, raw[frontend.signal.write_at - 1]
    frontend.stopped_at = frontend.signal.samples
    release(repair, max(repair.held, repair.longest_bridge + 1), level, level)
    repair.last = math.nan


@kernel
def end_input(frontend: Frontend, raw: Levels) -> None:
    """No more samples will come."""
    frontend.ended = True
    _stop_signal(frontend, raw)


@kernel
def finish_stop(frontend: Frontend) -> float:
    """The last beats before a stop are out, so any gap begins. Return the time of the stop."""
    time = frontend.stopped_at / frontend.signal.fs
    frontend.stopped_at = NEVER
    frontend.in_gap |= not frontend.ended
    return time


@kernel
def pop_resumed(frontend: Frontend) -> bool:
    """Whether the signal has come back after a gap. This is true once for each gap."""
    resumed = frontend.resumed
    frontend.resumed = False
    return resumed


@kernel
def newest_needed(frontend: Frontend) -> int:
    """The newest input sample that the detector's work so far depends on."""
    signal = frontend.signal
    return frontend.taken - 1 - (signal.filtered - signal.samples if frontend.from_block else 0)


@kernel
def check_input(
    frontend: Frontend,
    raw: Levels,
    highest: float,
    qrs_amplitude: float,
    most_ripple: float,
    now: float,
) -> int:
    """Do the periodic check, and return the input's state. See `check_flat_line` for arguments."""
    signal, flat_line = frontend.signal, frontend.flat_line
    frontend.check_at = signal.samples + round(BATCH_S * signal.rate) * signal.stride
    fault = MISSING
    if not frontend.in_gap:
        recent = raw[signal.write_at - signal.tap_count : signal.write_at]
        fault = check_flat_line(flat_line, signal, recent, highest, qrs_amplitude, most_ripple, now)
        _follow_offset(frontend, raw, highest)
    scale_repair(frontend.repair, qrs_amplitude, flat_line.ripple)
    return fault
