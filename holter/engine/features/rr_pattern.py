"""The pattern of the latest RR intervals: all that the rhythm network is told."""

import math
from typing import Annotated

from ..runtime import Duration, Single, Singles, State, Total, kernel
from ..runtime.maths import exp, log
from ..runtime.vectors import feature
from .scales import scale_change, scale_distance

STATISTICS_WINDOW = 8
HISTORY = 16
SHORTEST_RR_S, LONGEST_RR_S = 0.2, 3.0
SAME_INTERVAL = 0.03  # in log RR
STEADY_CHANGE, STEADY_BEATS = 0.025, 12  # the mean change of log RR, over so many
FEWEST_CHANGES = 5  # a mean of fewer is too easily large by chance
STEADY_CHANGE_S = 0.01  # at a high rate, rounding to samples changes an interval by more
EARLY_RR = 0.97  # share of the mean
USUAL_LOG_RR, USUAL_TPR, USUAL_ENTROPY = -0.3, 0.6, 0.8


class RhythmFeatures(State):
    interval: Single = feature(blur=0.15)
    # From the interval so many beats before
    change_1: Single = feature()
    change_2: Single = feature()
    change_3: Single = feature()
    change_4: Single = feature()
    change_size: Single = feature()
    compensation: Single = feature()  # an early beat and its pause add up to two normal intervals
    # Ectopy repeats its intervals, singly and in pairs; AF does so only by chance.
    nearest: Single = feature()
    nearest_pair: Single = feature()
    repeats: Single = feature()
    repeated_pairs: Single = feature()
    rmssd: Single = feature()
    turning_points: Single = feature()
    entropy: Single = feature()


class LogIntervals(State):
    count: Total
    mean_rr: Duration
    recent: Annotated[Singles, HISTORY + 2]  # the newest first


@kernel
def measure_rr_pattern(logs: LogIntervals, rr: float, features: RhythmFeatures) -> None:
    recent, now = logs.recent, log(min(max(rr, SHORTEST_RR_S), LONGEST_RR_S))
    for i in range(HISTORY + 1, 0, -1):
        recent[i] = recent[i - 1] if logs.count else now
    recent[0] = now
    logs.count += 1
    logs.mean_rr += (rr - logs.mean_rr) / min(logs.count, STATISTICS_WINDOW)

    features.interval = 2.5 * (now - USUAL_LOG_RR)
    features.change_1 = scale_change(now - recent[1])
    features.change_2 = scale_change(now - recent[2])
    features.change_3 = scale_change(now - recent[3])
    features.change_4 = scale_change(now - recent[4])
    features.change_size = scale_distance(abs(now - recent[1]))
    pair = log((exp(now) + exp(recent[1])) / 2)
    features.compensation = scale_distance(abs(pair - recent[2]))

    nearest = nearest_pair = math.inf
    repeats = repeated_pairs = 0
    for lag in range(1, HISTORY + 1):
        distance = abs(recent[0] - recent[lag])
        pair_distance = max(distance, abs(recent[1] - recent[lag + 1]))
        nearest, nearest_pair = min(nearest, distance), min(nearest_pair, pair_distance)
        repeats += distance < SAME_INTERVAL
        repeated_pairs += pair_distance < 2 * SAME_INTERVAL
    features.nearest, features.nearest_pair = scale_distance(nearest), scale_distance(nearest_pair)
    features.repeats = 4 * repeats / HISTORY - 1
    features.repeated_pairs = 4 * repeated_pairs / HISTORY - 1


@kernel
def is_steady(logs: LogIntervals) -> bool:
    """Whether the latest intervals, or as many as there are, hardly differ."""
    changes, total = min(logs.count - 1, STEADY_BEATS), 0.0
    for i in range(changes):
        total += abs(logs.recent[i] - logs.recent[i + 1])
    allowed = max(STEADY_CHANGE, STEADY_CHANGE_S / logs.mean_rr)
    return total < allowed * max(changes, FEWEST_CHANGES)


@kernel
def is_early(logs: LogIntervals, rr: float) -> bool:
    return rr < EARLY_RR * logs.mean_rr


@kernel
def note_irregularity(features: RhythmFeatures, rmssd: float, tpr: float, entropy: float) -> None:
    """Add the statistics of the last STATISTICS_WINDOW intervals, which are NaN at first."""
    known = not math.isnan(rmssd)
    features.rmssd = scale_distance(rmssd) if known else 0.0
    features.turning_points = 4 * (tpr - USUAL_TPR) if known else 0.0
    features.entropy = 4 * (entropy - USUAL_ENTROPY) if known else 0.0
