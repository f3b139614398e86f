"""Decides on ventricular tachycardia (VT) and fibrillation (VF).

There are two kinds of evidence:

- A run of fast beats that are labelled V is VT.
- Twice a second, a network scores the waveform, without looking for beats in it. A ventricular
  rhythm is *suspected* while the score is high, and *confirmed* once the scores add up to enough.
  The network's second output, summed into the *VF score*, tells VF from VT.

A confirmed rhythm is *held over* while artefact hides it, as chest compressions do.
"""

from ..features.ectopy import LabelFeatures
from ..features.waveform import WAVEFORM_STEP_S
from ..networks.opinions import LogOdds
from ..qrs.r_peak import Peak
from ..runtime import Count, Duration, Rows, Seconds, Single, State, kernel
from ..runtime.tables import Cursor
from .event_codes import CUT_BY_LOSS, NOT_CUT, VF, VT
from .labels import Labeller
from .quality import Quality, is_lost
from .runs import FAST_RR_S, FastRun, add_to_run, report_run
from .spans import Spans, close_span, extend_span, trim_span

FEWEST_VT_BEATS = 3
SHORTEST_VF_S = 4.0
WAVEFORM_LAG_S = 0.75  # the network is fitted to judge the moment this long ago

# The network's log odds of a ventricular rhythm
SUSPICION_ON_LOG_ODDS = 0.0
SUSPICION_OFF_LOG_ODDS = -1.0
SURELY_VENTRICULAR_LOG_ODDS = 3.0
SURELY_NOT_VENTRICULAR_LOG_ODDS = -2.5

# Evidence is log odds summed over time, in log odds times seconds.
EVIDENCE_TO_CONFIRM = 1.0
# More is needed unless a readable ECG came just before. Without this, 7 more false alarms and wrong
# sensors give VT, but 16 more minutes of VT are found from a cold start, in 3 patients.
EVIDENCE_WITHOUT_ECG = 3.0
EVIDENCE_FOR_VF = 8.0  # Without this, false VF costs 3 patients their beats or adds alarms.
VF_SCORE_LIMIT = 6.0  # the VF score must go from one limit to the other to change the kind

# A confirmed rhythm ends when it has not been suspected for the hold-over time. Without any
# beyond the shortest, 91 s more are missed, in 7 patients, and 183 s fewer are false, in 3.
SHORTEST_HOLD_OVER_S = 3.0
LONGEST_HOLD_OVER_S = 90.0
HOLD_OVER_FACTOR = 3.0  # seconds of hold-over for each second in which the network was sure
RETURNED_BEATS = 4  # after this many good beats in a row, the shortest hold-over applies

# Waves of atrial flutter or tremor can be larger than the QRS, and look ventricular. The network
# is overruled while the patient's own narrow QRS goes on through them. Without this, there
# are 6 more false alarms of VT, in 6 patients.
NARROW_QRS_SHARPNESS = 0.62  # height over amplitude
CONDUCTED_BEATS = 2  # in a row
CONDUCTED_WITHIN_S = 1.5  # the latest of them must be this recent


class Ventricular(State):
    run: FastRun  # of V beats
    suspected: bool
    confirmed: bool
    start: Seconds
    end: Seconds  # the latest moment at which it was suspected
    log_odds: Single  # the network's latest
    evidence: Single
    is_large: bool  # the waves are not far smaller than the usual ECG
    hold_over: Duration
    returned_beats: Count  # good beats in a row since `end`
    conducted_beats: Count  # the latest beats in a row with the patient's own narrow QRS
    last_beat_at: Seconds
    vf_score: Single  # above 0 in VF, and below 0 in VT
    is_vf: bool
    kind_settled: bool  # from now on, only a VF score at its limit changes `is_vf`
    kind_start: Seconds  # when the present kind, VT or VF, began
    kind_last_seen: Seconds  # when the VF score last showed the present kind


# What the other decisions ask


@kernel
def is_under_way(state: Ventricular) -> bool:
    """Whether the waveform has shown a rhythm that has not ended yet. It may be held over."""
    return state.confirmed and state.end > state.start


@kernel
def is_visible(state: Ventricular) -> bool:
    """Whether the waveform shows a confirmed rhythm right now."""
    return state.confirmed and state.suspected


@kernel
def is_surely_absent(state: Ventricular) -> bool:
    return state.log_odds < SURELY_NOT_VENTRICULAR_LOG_ODDS


@kernel
def is_fibrillating(state: Ventricular, spans: Spans) -> bool:
    return spans[VF].open and state.suspected


# Evidence from the beats


@kernel
def may_be_conducted(state: Ventricular, peak: Peak) -> bool:
    """Whether a beat is narrow, at a time when the network may need to be overruled."""
    return not is_surely_absent(state) and peak.height > NARROW_QRS_SHARPNESS * peak.amplitude


@kernel
def count_conducted_beat(state: Ventricular, time: float, conducted: bool) -> None:
    state.conducted_beats = min(state.conducted_beats + 1, CONDUCTED_BEATS) if conducted else 0
    state.last_beat_at = time


@kernel
def count_returned_beat(state: Ventricular, readable: bool) -> None:
    state.returned_beats = min(state.returned_beats + 1, RETURNED_BEATS) if readable else 0


@kernel
def is_in_vt(state: Ventricular, beat: Labeller, features: LabelFeatures) -> bool:
    """Whether a beat is fast and of an unusual shape, while the waveform shows VT.

    Without this, 3,177 more of 7,845 beats in true VT or VF are not labelled V, in 27 patients.
    """
    is_unusual = features.signal.dominant.mismatch > 0
    return is_visible(state) and beat.time > state.start and beat.rr < FAST_RR_S and is_unusual


@kernel
def follow_v_run(
    state: Ventricular,
    spans: Spans,
    cursor: Cursor,
    events: Rows,
    beat: Labeller,
    is_v: bool,
    usual_rr: float,
) -> None:
    """Take in the beat just labelled, and raise or extend VT if it is part of a fast run."""
    add_to_run(state.run, beat, is_v and beat.readable, usual_rr)
    if not spans[VF].open:
        report_run(state.run, spans[VT], cursor, events, beat.time)


# Evidence from the waveform


@kernel
def score_waveform(
    state: Ventricular, opinion: LogOdds, now: float, follows_ecg: bool, is_large: bool
) -> None:
    """Add the network's opinion on the newest step of the waveform to the evidence."""
    log_odds = state.log_odds = opinion.ventricular
    recent = now - state.last_beat_at < CONDUCTED_WITHIN_S
    if recent and state.conducted_beats == CONDUCTED_BEATS:
        log_odds = min(log_odds, SUSPICION_OFF_LOG_ODDS)

    step_start = max(0.0, now - WAVEFORM_LAG_S - WAVEFORM_STEP_S / 2)
    if state.suspected or state.confirmed:
        state.suspected = log_odds > SUSPICION_OFF_LOG_ODDS
    else:
        state.start = state.kind_start = step_start
        state.evidence = state.vf_score = state.hold_over = 0.0
        state.kind_settled = False
        state.suspected = log_odds > SUSPICION_ON_LOG_ODDS
    if not state.suspected:
        return
    state.end = step_start + WAVEFORM_STEP_S
    state.returned_beats = 0
    state.evidence += WAVEFORM_STEP_S * log_odds
    if log_odds > SURELY_VENTRICULAR_LOG_ODDS:
        state.hold_over += HOLD_OVER_FACTOR * WAVEFORM_STEP_S
    needed = EVIDENCE_TO_CONFIRM if follows_ecg else EVIDENCE_WITHOUT_ECG
    state.confirmed |= state.evidence >= needed
    state.is_large = is_large
    _update_vf_score(state, opinion.fibrillation)


@kernel
def _update_vf_score(state: Ventricular, log_odds: float) -> None:
    state.vf_score = min(
        max(state.vf_score + WAVEFORM_STEP_S * log_odds, -VF_SCORE_LIMIT), VF_SCORE_LIMIT
    )
    at_limit = abs(state.vf_score) == VF_SCORE_LIMIT
    if at_limit or not state.kind_settled:
        is_vf = state.vf_score > 0
        if state.kind_settled and is_vf != state.is_vf:
            state.kind_start = state.kind_last_seen
        state.is_vf = is_vf
        state.kind_last_seen = state.end
    state.kind_settled |= at_limit or state.end - state.start >= SHORTEST_VF_S


@kernel
def start_no_earlier(state: Ventricular, time: float) -> None:
    """No span reaches back into lost signal. A rhythm that shows again begins a new span."""
    state.start = max(state.start, time)
    state.kind_start = max(state.kind_start, time)


@kernel
def report_ventricular(state: Ventricular, spans: Spans, cursor: Cursor, events: Rows) -> None:
    """Raise or extend VF or VT for a rhythm that is under way, and close the other of the two."""
    vf, vt = spans[VF], spans[VT]
    start, end = state.kind_start, state.end
    long_enough = end - start >= SHORTEST_VF_S
    if state.is_vf and state.suspected and not (long_enough or vt.open or vf.open):
        return  # it looks like VF, but will be called VT if it ends before SHORTEST_VF_S
    is_vf = state.is_vf and (vf.open or (long_enough and state.evidence >= EVIDENCE_FOR_VF))
    span, other = (vf, vt) if is_vf else (vt, vf)
    shortest_other_s = SHORTEST_VF_S if other.kind == VF else WAVEFORM_STEP_S
    if other.open and start > other.start + shortest_other_s:
        other.end = start
    close_span(other, cursor, events, NOT_CUT)
    # VT is never certain by its waveform alone, since SVT with a wide QRS looks the same.
    # Nor are faint waves certain VF, since a standstill with a ripple looks the same. Without
    # that, such a ripple after the ECG is certain VF in 3 patients.
    is_sure = state.evidence > SURELY_VENTRICULAR_LOG_ODDS * (end - state.start)
    certain = is_vf and is_sure and state.is_large
    extend_span(span, cursor, events, max(start, vf.end), end, certain)


# The end of a rhythm


@kernel
def has_expired(state: Ventricular, now: float) -> bool:
    """Whether a confirmed rhythm has not been suspected for all of its hold-over time."""
    hold_over = SHORTEST_HOLD_OVER_S
    if state.returned_beats < RETURNED_BEATS:
        hold_over = max(hold_over, min(state.hold_over, LONGEST_HOLD_OVER_S))
    return state.confirmed and now - WAVEFORM_LAG_S - state.end > hold_over


@kernel
def clear_confirmation(state: Ventricular) -> None:
    state.confirmed = False


@kernel
def close_ventricular_if_over(
    state: Ventricular, spans: Spans, cursor: Cursor, events: Rows
) -> None:
    if not state.confirmed:
        close_span(spans[VF], cursor, events, NOT_CUT)
        if not (state.run.fast or state.suspected):
            close_span(spans[VT], cursor, events, NOT_CUT)


@kernel
def cut_off_ventricular(
    state: Ventricular,
    spans: Spans,
    cursor: Cursor,
    events: Rows,
    quality: Quality,
    time: float,
    cause: int,
) -> None:
    """The signal is lost or ends at `time`. Report what was seen so far, up to that time."""
    start_no_earlier(state, quality.changed_at)
    was_suspected = state.suspected
    state.suspected = False
    if is_under_way(state) and not is_lost(quality):
        if was_suspected:
            state.end = max(time, state.start)
        report_ventricular(state, spans, cursor, events)
    if cause != CUT_BY_LOSS:  # a confirmed rhythm is held over through a loss
        state.confirmed = False
    trim_span(spans[VF], time)
    trim_span(spans[VT], time)
