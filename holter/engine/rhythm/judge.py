"""The steps of the rhythm stage that `stream` calls. Each asks the deciding modules in order."""

import math

from ..features.label_inputs import LabelInputs
from ..features.measure import Timing
from ..features.silence import Silence
from ..frontend.flat_line import LIVE, MISSING
from ..networks.opinions import LogOdds
from ..runtime import Rows, kernel
from ..runtime.tables import BeatRow
from .asystole import follow_asystole, report_silence
from .episodes import expire_episode, follow_af_flag
from .event_codes import ASYSTOLE, NO_BEATS, PAUSE, READABLE, RHYTHM_KINDS, VT
from .fused import flag_by_log_odds
from .labels import SUPRAVENTRICULAR, VENTRICULAR, await_label, doubt_label, emit_label
from .precedence import (
    change_faults,
    end_others_for_asystole,
    end_others_for_ventricular,
    end_others_for_vf,
)
from .quality import (
    is_lost,
    is_only_noise,
    judge_noise,
    no_beats_since,
    readable_time_at,
    trust_until,
)
from .rates import add_beat_time, follow_rates
from .rules import apply_rules, flag_by_rules
from .spans import measure_span_rate
from .state import Rhythm
from .svt import close_svt_if_over, follow_s_run
from .totals import add_to_finding, count_beat
from .ventricular import (
    clear_confirmation,
    close_ventricular_if_over,
    count_returned_beat,
    follow_v_run,
    has_expired,
    is_fibrillating,
    is_in_vt,
    is_surely_absent,
    is_under_way,
    is_visible,
    report_ventricular,
    score_waveform,
    start_no_earlier,
)

DETECTORS = ("fused", "rules", "irregularity", "kurtosis")
FUSED, RULES, IRREGULARITY, KURTOSIS = range(len(DETECTORS))


# For each beat


@kernel
def judge_quality(rhythm: Rhythm, beat: BeatRow, events: Rows, noise_log_odds: float) -> bool:
    """Set whether a beat is readable. Return False if it is only noise, and not to be emitted."""
    quality = rhythm.quality
    # Beats in a ventricular rhythm look like noise to the network. Without this, 6,652 more of
    # 7,845 such beats are unreadable, in 26 patients.
    log_odds = -math.inf if is_visible(rhythm.ventricular) else noise_log_odds
    if is_lost(quality):
        beat.rr = math.nan
    fault = judge_noise(quality, beat.time, log_odds)
    beat.readable = not quality.doubted
    change_faults(rhythm, events, quality.input_fault, fault, min(beat.time, quality.trusted_until))
    return not is_only_noise(quality, rhythm.totals, log_odds)


@kernel
def judge_af(rhythm: Rhythm, beat: BeatRow, has_signal: bool) -> None:
    """Set a beat's AF flag by the chosen detector."""
    apply_rules(rhythm.bands, beat)
    if rhythm.detector == FUSED:
        flag_by_log_odds(rhythm.fused, beat)
    else:
        use_irregularity = rhythm.detector != KURTOSIS
        use_kurtosis = rhythm.detector != IRREGULARITY
        flag_by_rules(beat, use_irregularity, use_irregularity and has_signal, use_kurtosis)
    # Without this, 321 more beats of VT or VF are flagged as AF, in 5 patients.
    if is_visible(rhythm.ventricular):
        beat.af = False


@kernel
def judge_interval(rhythm: Rhythm, beat: BeatRow, events: Rows, silence: Silence) -> None:
    """Judge the stretch of signal that a beat ends: a pause, asystole, or a slow or fast rate."""
    spans, cursor = rhythm.spans, rhythm.cursor
    rates, ventricular = rhythm.rates, rhythm.ventricular
    interrupted = is_lost(rhythm.quality) or ventricular.confirmed
    between_beats = rates.times[0] == silence.since and not interrupted
    previous_readable = rates.readable_beats > 0
    pause = spans[PAUSE]
    earlier_pauses = pause.ended.count
    report_silence(
        spans, cursor, events, silence, beat.time, between_beats, previous_readable, beat.readable
    )
    if pause.ended.count > earlier_pauses and pause.start >= spans[ASYSTOLE].end:
        others = rhythm.totals.other_pauses
        add_to_finding(others, pause.start, pause.end, pause.certain, pause.intervals)
    none_missed = silence.no_missed_beat and not ventricular.suspected
    add_beat_time(rates, beat.time, not math.isnan(beat.rr), none_missed, beat.readable)
    follow_rates(rates, spans, cursor, events)
    count_returned_beat(ventricular, beat.readable)


@kernel
def emit_beat(rhythm: Rhythm, beat: BeatRow, events: Rows) -> None:
    """Keep a beat's row in the table, and follow it with any AF event that it brings."""
    rhythm.cursor.beats += 1
    count_beat(rhythm.totals, beat)
    _measure_span_rates(rhythm)
    readable_time = readable_time_at(rhythm.quality, beat.time)
    follow_af_flag(rhythm.episodes, rhythm.cursor, events, beat, readable_time)
    await_label(rhythm.labeller, beat, beat.af or rhythm.episodes.confirmed)
    rhythm.labeller.sample = beat.sample


@kernel
def judge_label(
    rhythm: Rhythm, events: Rows, inputs: LabelInputs, timing: Timing, label: int, certain: bool
) -> None:
    """Emit the waiting beat's label, and follow the runs of ectopic beats."""
    spans, cursor = rhythm.spans, rhythm.cursor
    beat, ventricular = rhythm.labeller, rhythm.ventricular
    if label != VENTRICULAR and is_in_vt(ventricular, beat, inputs.features):
        label = VENTRICULAR
        certain = False
        doubt_label(beat)
    # One lead cannot tell SVT from VT, unless the QRS is the patient's usual one. This changes
    # only `certain`: without it, 2 false runs of SVT are certain.
    is_usual = inputs.features.signal.dominant.mismatch < 0 and is_surely_absent(ventricular)
    if label == SUPRAVENTRICULAR and not is_usual:
        doubt_label(beat)
    emit_label(beat, cursor, events, label, certain)
    usual_rr = timing.rr_history.long_term_mean
    follow_v_run(ventricular, spans, cursor, events, beat, label == VENTRICULAR, usual_rr)
    follow_s_run(rhythm.s_run, spans, cursor, events, beat, label, usual_rr, ventricular.suspected)
    _measure_span_rates(rhythm)
    close_ventricular_if_over(ventricular, spans, cursor, events)
    close_svt_if_over(rhythm.s_run, spans, cursor, events)


@kernel
def _measure_span_rates(rhythm: Rhythm) -> None:
    for kind in range(VT, RHYTHM_KINDS):  # VF and asystole have no beats
        measure_span_rate(rhythm.spans[kind], rhythm.rates.times, rhythm.rates.beats)


# Between beats


@kernel
def judge_waveform(
    rhythm: Rhythm,
    events: Rows,
    log_odds: LogOdds,
    has_seen_ecg: bool,
    is_large: bool,
    now: float,
) -> bool:
    """Look for VT and VF in the newest step of the waveform. Return whether it shows VF."""
    spans, cursor = rhythm.spans, rhythm.cursor
    quality, ventricular = rhythm.quality, rhythm.ventricular
    if has_expired(ventricular, now):
        clear_confirmation(ventricular)

    follows_ecg = has_seen_ecg and not is_lost(quality)
    score_waveform(ventricular, log_odds, now, follows_ecg, is_large)
    if ventricular.suspected or ventricular.confirmed:
        trust_until(quality, ventricular.end)
    start_no_earlier(ventricular, quality.changed_at)
    if is_under_way(ventricular):
        end_others_for_ventricular(rhythm, events, now)
        report_ventricular(ventricular, spans, cursor, events)

    fibrillating = is_fibrillating(ventricular, spans)
    if fibrillating:
        end_others_for_vf(rhythm, events)
    close_ventricular_if_over(ventricular, spans, cursor, events)
    return fibrillating


@kernel
def judge_silence(rhythm: Rhythm, events: Rows, silence: Silence, until: float, now: float) -> None:
    """Look for asystole in a silence that has been searched up to the time `until`."""
    if not rhythm.ventricular.suspected:
        lost = is_lost(rhythm.quality)
        follow_asystole(rhythm.spans, rhythm.cursor, events, silence, until, lost)
    if rhythm.spans[ASYSTOLE].open:
        end_others_for_asystole(rhythm, events, now)


@kernel
def judge_timeouts(rhythm: Rhythm, events: Rows, last_beat: float, now: float) -> None:
    """A long time without beats is a loss of signal, and a long loss ends an AF episode."""
    quality = rhythm.quality
    since = no_beats_since(quality, last_beat, now)
    if not math.isnan(since):
        change_faults(rhythm, events, LIVE, NO_BEATS, since)
    if is_lost(quality):
        expire_episode(rhythm.episodes, rhythm.cursor, events, now, readable_time_at(quality, now))


@kernel
def report_gap(rhythm: Rhythm, events: Rows, start: float, end: float) -> None:
    """With beat times only: the signal was missing between these two times."""
    change_faults(rhythm, events, MISSING, READABLE, start)
    readable_time = readable_time_at(rhythm.quality, end)
    expire_episode(rhythm.episodes, rhythm.cursor, events, end, readable_time)
    change_faults(rhythm, events, LIVE, READABLE, end)
