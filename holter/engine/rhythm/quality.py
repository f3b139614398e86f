"""Decides when the signal is lost and when it is restored, and counts the readable time.

A signal is lost for one of two kinds of reason. An *input fault* comes from the front end: the
samples are missing, flat, at a rail or only hum. An *ECG fault* is found here: the beats have been
doubted as noise for some time, or there are none.
"""

import math

from ..frontend.flat_line import LIVE
from ..qrs.detector import RELEARN_S
from ..runtime import Count, Rows, Seconds, State, kernel
from ..runtime.tables import Cursor, post_event
from .event_codes import LEAD_LOST, LEAD_RESTORED, NOISE, READABLE, SIGNAL_LOST, SIGNAL_RESTORED
from .totals import SURE_RHYTHM_S, Totals

# The shape network's log odds that a beat is noise
DOUBT_ON_LOG_ODDS = 1.0  # above this, beats start to be doubted
# Under this, they are trusted again. Without the hysteresis, 4 more wrong sensors pass for an ECG.
DOUBT_OFF_LOG_ODDS = -1.0
DISCARD_LOG_ODDS = 5.5  # above this, a beat in lost signal is not emitted at all
DISCARD_BEFORE_RHYTHM_LOG_ODDS = 2.5  # the same, until a rhythm has been seen
LONGEST_DOUBT_S = 2.0  # beats that are doubted for longer make a loss
WHOLE_SIGNAL = -1


class Quality(State):
    lead: Count  # which of several leads this is of, or WHOLE_SIGNAL
    input_fault: Count  # MISSING, FLAT, RAIL or HUM; or else LIVE
    ecg_fault: Count  # NOISE or NO_BEATS; or else READABLE
    doubted: bool  # the newest beat may be noise
    trusted_until: Seconds  # an ECG fault is not dated back before this time
    changed_at: Seconds  # when the signal was last lost or restored
    lost_time: Seconds  # the total, up to `changed_at`


@kernel
def has_input(quality: Quality) -> bool:
    return quality.input_fault == LIVE


@kernel
def has_ecg_fault(quality: Quality) -> bool:
    return quality.ecg_fault != READABLE


@kernel
def is_lost(quality: Quality) -> bool:
    return quality.input_fault != LIVE or quality.ecg_fault != READABLE


@kernel
def set_faults(
    quality: Quality, cursor: Cursor, events: Rows, input_fault: int, ecg_fault: int, time: float
) -> None:
    """Set both faults as of `time`. Post an event if the signal is thereby lost or restored."""
    was_lost = is_lost(quality)
    quality.input_fault, quality.ecg_fault = input_fault, ecg_fault
    if is_lost(quality) == was_lost:
        return
    time = max(time, quality.changed_at)
    is_whole = quality.lead == WHOLE_SIGNAL
    lead = math.nan if is_whole else float(quality.lead)
    if was_lost:
        quality.lost_time += time - quality.changed_at
        post_event(
            cursor, events, SIGNAL_RESTORED if is_whole else LEAD_RESTORED, time, lead, READABLE
        )
    else:
        reason = input_fault if input_fault != LIVE else ecg_fault
        post_event(cursor, events, SIGNAL_LOST if is_whole else LEAD_LOST, time, lead, reason)
    quality.changed_at = time


@kernel
def judge_noise(quality: Quality, time: float, log_odds: float) -> int:
    """Trust or doubt the beat at `time`, and return the ECG fault that follows from it."""
    in_doubt = quality.doubted or quality.ecg_fault != READABLE
    quality.doubted = log_odds > (DOUBT_OFF_LOG_ODDS if in_doubt else DOUBT_ON_LOG_ODDS)
    if not quality.doubted:
        trust_until(quality, time)
        return READABLE
    return NOISE if time - quality.trusted_until > LONGEST_DOUBT_S else quality.ecg_fault


@kernel
def is_only_noise(quality: Quality, totals: Totals, log_odds: float) -> bool:
    """Whether a beat is so surely noise that it is not emitted."""
    had_rhythm = totals.longest_stretch > SURE_RHYTHM_S
    limit = DISCARD_LOG_ODDS if had_rhythm else DISCARD_BEFORE_RHYTHM_LOG_ODDS
    return is_lost(quality) and log_odds > limit


@kernel
def no_beats_since(quality: Quality, last_beat: float, now: float) -> float:
    """The time from which the signal is to be called lost for lack of beats, or NaN."""
    since = max(last_beat, quality.changed_at, quality.trusted_until)
    return since if not is_lost(quality) and now - since > RELEARN_S else math.nan


@kernel
def trust_until(quality: Quality, time: float) -> None:
    """The signal is a true ECG up to `time`, so no ECG fault will be dated back before it."""
    quality.trusted_until = max(quality.trusted_until, time)


@kernel
def readable_time_at(quality: Quality, time: float) -> float:
    """The readable seconds up to `time`. They do not grow while the signal is lost."""
    if is_lost(quality):
        time = min(time, quality.changed_at)
    return time - quality.lost_time
