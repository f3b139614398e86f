"""Mends short faults in the input: missing samples, drops to zero, and spikes.

A suspect sample is held back until the signal shows what it was. A fault is then replaced by
a straight line, and anything else is let through unchanged. Samples come as *levels*: in single
precision, with an origin subtracted, so that a large offset costs no accuracy.
"""

import math
from typing import Annotated

from ..runtime import Count, Level, Levels, Ratio, State, kernel
from ..runtime.lanes import LANES, all_below, load

LONGEST_BRIDGE_S = 0.05  # of missing samples
# The longest drop to zero and the longest spike. Of the time and the count, the longer applies.
LONGEST_DROP_S = 0.015
LONGEST_DROP_SAMPLES = 6
LONGEST_SPIKE_S = 0.01
LONGEST_SPIKE_SAMPLES = 2
LARGEST_VALUE = 1e15  # a larger sample counts as missing, since sums of squares must stay finite
MOST_HELD = 64  # samples: enough for LONGEST_DROP_S at the highest rate

# Sizes as multiples of the QRS amplitude
SMALLEST_DROP = 0.2
SMALLEST_SPIKE = 1.5
STEEPEST_QRS_PER_S = 600.0
# A drop is over once the signal is back above this share of its value, and a spike once the signal
# is within this share of the spike's height.
FAULT_END_SHARE = 0.3
DROP_OVER_SLOPE = 4  # before the first beat, a drop must be this many times the latest steps


class Repair(State):
    last: Level  # the newest good sample; NaN at the start and in a gap
    zero: Level  # the level of an input of 0
    spike: Level  # the smallest jump that no heart makes
    drop: Level  # the smallest fall to zero that is suspect
    steepest: Ratio  # the largest step of a QRS from one sample to the next, in amplitudes
    # In samples
    longest_bridge: Count
    longest_drop: Count
    longest_spike: Count
    held: Count  # samples that are held back
    suspects: Count  # how many of the held samples are not missing
    released: Count  # samples that were last let go
    stored: Count  # how many of the released samples have been stored for the filter
    genuine: bool  # whether the released samples were no fault after all
    # The ends of the line that replaces a fault
    line_from: Level
    line_to: Level
    levels: Annotated[Levels, MOST_HELD]  # of the suspects


def configure_repair(repair: Repair, fs: float) -> None:
    repair.last = math.nan
    repair.spike = LARGEST_VALUE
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
def count_good(repair: Repair, levels: Levels, in_lanes: bool) -> int:
    """How many of the first levels are not suspect. Nearly always, all of them are."""
    if repair.held or not _is_good(repair, repair.last, levels[0]):
        return 0
    count = 1
    while count < len(levels):
        group = min(count, len(levels) - LANES)  # the last group overlaps the one before
        if in_lanes and group > 0 and _are_good(repair, levels, group):
            count = group + LANES
            continue
        for i in range(count, min(count + LANES, len(levels))):
            if not _is_good(repair, levels[i - 1], levels[i]):
                return i
        count += LANES
    return len(levels)


@kernel
def _is_good(repair: Repair, last: float, level: float) -> bool:
    dropped = level == repair.zero and abs(last - repair.zero) > repair.drop
    return abs(level - last) < repair.spike and not dropped


@kernel
def _are_good(repair: Repair, levels: Levels, start: int) -> bool:
    """A quick test of sixteen levels that is a little stricter than `_is_good`."""
    group = load(levels, start)
    step = group - load(levels, start - 1)
    value = group - repair.zero
    no_jump = all_below(step, repair.spike) & all_below(0 - step, repair.spike)
    no_zero = all_below(0 - value * value, 0.0)
    return no_jump & no_zero


@kernel
def take_suspect(repair: Repair, level: float, recent: Levels) -> None:
    """Hold a sample back, or release it with those held before it. `recent` precede them all."""
    if repair.suspects:
        suspect = _continues_fault(repair, level)
    else:
        suspect = _starts_fault(repair, level, recent)
    if suspect:
        repair.levels[repair.suspects] = level
        repair.suspects += 1
        repair.held += 1
        return
    none_missing = repair.suspects == repair.held
    genuine = repair.held > 0 and none_missing and not _ends_fault(repair, level)
    release(repair, repair.held + 1, recent[-1], level)
    repair.genuine = genuine
    repair.last = level


@kernel
def release(repair: Repair, count: int, first: float, last: float) -> None:
    """Give up the held samples as `count` levels on a line from just after `first` to `last`."""
    repair.line_from, repair.line_to = first, last
    repair.released = count
    repair.stored = 0
    repair.genuine = False
    repair.held = repair.suspects = 0


@kernel
def store_released(repair: Repair, levels: Levels) -> None:
    """Fill `levels` with the next of the released samples."""
    for i in range(len(levels)):
        left = repair.released - 1 - repair.stored
        if repair.genuine and left:
            levels[i] = repair.levels[repair.stored]
        else:
            drift = (repair.line_from - repair.line_to) * left / repair.released
            levels[i] = repair.line_to + drift
        repair.stored += 1


@kernel
def shift_repair(repair: Repair, by: float) -> None:
    """The origin has moved: so does every level kept here."""
    if not math.isnan(repair.last):
        repair.last -= by
    repair.line_from -= by
    repair.line_to -= by
    for i in range(MOST_HELD):
        repair.levels[i] -= by


@kernel
def _starts_fault(repair: Repair, level: float, recent: Levels) -> bool:
    if math.isnan(repair.last):
        return False
    if abs(level - repair.last) >= repair.spike:
        return True
    steepest = 0.0
    for i in range(1, len(recent)):
        steepest = max(steepest, abs(recent[i] - recent[i - 1]))
    least_drop = repair.drop + steepest if repair.drop > 0 else DROP_OVER_SLOPE * steepest
    return level == repair.zero and abs(repair.last - repair.zero) > least_drop


@kernel
def _continues_fault(repair: Repair, level: float) -> bool:
    if repair.levels[0] == repair.zero:
        return level == repair.zero and repair.suspects < repair.longest_drop
    return repair.suspects < repair.longest_spike and not _ends_fault(repair, level)


@kernel
def _ends_fault(repair: Repair, level: float) -> bool:
    """Whether the signal is back where it was before the held samples."""
    if repair.levels[0] == repair.zero:
        return (level - repair.zero) / (repair.last - repair.zero) > FAULT_END_SHARE
    return abs(level - repair.last) < FAULT_END_SHARE * abs(repair.levels[0] - repair.last)
