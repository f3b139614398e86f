"""The rhythms other than AF, side by side: which evidence opens each span, and what closes it."""

import math

from ..features.silence import LONGEST_BLOCK_S, Silence
from ..features.usual_beat import is_known
from ..runtime import Rows, State, kernel
from ..runtime.tables import BeatRow, Cursor
from .event_codes import ASYSTOLE, NOT_CUT, RHYTHMS, SVT, VF, VT
from .labels import SUPRAVENTRICULAR, VENTRICULAR, Labeller
from .rates import Rates, add_beat_time, follow_pause, follow_rates
from .runs import FAST_RR_S, SUSTAINED_BEATS, FastRun, add_to_run, end_run, report_run
from .spans import Spans, close_span, extend_span
from .ventricular import CERTAIN, Ventricular, count_beat_back

VT_BEATS, SVT_BEATS = 3, 4
ASYSTOLE_S = 4.0
LONE_SIGN_S = 3.0  # a sign of life with no other this near is taken for an artefact
LATEST_T_S = 0.8  # a sign this soon after a beat is part of it
STRANGE = 1.0  # the mismatch with the established beat, as the feature has it
KINDS = len(RHYTHMS)


class Arrhythmias(State):
    spans: Spans
    rates: Rates
    v_run: FastRun
    s_run: FastRun
    ventricular: Ventricular


def configure_arrhythmias(found: Arrhythmias, brady_rate: float, tachy_rate: float) -> None:
    for kind in range(KINDS):
        found.spans[kind].kind = kind
    found.rates.brady_rr, found.rates.tachy_rr = 60 / brady_rate, 60 / tachy_rate
    found.v_run.shortest, found.s_run.shortest = VT_BEATS, SVT_BEATS


@kernel
def follow_label(
    found: Arrhythmias, cursor: Cursor, events: Rows, beat: Labeller, label: int, usual_rr: float
) -> None:
    spans, ventricular = found.spans, label == VENTRICULAR
    add_to_run(found.v_run, beat, ventricular and beat.readable, beat.like_previous, usual_rr)
    found.ventricular.v_beats += ventricular and beat.readable
    if not spans[VF].open:
        report_run(found.v_run, spans[VT], cursor, events, beat.time)
    conducted = not (ventricular or beat.af or spans[VT].open or found.ventricular.suspected)
    add_to_run(found.s_run, beat, conducted and label == SUPRAVENTRICULAR, conducted, usual_rr)
    report_run(found.s_run, spans[SVT], cursor, events, beat.time)
    close_finished(found, cursor, events)


@kernel
def close_finished(found: Arrhythmias, cursor: Cursor, events: Rows) -> None:
    if not found.ventricular.confirmed:
        close_span(found.spans[VF], cursor, events, NOT_CUT)
        if not (found.v_run.fast or found.ventricular.suspected):
            close_span(found.spans[VT], cursor, events, NOT_CUT)
    if not found.s_run.fast:
        close_span(found.spans[SVT], cursor, events, NOT_CUT)


@kernel
def follow_silence(
    found: Arrhythmias, silence: Silence, cursor: Cursor, events: Rows, until: float, noisy: bool
) -> None:
    """Raise, extend or end asystole. The input has been alive, and looked into, up to `until`."""
    span, quiet = found.spans[ASYSTOLE], until - silence.sign_at
    abrupt = silence.sign_at - silence.since < LATEST_T_S and not (noisy or silence.overloaded)
    wait = ASYSTOLE_S if abrupt or silence.recovering else LONGEST_BLOCK_S
    if quiet >= (LONE_SIGN_S if span.open else wait) and is_known(silence.usual):
        certain = abrupt and not (silence.doubtful or silence.recovering)  # VF may go on, finely
        extend_span(span, cursor, events, silence.sign_at, until, certain)
        close_span(found.spans[VF], cursor, events, NOT_CUT)
    elif span.open and silence.earlier_sign_at > max(span.start, silence.sign_at - LONE_SIGN_S):
        end_asystole(found, cursor, events, silence.earlier_sign_at)


@kernel
def follow_interval(
    found: Arrhythmias, silence: Silence, cursor: Cursor, events: Rows, beat: BeatRow, lost: bool
) -> None:
    """What the stretch of signal before a beat amounts to."""
    spans, rates, start, end = found.spans, found.rates, silence.quiet_from, silence.quiet_to
    between_beats = rates.times[0] == silence.since and not (lost or found.ventricular.confirmed)
    certain = silence.heard and beat.readable and not silence.doubtful
    unraised = not spans[ASYSTOLE].open and spans[ASYSTOLE].end <= start
    long = between_beats and silence.heard and end - start >= ASYSTOLE_S
    if long and unraised and is_known(silence.usual):  # the beat came before the next look
        extend_span(spans[ASYSTOLE], cursor, events, start, end, certain)
    end_asystole(found, cursor, events, beat.time)
    if between_beats and (rates.readable or beat.readable):
        follow_pause(spans, cursor, events, start, end, certain)
    heard = silence.heard and not found.ventricular.suspected
    add_beat_time(rates, beat.time, not math.isnan(beat.rr), heard, beat.readable)
    follow_rates(rates, spans, cursor, events)
    count_beat_back(found.ventricular, beat.readable)


@kernel
def is_in_vt(found: Arrhythmias, beat: Labeller) -> bool:
    """Whether a beat is part of a ventricular run, whatever the labeller makes of it.

    The waveform may show that; or the beat follows a V fast, and is as strange.
    """
    ventricular, against = found.ventricular, beat.features.signal.established
    during = ventricular.confirmed and ventricular.suspected and beat.time > ventricular.since
    strange = against.mismatch > STRANGE and against.width > 0 and beat.readable
    follows = 0 < found.v_run.beats < SUSTAINED_BEATS and strange
    return beat.rr < FAST_RR_S and (follows or (during and against.mismatch > 0))


@kernel
def end_asystole(found: Arrhythmias, cursor: Cursor, events: Rows, time: float) -> None:
    span = found.spans[ASYSTOLE]
    if span.open:
        span.end = max(time, span.start)
        close_span(span, cursor, events, NOT_CUT)


@kernel
def rules_out_af(found: Arrhythmias, rr: float) -> bool:
    """Whether a beat that has just come is, as far as can be told, part of a ventricular rhythm."""
    ventricular = found.ventricular
    shown = ventricular.suspected and (ventricular.confirmed or ventricular.odds > CERTAIN)
    return shown or (found.v_run.fast and rr < FAST_RR_S)


@kernel
def break_off(
    found: Arrhythmias, cursor: Cursor, events: Rows, first_kind: int, cut_off: int
) -> None:
    """No more beats can be seen: close the spans of `first_kind` and of all less grave."""
    for kind in range(first_kind, KINDS):
        close_span(found.spans[kind], cursor, events, cut_off)
    end_run(found.v_run)
    end_run(found.s_run)
    found.rates.beats = 0
