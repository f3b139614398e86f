"""Signal quality: whether the signal can be read, and for how long it could not."""

import math

from ..frontend.flat_line import LIVE
from ..runtime import Count, Rows, Seconds, State, kernel
from ..runtime.tables import Cursor, post_event
from .event_codes import NOISE, READABLE, SIGNAL_LOST, SIGNAL_RESTORED

# Log odds of noise at which beats stop being trusted, and at which they are trusted again
DOUBT, TRUST = 1.0, -1.0
# Beyond these, a lost signal gives no beats at all: after a rhythm has been seen, and before
CERTAIN_NOISE, LIKELY_NOISE = 5.5, 2.5
LONGEST_DOUBT_S = 2.0


class Quality(State):
    input_fault: Count  # why no signal arrives: missing, flat, rail or hum; else LIVE
    ecg_fault: Count  # why the signal that arrives is no ECG: noise or no beats; else READABLE
    doubted: bool  # the newest beat
    trusted_at: Seconds
    changed_at: Seconds
    lost_before: Seconds  # in all, up to `changed_at`


@kernel
def is_lost(quality: Quality) -> bool:
    return quality.input_fault != LIVE or quality.ecg_fault != READABLE


@kernel
def set_quality(
    quality: Quality, cursor: Cursor, events: Rows, input_fault: int, ecg_fault: int, time: float
) -> None:
    """Change the reasons for loss as of `time`, and post an event if that is news."""
    was_lost = is_lost(quality)
    quality.input_fault, quality.ecg_fault = input_fault, ecg_fault
    if is_lost(quality) == was_lost:
        return
    time = max(time, quality.changed_at)
    if was_lost:
        quality.lost_before += time - quality.changed_at
        post_event(cursor, events, SIGNAL_RESTORED, time, math.nan, READABLE)
    else:
        post_event(cursor, events, SIGNAL_LOST, time, math.nan, input_fault or ecg_fault)
    quality.changed_at = time


@kernel
def judge_noise(quality: Quality, time: float, log_odds: float) -> int:
    """Judge the beat at `time`, and return the fault of the ECG: doubt that lasts is a loss."""
    quality.doubted = log_odds > (TRUST if quality.doubted or quality.ecg_fault else DOUBT)
    if not quality.doubted:
        vouch_until(quality, time)
        return READABLE
    return NOISE if time - quality.trusted_at > LONGEST_DOUBT_S else quality.ecg_fault


@kernel
def vouch_until(quality: Quality, time: float) -> None:
    """No loss to noise will be dated back beyond `time`."""
    quality.trusted_at = max(quality.trusted_at, time)


@kernel
def readable_clock(quality: Quality, time: float) -> float:
    """The readable seconds up to `time`: a clock that stands still while the signal is lost."""
    if is_lost(quality):
        time = min(time, quality.changed_at)
    return time - quality.lost_before
