"""What the rhythm network is told about each RR interval."""

import math

from .irregularity import measure_irregularity
from .kernels import Floats, Record, kernel, layout

# The order of the inputs, and the groups that the model card leaves out in turn
RHYTHM_EVIDENCE = (
    *("rate", "change", "change", "change", "change", "change", "compensation"),
    *("repeats", "repeats", "repeats", "repeats", "rmssd", "tpr", "entropy"),
)
RATE, CHANGE, NEAREST = 0, 1, 7
WINDOW = 8
HISTORY = 16
SAME_INTERVAL = 0.03  # in log RR

LOG_INTERVALS = layout(count="i8", recent=("f4", HISTORY + 2))  # the newest first


@kernel
def describe_interval(logs: Record, intervals: Record, beat: Record, inputs: Floats) -> None:
    """Fill `inputs` for the newest interval, which `intervals` already holds."""
    recent, now = logs.recent, math.log(min(max(beat.rr, 0.2), 3.0))
    for i in range(HISTORY + 1, 0, -1):
        recent[i] = recent[i - 1] if logs.count else now
    recent[0] = now
    logs.count += 1

    inputs[RATE] = 2.5 * (now + 0.3)
    for lag in range(1, 5):
        inputs[CHANGE + lag - 1] = _soften(now - recent[lag])
    inputs[5] = scale_distance(abs(now - recent[1]))
    # An early beat and its pause add up to two normal intervals.
    pair = math.log((math.exp(now) + math.exp(recent[1])) / 2)
    inputs[6] = scale_distance(abs(pair - recent[2]))

    # Ectopy repeats its intervals, singly and in pairs; AF does so only by chance.
    nearest = nearest_pair = math.inf
    same = same_pairs = 0
    for lag in range(1, HISTORY + 1):
        distance = abs(recent[0] - recent[lag])
        pair_distance = max(distance, abs(recent[1] - recent[lag + 1]))
        nearest, nearest_pair = min(nearest, distance), min(nearest_pair, pair_distance)
        same += distance < SAME_INTERVAL
        same_pairs += pair_distance < 2 * SAME_INTERVAL
    inputs[NEAREST], inputs[8] = scale_distance(nearest), scale_distance(nearest_pair)
    inputs[9], inputs[10] = 4 * same / HISTORY - 1, 4 * same_pairs / HISTORY - 1

    rmssd, tpr, entropy = beat.rmssd, beat.tpr, beat.entropy
    if intervals.window != WINDOW:
        rmssd, tpr, entropy = measure_irregularity(intervals, WINDOW)
    known = not math.isnan(rmssd)
    inputs[11] = scale_distance(rmssd) if known else 0.0
    inputs[12] = 4 * (tpr - 0.6) if known else 0.0
    inputs[13] = 4 * (entropy - 0.8) if known else 0.0


@kernel
def _soften(change: float) -> float:
    """Keep small changes distinct without letting a pause swamp them."""
    return 2.5 * change / (abs(change) + 0.2)


@kernel
def scale_distance(distance: float) -> float:
    return 3 * distance / (distance + 0.08) - 1
