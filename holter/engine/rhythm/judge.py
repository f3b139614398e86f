"""What is concluded from each beat, whether it was found in a signal or given as an interval."""

import math

from ..frontend.flat_line import LIVE, MISSING
from ..qrs.detector import RELEARN_S
from ..runtime import Count, Rows, State, kernel
from ..runtime.tables import BeatRow, Cursor
from .episodes import Episodes, expire_episode, follow_flag
from .event_codes import NO_BEATS, READABLE
from .fused import OPINION_SCALE, Fused, judge_by_odds
from .labels import Labeller, await_label
from .quality import (
    CERTAIN_NOISE,
    LIKELY_NOISE,
    Quality,
    is_lost,
    judge_noise,
    readable_clock,
    set_quality,
)
from .rules import KurtosisBands, apply_rules, judge_by_rules
from .totals import SURE_RHYTHM_S, Totals, count_beat

DETECTORS = ("fused", "rules", "irregularity", "kurtosis")
FUSED, RULES, IRREGULARITY, KURTOSIS = range(len(DETECTORS))


class Rhythm(State):
    detector: Count
    cursor: Cursor
    quality: Quality
    totals: Totals
    bands: KurtosisBands
    episodes: Episodes
    fused: Fused
    labeller: Labeller


@kernel
def judge_quality(rhythm: Rhythm, beat: BeatRow, events: Rows) -> bool:
    """Say whether a beat is readable. Return False if it is mere noise, and not to be emitted."""
    quality, noise = rhythm.quality, rhythm.fused.noise
    if is_lost(quality):
        beat.rr = math.nan
    beat.readable = judge_noise(quality, rhythm.cursor, events, beat.time, noise)
    had_rhythm = rhythm.totals.longest_run > SURE_RHYTHM_S
    return not (is_lost(quality) and noise > (CERTAIN_NOISE if had_rhythm else LIKELY_NOISE))


@kernel
def judge_af(rhythm: Rhythm, beat: BeatRow, has_signal: bool) -> None:
    apply_rules(rhythm.bands, beat)
    if rhythm.detector == FUSED:
        judge_by_odds(rhythm.fused, beat)
    else:
        irregularity, kurtosis = rhythm.detector != KURTOSIS, rhythm.detector != IRREGULARITY
        judge_by_rules(beat, irregularity, irregularity and has_signal, kurtosis)


@kernel
def emit_beat(rhythm: Rhythm, beat: BeatRow, events: Rows) -> None:
    """Keep a beat's row, and follow it with any event that it brings."""
    rhythm.cursor.beats += 1
    count_beat(rhythm.totals, beat)
    readable = readable_clock(rhythm.quality, beat.time)
    follow_flag(rhythm.episodes, rhythm.cursor, events, beat, readable)
    await_label(rhythm.labeller, beat, beat.af or rhythm.episodes.confirmed)
    rhythm.labeller.features.af_opinion = OPINION_SCALE * rhythm.fused.af


@kernel
def judge_silence(rhythm: Rhythm, events: Rows, last_beat: float, now: float) -> None:
    """Between beats: a long silence is a loss of signal, and a long loss ends an episode."""
    quality, cursor = rhythm.quality, rhythm.cursor
    silent_since = max(last_beat, quality.changed_at)
    if not is_lost(quality) and now - silent_since > RELEARN_S:
        set_quality(quality, cursor, events, LIVE, NO_BEATS, silent_since)
    if is_lost(quality):
        expire_episode(rhythm.episodes, cursor, events, now, readable_clock(quality, now))


@kernel
def report_gap(rhythm: Rhythm, events: Rows, start: float, end: float) -> None:
    """A gap between given beat times."""
    quality, cursor = rhythm.quality, rhythm.cursor
    set_quality(quality, cursor, events, MISSING, READABLE, start)
    expire_episode(rhythm.episodes, cursor, events, end, readable_clock(quality, end))
    set_quality(quality, cursor, events, LIVE, READABLE, end)
