"""What is concluded from each beat, whether it was found in a signal or given as an interval."""

import math
from typing import Annotated

from ..frontend.flat_line import LIVE, MISSING
from ..networks.gru import Scratch
from ..networks.model import LARGEST
from ..qrs.detector import RELEARN_S
from ..runtime import Count, Rows, State, kernel
from ..runtime.tables import BeatRow, Cursor
from .arrhythmias import Arrhythmias, break_off, follow_label, is_in_vt, rules_out_af
from .episodes import Episodes, close_episode, expire_episode, follow_flag, interrupt_episode
from .event_codes import ASYSTOLE, BY_A_LOSS, BY_THE_END, NO_BEATS, PAUSE, READABLE, VF
from .fused import OPINION_SCALE, Fused, judge_by_odds
from .labels import VENTRICULAR, Labeller, await_label, give_label
from .quality import (
    CERTAIN_NOISE,
    LIKELY_NOISE,
    Quality,
    is_lost,
    judge_noise,
    readable_clock,
    set_quality,
    vouch_until,
)
from .rules import KurtosisBands, apply_rules, judge_by_rules
from .totals import SURE_RHYTHM_S, Totals, count_beat
from .ventricular import begin_no_earlier, is_under_way, report_ventricular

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
    arrhythmias: Arrhythmias
    scratch: Annotated[Scratch, LARGEST.scratch()]


@kernel
def judge_quality(rhythm: Rhythm, beat: BeatRow, events: Rows, explained: bool) -> bool:
    """Say whether a beat is readable. Return False if it is mere noise, and not to be emitted."""
    quality, noise = rhythm.quality, -math.inf if explained else rhythm.fused.noise
    if is_lost(quality):
        beat.rr = math.nan
    fault = judge_noise(quality, beat.time, noise)
    beat.readable = not quality.doubted
    change_quality(rhythm, events, quality.input_fault, fault, min(beat.time, quality.trusted_at))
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
    beat.af &= not rules_out_af(rhythm.arrhythmias, beat.rr)


@kernel
def judge_label(rhythm: Rhythm, events: Rows, label: int, certain: bool, usual_rr: float) -> None:
    if label != VENTRICULAR and is_in_vt(rhythm.arrhythmias, rhythm.labeller):
        label, certain, rhythm.labeller.sure = VENTRICULAR, False, False
    give_label(rhythm.labeller, rhythm.cursor, events, label, certain)
    follow_label(rhythm.arrhythmias, rhythm.cursor, events, rhythm.labeller, label, usual_rr)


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
    silent_since = max(last_beat, quality.changed_at, quality.trusted_at)
    if not is_lost(quality) and now - silent_since > RELEARN_S:
        change_quality(rhythm, events, LIVE, NO_BEATS, silent_since)
    if is_lost(quality):
        expire_episode(rhythm.episodes, cursor, events, now, readable_clock(quality, now))


@kernel
def report_gap(rhythm: Rhythm, events: Rows, start: float, end: float) -> None:
    """A gap between given beat times."""
    quality, cursor = rhythm.quality, rhythm.cursor
    change_quality(rhythm, events, MISSING, READABLE, start)
    expire_episode(rhythm.episodes, cursor, events, end, readable_clock(quality, end))
    change_quality(rhythm, events, LIVE, READABLE, end)


@kernel
def change_quality(
    rhythm: Rhythm, events: Rows, input_fault: int, ecg_fault: int, time: float
) -> None:
    """Whatever rhythm was under way cannot be followed into a loss of signal."""
    if input_fault != LIVE or ecg_fault != READABLE:
        _cut_off(rhythm, events, time, BY_A_LOSS)
    set_quality(rhythm.quality, rhythm.cursor, events, input_fault, ecg_fault, time)


@kernel
def trust_signal(rhythm: Rhythm, events: Rows, since: float, now: float) -> None:
    """A grave rhythm explains the signal, so this is neither noise nor AF."""
    set_quality(rhythm.quality, rhythm.cursor, events, LIVE, READABLE, since)
    vouch_until(rhythm.quality, now)
    interrupt_episode(rhythm.episodes, rhythm.cursor, events, since)


@kernel
def end_rhythms(rhythm: Rhythm, events: Rows, time: float) -> None:
    """The recording ends at `time`."""
    _cut_off(rhythm, events, time, BY_THE_END)
    cut_off = BY_A_LOSS if is_lost(rhythm.quality) else BY_THE_END
    close_episode(rhythm.episodes, rhythm.cursor, events, cut_off)


@kernel
def _cut_off(rhythm: Rhythm, events: Rows, time: float, cause: int) -> None:
    found, ventricular = rhythm.arrhythmias, rhythm.arrhythmias.ventricular
    begin_no_earlier(ventricular, rhythm.quality.changed_at)
    if is_under_way(ventricular) and not is_lost(rhythm.quality):
        ongoing, ventricular.suspected = ventricular.suspected, False
        ventricular.until = max(time, ventricular.since) if ongoing else ventricular.until
        report_ventricular(ventricular, found.spans, rhythm.cursor, events)
    ventricular.suspected = False
    ventricular.confirmed &= cause == BY_A_LOSS
    for kind in range(VF, PAUSE):
        span = found.spans[kind]
        if span.open and (kind == ASYSTOLE or span.end > time):  # a loss is dated back
            span.end = max(time, span.start)
    break_off(found, rhythm.cursor, events, VF, cause)
