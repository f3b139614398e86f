"""The rhythm network's inputs: the pattern of the latest RR intervals.

Intervals are compared as ln RR, so a difference of 0.03 is about 3 % at any heart rate.
"""

import math
from typing import Annotated

from ..runtime import Duration, Single, Singles, State, Total, kernel
from ..runtime.maths import exp, log
from ..runtime.vectors import feature
from .scales import scale_change, scale_distance

STATISTICS_WINDOW = 8  # intervals, for the mean RR and for the three irregularity inputs
COMPARED_INTERVALS = 16  # how many earlier intervals are searched for a repeat
SAME_RR_DISTANCE = 0.03  # in ln RR: a closer interval is a repeat; for a pair, twice this
# The networks see every RR interval clipped to this range.
CLIPPED_RR_MIN_S = 0.2
CLIPPED_RR_MAX_S = 3.0
ON_TIME_RR_SHARE = 0.97  # of the mean RR: a shorter interval is early

TYPICAL_LOG_RR = -0.3  # 0.74 s
TYPICAL_TURNING_POINT_RATIO = 0.6
TYPICAL_ENTROPY = 0.8


class RhythmFeatures(State):
    # The newest interval, as 2.5 (ln RR - TYPICAL_LOG_RR).
    log_rr: Single = feature(jitter=0.15)
    # The newest interval against the one 1, 2, 3 and 4 beats before it. Change scale.
    change_1: Single = feature()
    change_2: Single = feature()
    change_3: Single = feature()
    change_4: Single = feature()
    # The first of those changes without its sign. Distance scale.
    change_size: Single = feature()
    # From the mean of the last two intervals to the interval before them. It is small after an
    # early beat with a compensatory pause. Distance scale.
    compensation_error: Single = feature()
    # Ectopic beats repeat their intervals, singly and in pairs. AF does so only by chance.
    # From the newest interval to the closest of the COMPARED_INTERVALS. Distance scale.
    nearest_rr_distance: Single = feature()
    # The same for the last two intervals as a pair, by the worse of the two. Distance scale.
    nearest_pair_distance: Single = feature()
    # The share of the earlier intervals, and of the pairs, that are repeats. As 4 share - 1.
    repeated_rr_share: Single = feature()
    repeated_pair_share: Single = feature()
    # The next three come from `irregularity`, and are 0 until its window is full.
    # RMSSD over the mean RR. Distance scale.
    rmssd: Single = feature()
    # Each of these is 4 times the difference from its TYPICAL_ constant.
    turning_point_ratio: Single = feature()
    entropy: Single = feature()


class LogIntervals(State):
    count: Total  # intervals since the last reset
    mean_rr: Duration
    recent: Annotated[Singles, COMPARED_INTERVALS + 2]  # ln RR, the newest first


@kernel
def clip_rr(rr: float) -> float:
    return min(max(rr, CLIPPED_RR_MIN_S), CLIPPED_RR_MAX_S)


@kernel
def measure_rr_pattern(intervals: LogIntervals, rr: float, features: RhythmFeatures) -> None:
    recent = intervals.recent
    newest = log(clip_rr(rr))
    for i in range(COMPARED_INTERVALS + 1, 0, -1):
        recent[i] = recent[i - 1] if intervals.count else newest
    recent[0] = newest
    intervals.count += 1
    intervals.mean_rr += (rr - intervals.mean_rr) / min(intervals.count, STATISTICS_WINDOW)

    features.log_rr = 2.5 * (newest - TYPICAL_LOG_RR)
    features.change_1 = scale_change(newest - recent[1])
    features.change_2 = scale_change(newest - recent[2])
    features.change_3 = scale_change(newest - recent[3])
    features.change_4 = scale_change(newest - recent[4])
    features.change_size = scale_distance(abs(newest - recent[1]))
    pair_mean = log((exp(newest) + exp(recent[1])) / 2)
    features.compensation_error = scale_distance(abs(pair_mean - recent[2]))

    nearest = nearest_pair = math.inf
    repeats = repeated_pairs = 0
    for lag in range(1, COMPARED_INTERVALS + 1):
        distance = abs(recent[0] - recent[lag])
        pair_distance = max(distance, abs(recent[1] - recent[lag + 1]))
        nearest = min(nearest, distance)
        nearest_pair = min(nearest_pair, pair_distance)
        repeats += distance < SAME_RR_DISTANCE
        repeated_pairs += pair_distance < 2 * SAME_RR_DISTANCE
    features.nearest_rr_distance = scale_distance(nearest)
    features.nearest_pair_distance = scale_distance(nearest_pair)
    features.repeated_rr_share = 4 * repeats / COMPARED_INTERVALS - 1
    features.repeated_pair_share = 4 * repeated_pairs / COMPARED_INTERVALS - 1


@kernel
def set_irregularity(features: RhythmFeatures, rmssd: float, tpr: float, entropy: float) -> None:
    """Scale the statistics of the last STATISTICS_WINDOW intervals, which are NaN at first."""
    known = not math.isnan(rmssd)
    features.rmssd = scale_distance(rmssd) if known else 0.0
    features.turning_point_ratio = 4 * (tpr - TYPICAL_TURNING_POINT_RATIO) if known else 0.0
    features.entropy = 4 * (entropy - TYPICAL_ENTROPY) if known else 0.0


@kernel
def is_early(intervals: LogIntervals, rr: float) -> bool:
    return rr < ON_TIME_RR_SHARE * intervals.mean_rr
