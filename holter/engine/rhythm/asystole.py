"""Decides on pauses and asystole, from the quiet stretches that `features.silence` measures.

A pause is reported when the beat that ends it comes. Asystole is raised while it lasts: after
ASYSTOLE_S if the beats stopped abruptly, and later if a saturated amplifier or a loose electrode
could explain the quiet. It ends at a beat, or at two possible QRS complexes close together.
"""

from ..features.silence import LONGEST_OVERLOAD_S, PAUSE_S, Silence
from ..features.usual_beat import is_known, is_well_known
from ..runtime import Rows, kernel
from ..runtime.tables import Cursor
from .event_codes import ASYSTOLE, NOT_CUT, PAUSE
from .rates import TIME_ROUNDING_S
from .spans import Spans, close_span, extend_span

ASYSTOLE_S = 4.0  # the shortest quiet stretch that is asystole
ISOLATED_WAVE_S = 3.0  # a possible QRS with no other this near is taken for an artefact
LATEST_T_WAVE_S = 0.8  # a possible QRS this soon after a beat is that beat's T wave


@kernel
def is_heart_silent(silence: Silence, until: float) -> bool:
    """Whether the quiet is so long that the QRS detector must not adapt to it."""
    return until - silence.possible_qrs_at >= ISOLATED_WAVE_S and is_known(silence.usual)


@kernel
def follow_asystole(
    spans: Spans, cursor: Cursor, events: Rows, silence: Silence, until: float, lost: bool
) -> None:
    """Raise, extend or end asystole. The silence has been searched up to the time `until`."""
    span, last_wave = spans[ASYSTOLE], silence.possible_qrs_at
    after_vf = silence.recovery_beats_left > 0
    abrupt = last_wave - silence.since < LATEST_T_WAVE_S and not (lost or silence.overloaded)
    if span.open:
        needed_s = ISOLATED_WAVE_S
    elif abrupt or after_vf:  # Without `after_vf`, 47 s more are missed, in 2 patients.
        needed_s = ASYSTOLE_S
    else:  # Without this longer wait, 2 more false bedside alarms are raised.
        needed_s = LONGEST_OVERLOAD_S

    if until - last_wave >= needed_s and is_known(silence.usual):
        # After VF, the quiet may be fibrillation that is too fine to see.
        certain = abrupt and is_well_known(silence.usual) and not (silence.doubtful or after_vf)
        extend_span(span, cursor, events, last_wave, until, certain)
    elif silence.earlier_possible_qrs_at > max(span.start, last_wave - ISOLATED_WAVE_S):
        end_asystole(spans, cursor, events, silence.earlier_possible_qrs_at)


@kernel
def report_silence(
    spans: Spans,
    cursor: Cursor,
    events: Rows,
    silence: Silence,
    time: float,
    between_beats: bool,
    previous_readable: bool,
    readable: bool,
) -> None:
    """A beat at `time` has ended the silence: end any asystole, and report any pause.

    `between_beats` says that the silence began at the previous beat, and that neither lost signal
    nor VT or VF came since. The last two arguments say whether those two beats were readable.
    """
    span, start, end = spans[ASYSTOLE], silence.quiet_from, silence.quiet_to
    certain = silence.no_missed_beat and readable and not silence.doubtful
    is_asystole = between_beats and silence.no_missed_beat and end - start >= ASYSTOLE_S
    reported = span.open or span.end > start
    if is_asystole and not reported and is_known(silence.usual):
        # The beat came before the periodic check could raise it.
        extend_span(span, cursor, events, start, end, certain)
    end_asystole(spans, cursor, events, time)
    # Before the usual beat is known, one readable wave may be an amplifier that is settling.
    is_bounded = (previous_readable or readable) and is_known(silence.usual)
    if between_beats and is_bounded:
        report_pause(spans, cursor, events, start, end, certain)


@kernel
def report_pause(
    spans: Spans, cursor: Cursor, events: Rows, start: float, end: float, certain: bool
) -> None:
    """Report a stretch without beats as a pause, if it is long enough."""
    if end - start >= PAUSE_S - TIME_ROUNDING_S:
        extend_span(spans[PAUSE], cursor, events, start, end, certain)
        close_span(spans[PAUSE], cursor, events, NOT_CUT)


@kernel
def end_asystole(spans: Spans, cursor: Cursor, events: Rows, time: float) -> None:
    """End asystole at `time`, if it is open."""
    set_asystole_end(spans, time)
    close_span(spans[ASYSTOLE], cursor, events, NOT_CUT)


@kernel
def set_asystole_end(spans: Spans, time: float) -> None:
    """An open asystole lasts right up to whatever ends it, although the search lags behind."""
    span = spans[ASYSTOLE]
    if span.open:
        span.end = max(time, span.start)
