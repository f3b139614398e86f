"""Notices when nothing but a flat line, a rail or mains hum comes in."""

import math

from ..runtime import Level, Levels, Seconds, State, codes, kernel
from .low_pass import BATCH_S, FilteredSignal, smooth_at

LIVE, MISSING, FLAT, RAIL, HUM = codes(5)  # the states of the input

LONGEST_FLAT_S = 2.0  # the flat line between two beats at 25 bpm is shorter
HUM_LEAKAGE = 0.01  # the input is only hum if less than this share of its ripple passes the filters
RAIL_DISTANCE = 0.75  # in QRS amplitudes: a flat line this far from the baseline is at a rail
LARGEST_RIPPLE = 3  # in QRS amplitudes: a larger ripple counts as this much in the mean
# How far each check moves a running mean
RIPPLE_GAIN = 0.1
BASELINE_GAIN = 0.05


class FlatLine(State):
    since: Seconds  # when the input was last seen to be live
    no_ripple_at: Seconds  # the last check that found no ripple
    was_noisy: bool  # before the ripple last vanished, it had been there for LONGEST_FLAT_S
    ripple: Level  # the usual range of the input within the low-pass filter's length
    latest_ripple: Level  # the same, at the last check
    baseline: Level


@kernel
def restart_flat_line(flat: FlatLine, time: float) -> None:
    flat.since = time


@kernel
def check_flat_line(
    flat: FlatLine,
    signal: FilteredSignal,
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
    if _is_dropout(flat, signal, ripple, now):
        flat.since = min(flat.since, now - BATCH_S)
    elif now - flat.since < LONGEST_FLAT_S:
        return LIVE
    if ripple > 0:
        return HUM
    at_rail = qrs_amplitude > 0 and abs(high - flat.baseline) > RAIL_DISTANCE * qrs_amplitude
    return RAIL if at_rail else FLAT


@kernel
def _is_dropout(flat: FlatLine, signal: FilteredSignal, ripple: float, now: float) -> bool:
    """Whether a noisy input has repeated one value since the last check, as lost packets do.

    A simulator or a coarse converter does that between beats too, but it is never noisy for long.
    """
    if ripple == 0:
        if flat.latest_ripple > 0:
            flat.was_noisy = now - flat.no_ripple_at > LONGEST_FLAT_S
        flat.no_ripple_at = now
    flat.latest_ripple = ripple
    if not (ripple == 0 and flat.was_noisy):
        return False
    for at in range(signal.newest - round(BATCH_S * signal.rate), signal.newest):
        if smooth_at(signal, at) != smooth_at(signal, signal.newest):
            return False
    return True
