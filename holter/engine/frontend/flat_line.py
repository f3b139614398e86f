"""Notices when nothing but a flat line, a rail or mains hum comes in."""

import math

from ..runtime import Level, Levels, Seconds, State, codes, kernel

LIVE, MISSING, FLAT, RAIL, HUM = codes(5)  # what the input is

LONGEST_FLAT_S = 2.0  # the line between two beats at 25 bpm is shorter
HUM_ONLY = 0.01  # what passes the filters, as a share of the input's ripple
# In QRS amplitudes
RAIL_DISTANCE = 0.75  # from the baseline
LARGEST_RIPPLE = 3
# How far each check moves a running mean
RIPPLE_GAIN, BASELINE_GAIN = 0.1, 0.05


class FlatLine(State):
    since: Seconds
    ripple: Level  # the usual range of the input within the low-pass filter's length
    baseline: Level


@kernel
def check_flat_line(
    flat: FlatLine, recent: Levels, passed: float, qrs_amplitude: float, new_hum: float, now: float
) -> int:
    """Return FLAT, RAIL, HUM or LIVE.

    `recent` are the newest input samples, and `passed` the most that has come through the
    filters since the last check. A ripple above `new_hum` is hum, although some noise passes.
    """
    low, high = math.inf, -math.inf
    for i in range(len(recent)):
        low, high = min(low, recent[i]), max(high, recent[i])
    ripple = high - low
    flat.ripple += RIPPLE_GAIN * (min(ripple, LARGEST_RIPPLE * qrs_amplitude) - flat.ripple)
    if passed > HUM_ONLY * ripple and ripple <= new_hum:
        flat.since = now
        flat.baseline += BASELINE_GAIN * (high - flat.baseline)
    if now - flat.since < LONGEST_FLAT_S:
        return LIVE
    if ripple > 0:
        return HUM
    return RAIL if abs(high - flat.baseline) > RAIL_DISTANCE * qrs_amplitude > 0 else FLAT
