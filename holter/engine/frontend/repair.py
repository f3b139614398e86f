"""Mends short faults in the input: missing samples, drops to zero, and spikes.

A doubtful sample is held back until the signal shows what it was. A fault is then replaced by
a straight line, and anything else is let through unchanged. Samples come as *levels*: in single
precision, with an origin subtracted, so that a large offset costs no accuracy.
"""

import math
from typing import Annotated

from ..runtime import Count, Level, Levels, Ratio, State, kernel
from ..runtime.lanes import LANES, all_below, load

LONGEST_BRIDGE_S = 0.05
LONGEST_DROP_S, LONGEST_DROP_SAMPLES = 0.015, 6
LONGEST_SPIKE_S, LONGEST_SPIKE_SAMPLES = 0.01, 2
LARGEST_VALUE = 1e15  # sums of squares must stay finite
MOST_HELD = 64

# Sizes as multiples of the QRS amplitude
SMALLEST_DROP = 0.2
SMALLEST_SPIKE = 1.5
STEEPEST_QRS_PER_S = 600.0
# A fault is over once the signal is back by this share: of its value, or of the spike's height
RECOVERED = 0.3
DROP_OVER_SLOPE = 4  # before the first beat, a drop is this many times the latest steps


class Repair(State):
    last: Level  # the newest good sample; NaN at the start and in a gap
    zero: Level  # what an input of 0 comes as
    spike: Level  # the smallest jump that no heart makes
    drop: Level  # the smallest fall to zero that is suspect
    steepest: Ratio  # the largest step of a QRS from one sample to the next, in amplitudes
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
    levels: Annotated[Levels, MOST_HELD]  # of the suspects


def configure_repair(repair: Repair, fs: float) -> None:
    repair.last, repair.spike = math.nan, LARGEST_VALUE
    repair.steepest = max(SMALLEST_SPIKE, STEEPEST_QRS_PER_S / fs)
    repair.longest_bridge = round(LONGEST_BRIDGE_S * fs)
    repair.longest_drop = max(LONGEST_DROP_SAMPLES, round(LONGEST_DROP_S * fs))
    repair.longest_spike = max(LONGEST_SPIKE_SAMPLES, round(LONGEST_SPIKE_S * fs))


@kernel
def scale_repair(repair: Repair, qrs_amplitude: float, ripple: float) -> None:
    """Set what counts as a fault from the size of the QRS (0 if unknown) and of the noise."""
    spike = qrs_amplitude * repair.steepest + 2 * ripple
    repair.spike = min(spike, LARGEST_VALUE) if qrs_amplitude > 0 else LARGEST_VALUE
    repair.drop = SMALLEST_DROP * qrs_amplitude


@kernel
def is_missing(value: float) -> bool:
    return not abs(value) < LARGEST_VALUE


@kernel
def count_plain(repair: Repair, levels: Levels) -> int:
    """How many of the first levels need no second look. Nearly always, all of them."""
    if repair.held or not _is_plain(repair, repair.last, levels[0]):
        return 0
    count = 1
    while count < len(levels):
        group = min(count, len(levels) - LANES)  # the last group overlaps the one before
        if group > 0 and _are_plain(repair, levels, group):
            count = group + LANES
            continue
        for i in range(count, min(count + LANES, len(levels))):
            if not _is_plain(repair, levels[i - 1], levels[i]):
                return i
        count += LANES
    return len(levels)


@kernel
def _is_plain(repair: Repair, last: float, level: float) -> bool:
    dropped = level == repair.zero and abs(last - repair.zero) > repair.drop
    return abs(level - last) < repair.spike and not dropped


@kernel
def _are_plain(repair: Repair, levels: Levels, start: int) -> bool:
    """A quick test of sixteen levels that is a little stricter than `_is_plain`."""
    now = load(levels, start)
    step, value = now - load(levels, start - 1), now - repair.zero
    no_jump = all_below(step, repair.spike) & all_below(0 - step, repair.spike)
    return no_jump & all_below(0 - value * value, 0.0)


@kernel
def take_doubtful(repair: Repair, level: float, recent: Levels) -> None:
    """Hold a sample back, or release it with those held before it. `recent` precede them all."""
    if _continues_fault(repair, level) if repair.suspects else _starts_fault(repair, level, recent):
        repair.levels[repair.suspects] = level
        repair.suspects += 1
        repair.held += 1
        return
    genuine = repair.suspects == repair.held > 0 and not _ends_fault(repair, level)
    release(repair, repair.held + 1, recent[-1], level)
    repair.genuine = genuine
    repair.last = level


@kernel
def release(repair: Repair, count: int, first: float, last: float) -> None:
    """Give up the held samples as `count` levels on a line from just after `first` to `last`."""
    repair.line_from, repair.line_to = first, last
    repair.released, repair.served, repair.genuine = count, 0, False
    repair.held = repair.suspects = 0


@kernel
def serve_released(repair: Repair, levels: Levels) -> None:
    """Fill `levels` with the next of the released samples."""
    for i in range(len(levels)):
        left = repair.released - 1 - repair.served
        if repair.genuine and left:
            levels[i] = repair.levels[repair.served]
        else:
            drift = (repair.line_from - repair.line_to) * left / repair.released
            levels[i] = repair.line_to + drift
        repair.served += 1


@kernel
def shift_repair(repair: Repair, by: float) -> None:
    """The origin has moved: so does every level kept here."""
    repair.last -= by
    repair.line_from -= by
    repair.line_to -= by
    for i in range(MOST_HELD):
        repair.levels[i] -= by


@kernel
def _starts_fault(repair: Repair, level: float, recent: Levels) -> bool:
    if abs(level - repair.last) >= repair.spike:
        return True
    steepest = 0.0
    for i in range(1, len(recent)):
        steepest = max(steepest, abs(recent[i] - recent[i - 1]))
    natural = repair.drop + steepest if repair.drop > 0 else DROP_OVER_SLOPE * steepest
    return level == repair.zero and abs(repair.last - repair.zero) > natural


@kernel
def _continues_fault(repair: Repair, level: float) -> bool:
    if repair.levels[0] == repair.zero:
        return level == repair.zero and repair.suspects < repair.longest_drop
    return repair.suspects < repair.longest_spike and not _ends_fault(repair, level)


@kernel
def _ends_fault(repair: Repair, level: float) -> bool:
    """Whether the signal is back where it was before the held samples."""
    if repair.levels[0] == repair.zero:
        return (level - repair.zero) / (repair.last - repair.zero) > RECOVERED
    return abs(level - repair.last) < RECOVERED * abs(repair.levels[0] - repair.last)
