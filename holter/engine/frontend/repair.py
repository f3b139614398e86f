"""Mends short faults in the input: missing samples, drops to zero, and spikes.

A doubtful sample is held back until the signal shows what it was. A fault is then replaced by
a straight line, and anything else is let through unchanged.
"""

import math
from typing import Annotated

from ..runtime import Count, Double, Doubles, Level, Levels, State, kernel
from ..runtime.lanes import LANES, all_below, load

LONGEST_BRIDGE_S = 0.05
LONGEST_DROP_S, LONGEST_DROP_SAMPLES = 0.015, 6
LONGEST_SPIKE_S, LONGEST_SPIKE_SAMPLES = 0.01, 2
LARGEST_VALUE = 1e30  # fourth powers must stay finite
MOST_HELD = 64

# Sizes as multiples of the QRS amplitude
SMALLEST_DROP = 0.2
SMALLEST_SPIKE = 1.5
STEEPEST_QRS_PER_S = 600.0
# A fault is over once the signal is back by this share: of its level, or of the spike's height
RECOVERED = 0.3
DROP_OVER_SLOPE = 4  # before the first beat, a drop is this many times the latest steps


class Repair(State):
    last: Double  # the newest good sample; NaN at the start and in a gap
    origin: Double  # subtracted from every sample, so that no step marks the start or a gap
    spike: Level  # the smallest jump that no heart makes
    drop: Level  # the smallest fall to zero that is suspect
    # In samples
    longest_bridge: Count
    longest_drop: Count
    longest_spike: Count
    held: Count
    suspects: Count  # how many of the held samples are not missing
    released: Count
    served: Count  # how many of the released samples have been filtered
    genuine: bool  # whether the released samples were no fault after all
    line_from: Level
    line_to: Level
    values: Annotated[Doubles, MOST_HELD]
    levels: Annotated[Levels, LANES]


def configure_repair(repair: Repair, fs: float) -> None:
    repair.last, repair.spike = math.nan, LARGEST_VALUE
    repair.longest_bridge = round(LONGEST_BRIDGE_S * fs)
    repair.longest_drop = max(LONGEST_DROP_SAMPLES, round(LONGEST_DROP_S * fs))
    repair.longest_spike = max(LONGEST_SPIKE_SAMPLES, round(LONGEST_SPIKE_S * fs))


@kernel
def scale_repair(repair: Repair, fs: float, qrs_amplitude: float, ripple: float) -> None:
    """Set what counts as a fault from the size of the QRS (0 if unknown) and of the noise."""
    spike = qrs_amplitude * max(SMALLEST_SPIKE, STEEPEST_QRS_PER_S / fs) + 2 * ripple
    repair.spike = min(spike, LARGEST_VALUE) if qrs_amplitude > 0 else LARGEST_VALUE
    repair.drop = SMALLEST_DROP * qrs_amplitude


@kernel
def is_missing(value: float) -> bool:
    return not abs(value) < LARGEST_VALUE


@kernel
def count_plain(repair: Repair, values: Doubles) -> int:
    """How many of the first values need no second look. Nearly always, all of them."""
    if repair.held or not _is_plain(repair, repair.last, values[0]):
        return 0
    count = 1
    while count < len(values):
        group = min(count, len(values) - LANES)  # the last group overlaps the one before
        if group > 0 and _are_plain(repair, values, group):
            count = group + LANES
            continue
        for i in range(count, min(count + LANES, len(values))):
            if not _is_plain(repair, values[i - 1], values[i]):
                return i
        count += LANES
    return len(values)


@kernel
def _is_plain(repair: Repair, last: float, value: float) -> bool:
    return abs(value - last) < repair.spike and not (value == 0 and abs(last) > repair.drop)


@kernel
def _are_plain(repair: Repair, values: Doubles, start: int) -> bool:
    """A quick test of sixteen values that is a little stricter than `_is_plain`."""
    now = load(values, start)
    step = now - load(values, start - 1)
    no_jump = all_below(step, repair.spike) & all_below(0 - step, repair.spike)
    return no_jump & all_below(0 - now * now, 0.0)


@kernel
def take_doubtful(repair: Repair, value: float, recent: Levels) -> None:
    """Hold a sample back, or release it with those held before it. `recent` precede them all."""
    if _continues_fault(repair, value) if repair.suspects else _starts_fault(repair, value, recent):
        repair.values[repair.suspects] = value
        repair.suspects += 1
        repair.held += 1
        return
    genuine = repair.suspects == repair.held > 0 and not _ends_fault(repair, value)
    release(repair, repair.held + 1, recent[-1], value - repair.origin)
    repair.genuine = genuine
    repair.last = value


@kernel
def release(repair: Repair, count: int, first: float, last: float) -> None:
    """Give up the held samples as `count` levels on a line from just after `first` to `last`."""
    repair.line_from, repair.line_to = first, last
    repair.released, repair.served, repair.genuine = count, 0, False
    repair.held = repair.suspects = 0


@kernel
def serve_released(repair: Repair) -> int:
    """Put the next of the released levels in `repair.levels`, and return how many."""
    count = min(repair.released - repair.served, len(repair.levels))
    for i in range(count):
        left = repair.released - 1 - (repair.served + i)
        if repair.genuine and left:
            repair.levels[i] = repair.values[repair.served + i] - repair.origin
        else:
            drift = (repair.line_from - repair.line_to) * left / repair.released
            repair.levels[i] = repair.line_to + drift
    return count


@kernel
def _starts_fault(repair: Repair, value: float, recent: Levels) -> bool:
    if abs(value - repair.last) >= repair.spike:
        return True
    steepest = 0.0
    for i in range(1, len(recent)):
        steepest = max(steepest, abs(recent[i] - recent[i - 1]))
    natural = repair.drop + steepest if repair.drop > 0 else DROP_OVER_SLOPE * steepest
    return value == 0 and abs(repair.last) > natural


@kernel
def _continues_fault(repair: Repair, value: float) -> bool:
    if repair.values[0] == 0:
        return value == 0 and repair.suspects < repair.longest_drop
    return repair.suspects < repair.longest_spike and not _ends_fault(repair, value)


@kernel
def _ends_fault(repair: Repair, value: float) -> bool:
    """Whether the signal is back where it was before the held samples."""
    if repair.values[0] == 0:
        return value / repair.last > RECOVERED
    return abs(value - repair.last) < RECOVERED * abs(repair.values[0] - repair.last)
