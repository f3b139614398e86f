"""Mends short faults in the input: missing samples, drops to zero, and spikes.

A doubtful sample is held back until the signal shows what it was. A fault is then replaced by
a straight line, and anything else is let through unchanged.
"""

import math

from .kernels import Floats, Record, kernel, layout

LONGEST_BRIDGE_S = 0.05
LONGEST_DROP_S, LONGEST_DROP_SAMPLES = 0.015, 6
LONGEST_SPIKE_S, LONGEST_SPIKE_SAMPLES = 0.01, 2
LARGEST_VALUE = 1e30  # fourth powers must stay finite
MOST_HELD = 64

# Sizes as multiples of the QRS span
SMALLEST_DROP = 0.2
SMALLEST_SPIKE = 1.5
STEEPEST_QRS_PER_S = 600.0

REPAIR = layout(
    last="f8",  # the newest good sample; NaN at the start and in a gap
    origin="f8",  # subtracted from every sample, so that no step marks the start or a gap
    spike="f8",  # the smallest jump that no heart makes
    drop="f8",
    held="i8",
    suspects="i8",  # how many of the held samples are not missing
    longest_bridge="i8",
    longest_drop="i8",
    longest_spike="i8",
    values=("f8", MOST_HELD),
)


def configure_repair(repair: Record, fs: float) -> None:
    repair.last, repair.spike = math.nan, LARGEST_VALUE
    repair.longest_bridge = round(LONGEST_BRIDGE_S * fs)
    repair.longest_drop = max(LONGEST_DROP_SAMPLES, round(LONGEST_DROP_S * fs))
    repair.longest_spike = max(LONGEST_SPIKE_SAMPLES, round(LONGEST_SPIKE_S * fs))


@kernel
def scale_repair(repair: Record, fs: float, span: float, ripple: float) -> None:
    """Set what counts as a fault from the size of the QRS (0 if unknown) and of the noise."""
    spike = span * max(SMALLEST_SPIKE, STEEPEST_QRS_PER_S / fs) + 2 * ripple
    repair.spike = min(spike, LARGEST_VALUE) if span > 0 else LARGEST_VALUE
    repair.drop = SMALLEST_DROP * span


@kernel
def is_missing(value: float) -> bool:
    return not abs(value) < LARGEST_VALUE


@kernel
def is_plain(repair: Record, value: float) -> bool:
    """The quick test that nearly every sample passes."""
    if value == 0:
        return abs(repair.last) <= repair.drop
    return abs(value - repair.last) < repair.spike


@kernel
def starts_fault(repair: Record, value: float, recent: Floats) -> bool:
    """Whether a sample may be the first of a drop or a spike. `recent` are those before it."""
    if abs(value - repair.last) >= repair.spike:
        return True
    steepest = 0.0
    for i in range(1, len(recent)):
        steepest = max(steepest, abs(recent[i] - recent[i - 1]))
    natural = repair.drop + steepest if repair.drop > 0 else 4 * steepest
    return value == 0 and abs(repair.last) > natural


@kernel
def continues_fault(repair: Record, value: float) -> bool:
    if repair.values[0] == 0:
        return value == 0 and repair.suspects < repair.longest_drop
    return repair.suspects < repair.longest_spike and not ends_fault(repair, value)


@kernel
def ends_fault(repair: Record, value: float) -> bool:
    """Whether the signal is back where it was before the held samples."""
    if repair.values[0] == 0:
        return value / repair.last > 0.3
    return abs(value - repair.last) < 0.3 * abs(repair.values[0] - repair.last)


@kernel
def hold(repair: Record, value: float) -> None:
    repair.values[repair.suspects] = value
    repair.suspects += 1
    repair.held += 1
