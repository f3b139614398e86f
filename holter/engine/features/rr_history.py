"""Running means of the RR interval, against which the labeller measures how early a beat is.

It also follows an *onset*: a sudden rise of the rate. An ectopic focus starts and stops at once,
whereas the sinus node speeds up gradually.
"""

from ..runtime import Count, Duration, Single, State, Total, kernel
from .rr_pattern import clip_rr

RECENT_MEAN_BEATS = 8  # the time constant of `mean` and of `mean_successive_difference`
LONG_TERM_MEAN_BEATS = 64
REGULAR_CHANGE = 0.12  # in ln RR: an interval this close to the one before it is regular
REGULAR_GAIN = 0.3  # how far a regular interval moves `regular_mean`
ONSET_RR_SHARE = 0.87  # an interval under this share of the one before it is an onset
MAX_BEATS_SINCE_ONSET = 400  # after so many, the faster rate is taken as the normal one


class RrHistory(State):
    count: Total  # intervals since the last reset
    last: Duration
    mean: Duration
    regular_mean: Duration  # of the regular intervals only
    long_term_mean: Duration  # the mean over LONG_TERM_MEAN_BEATS
    mean_successive_difference: Single  # in ln RR, each limited to REGULAR_CHANGE
    pair_mean: Duration  # of the last two intervals
    rr_before_onset: Duration  # 0 unless the rate is still up after an onset
    beats_since_onset: Count  # the first fast beat is 1; 0 when `rr_before_onset` is 0


@kernel
def start_history(history: RrHistory, rr: float, next_rr: float) -> None:
    """Set every mean from the first two intervals, of which either may be NaN."""
    if rr > 0 and next_rr > 0:
        first = (rr + next_rr) / 2
    elif next_rr > 0:
        first = next_rr
    else:
        first = rr if rr > 0 else 1.0
    history.mean = clip_rr(first)
    history.last = history.pair_mean = history.regular_mean = history.long_term_mean = history.mean
    history.mean_successive_difference = history.rr_before_onset = 0.0


@kernel
def update_onset(history: RrHistory, rr: float) -> None:
    """End the current onset if the rate has fallen back, and begin one if it has jumped."""
    has_slowed = rr > ONSET_RR_SHARE * history.rr_before_onset
    if has_slowed or history.beats_since_onset == MAX_BEATS_SINCE_ONSET:
        history.rr_before_onset = 0.0
        history.beats_since_onset = 0
    # One long interval, such as a pause or a missed beat, does not count as a slow rate.
    before_last = 2 * history.pair_mean - history.last
    rr_before = min(history.last, max(before_last, history.regular_mean))
    may_begin = not history.beats_since_onset or rr < ONSET_RR_SHARE * history.regular_mean
    if may_begin and rr < ONSET_RR_SHARE * rr_before:
        history.rr_before_onset = rr_before
        history.beats_since_onset = 0
    if history.rr_before_onset > 0:
        history.beats_since_onset += 1


@kernel
def update_means(history: RrHistory, rr: float, next_rr: float, change: float) -> None:
    """Add an interval. `change` is its distance in ln RR from the last one."""
    history.count += 1
    gain = 1 / min(history.count + 1, RECENT_MEAN_BEATS)
    history.mean += gain * ((rr + next_rr) / 2 - history.mean)
    history.long_term_mean += (rr - history.long_term_mean) / min(
        history.count + 1, LONG_TERM_MEAN_BEATS
    )
    difference = min(change, REGULAR_CHANGE)
    history.mean_successive_difference += gain * (difference - history.mean_successive_difference)
    if change < REGULAR_CHANGE:
        history.regular_mean += REGULAR_GAIN * (rr - history.regular_mean)
    history.pair_mean = (rr + history.last) / 2
    history.last = rr
