"""With several leads: says when each one is lost and restored, as `quality` does for them all."""

import math

from ..frontend.flat_line import LIVE
from ..runtime import Rows, kernel
from .event_codes import NO_BEATS, READABLE
from .quality import Quality, judge_noise, no_beats_since, set_faults, trust_until
from .state import Rhythm
from .ventricular import is_visible


@kernel
def judge_lead_input(
    quality: Quality, rhythm: Rhythm, events: Rows, input_fault: int, time: float
) -> None:
    """The lead's input failed at `time`, or came back if `input_fault` is LIVE."""
    set_faults(quality, rhythm.cursor, events, input_fault, quality.ecg_fault, time)


@kernel
def judge_lead_noise(
    quality: Quality, rhythm: Rhythm, events: Rows, time: float, log_odds: float
) -> None:
    """Trust or doubt the lead's peak at `time`, by its log odds of noise."""
    fault = judge_noise(quality, time, -math.inf if is_visible(rhythm.ventricular) else log_odds)
    since = min(time, quality.trusted_until)
    set_faults(quality, rhythm.cursor, events, quality.input_fault, fault, since)


@kernel
def judge_lead_timeout(
    quality: Quality, rhythm: Rhythm, events: Rows, last_beat: float, now: float, has_cause: bool
) -> None:
    """A lead without beats is lost, unless the rhythm `has_cause` for that, such as asystole."""
    if has_cause and quality.input_fault == LIVE:
        trust_until(quality, now)
        quality.doubted = False
        set_faults(quality, rhythm.cursor, events, LIVE, READABLE, now)
    since = no_beats_since(quality, last_beat, now)
    if not math.isnan(since):
        set_faults(quality, rhythm.cursor, events, LIVE, NO_BEATS, since)
