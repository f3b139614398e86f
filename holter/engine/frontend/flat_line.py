"""Notices when nothing but a flat line, a rail or mains hum comes in."""

import math

from ..runtime import Level, Levels, Seconds, State, codes, kernel

LIVE, MISSING, FLAT, RAIL, HUM = codes(5)  # the states of the input

LONGEST_FLAT_S = 2.0  # the flat line between two beats at 25 bpm is shorter
# An input that has shown noise for LONGEST_FLAT_S, and then repeats one value, has lost samples.
LONGEST_DROPOUT_S = 0.2
HUM_LEAKAGE = 0.01  # the input is only hum if less than this share of its ripple passes the filters
RAIL_DISTANCE = 0.75  # in QRS amplitudes: a flat line this far from the baseline is at a rail
LARGEST_RIPPLE = 3  # in QRS amplitudes: a larger ripple counts as this much in the mean
# How far each check moves a running mean
RIPPLE_GAIN = 0.1
BASELINE_GAIN = 0.05


class FlatLine(State):
    since: Seconds  # when the input was last seen to be live
    still_at: Seconds  # when it last repeated one value
    was_noisy: bool  # whether, before it began to do so, it never had for LONGEST_FLAT_S
    ripple: Level  # the usual range of the input within the low-pass filter's length
    latest_ripple: Level  # the same, at the last check
    baseline: Level


@kernel
def restart_flat_line(flat: FlatLine, time: float) -> None:
    flat.since = time


@kernel
def check_flat_line(
    flat: FlatLine,
    recent: Levels,
    highest: float,
    qrs_amplitude: float,
    most_ripple: float,
    now: float,
) -> int:
    """Return FLAT, RAIL, HUM or LIVE.

    `recent` are the newest input samples, and `highest` is the filters' highest output since the
    last check. A ripple above `most_ripple` is hum, even if some noise passes the filters.
    """
    low, high = math.inf, -math.inf
    for i in range(len(recent)):
        low, high = min(low, recent[i]), max(high, recent[i])
    ripple = high - low
    flat.ripple += RIPPLE_GAIN * (min(ripple, LARGEST_RIPPLE * qrs_amplitude) - flat.ripple)
    if highest > HUM_LEAKAGE * ripple and ripple <= most_ripple:
        flat.since = now
        flat.baseline += BASELINE_GAIN * (high - flat.baseline)
    if ripple == 0:
        if flat.latest_ripple > 0:
            flat.was_noisy = now - flat.still_at > LONGEST_FLAT_S
        flat.still_at = now
    flat.latest_ripple = ripple
    is_dropout = ripple == 0 and flat.was_noisy
    if now - flat.since < (LONGEST_DROPOUT_S if is_dropout else LONGEST_FLAT_S):
        return LIVE
    if ripple > 0:
        return HUM
    at_rail = qrs_amplitude > 0 and abs(high - flat.baseline) > RAIL_DISTANCE * qrs_amplitude
    return RAIL if at_rail else FLAT
