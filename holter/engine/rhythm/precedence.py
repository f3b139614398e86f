"""Which conclusion ends which.

- A loss of signal, or the end of the recording, cuts off every span.
- Asystole and a ventricular rhythm end each other. Both end a loss of signal.
- Asystole, VF and a lasting VT end an AF episode. It runs on through a short VT.
- Without beats, as in asystole and VF, the less severe spans cannot go on.
"""

from ..frontend.flat_line import LIVE
from ..runtime import Rows, kernel
from .asystole import end_asystole, set_asystole_end
from .episodes import CONFIRMED_BREAK_S, close_episode, interrupt_episode
from .event_codes import (
    ASYSTOLE,
    CUT_BY_END,
    CUT_BY_LOSS,
    NOT_CUT,
    PAUSE,
    READABLE,
    RHYTHM_KINDS,
    VF,
    VT,
)
from .quality import has_ecg_fault, is_lost, set_faults, trust_until
from .rates import forget_beat_times
from .runs import end_run
from .spans import close_span
from .state import Rhythm
from .ventricular import clear_confirmation, cut_off_ventricular


@kernel
def change_faults(
    rhythm: Rhythm, events: Rows, input_fault: int, ecg_fault: int, time: float
) -> None:
    """Set the reasons for a loss of signal as of `time`. Any reason cuts off the open spans."""
    if input_fault == LIVE and ecg_fault != READABLE and has_ecg_fault(rhythm.quality):
        # Evidence of VT or VF goes on adding up, since either may be what looks like noise.
        # Without this, 39 s more of them are missed, in 6 patients.
        _close_spans_from(rhythm, events, VF, CUT_BY_LOSS)
    elif input_fault != LIVE or ecg_fault != READABLE:
        _cut_off_spans(rhythm, events, time, CUT_BY_LOSS)
    set_faults(rhythm.quality, rhythm.cursor, events, input_fault, ecg_fault, time)


@kernel
def end_recording(rhythm: Rhythm, events: Rows, time: float) -> None:
    _cut_off_spans(rhythm, events, time, CUT_BY_END)
    cause = CUT_BY_LOSS if is_lost(rhythm.quality) else CUT_BY_END
    close_episode(rhythm.episodes, rhythm.cursor, events, cause)


@kernel
def end_others_for_asystole(rhythm: Rhythm, events: Rows, now: float) -> None:
    close_span(rhythm.spans[VF], rhythm.cursor, events, NOT_CUT)
    _end_loss(rhythm, events, rhythm.spans[ASYSTOLE].start, now)
    interrupt_episode(rhythm.episodes, rhythm.cursor, events, rhythm.spans[ASYSTOLE].start)
    clear_confirmation(rhythm.ventricular)
    _close_spans_from(rhythm, events, VT, NOT_CUT)


@kernel
def end_others_for_ventricular(rhythm: Rhythm, events: Rows, now: float) -> None:
    start = rhythm.ventricular.start
    end_asystole(rhythm.spans, rhythm.cursor, events, start)
    _end_loss(rhythm, events, start, now)
    if rhythm.ventricular.end - start > CONFIRMED_BREAK_S:
        interrupt_episode(rhythm.episodes, rhythm.cursor, events, start)


@kernel
def end_others_for_vf(rhythm: Rhythm, events: Rows) -> None:
    interrupt_episode(rhythm.episodes, rhythm.cursor, events, rhythm.ventricular.start)
    _close_spans_from(rhythm, events, PAUSE, NOT_CUT)


@kernel
def _end_loss(rhythm: Rhythm, events: Rows, since: float, now: float) -> None:
    """A dangerous rhythm explains the signal from `since`, so that is not noise."""
    set_faults(rhythm.quality, rhythm.cursor, events, LIVE, READABLE, since)
    trust_until(rhythm.quality, now)


@kernel
def _cut_off_spans(rhythm: Rhythm, events: Rows, time: float, cause: int) -> None:
    spans, cursor = rhythm.spans, rhythm.cursor
    cut_off_ventricular(rhythm.ventricular, spans, cursor, events, rhythm.quality, time, cause)
    set_asystole_end(spans, time)
    _close_spans_from(rhythm, events, VF, cause)


@kernel
def _close_spans_from(rhythm: Rhythm, events: Rows, first_kind: int, cut_off: int) -> None:
    """Close the span of `first_kind` and all less severe ones, and forget the beats before."""
    for kind in range(first_kind, RHYTHM_KINDS):
        close_span(rhythm.spans[kind], rhythm.cursor, events, cut_off)
    end_run(rhythm.ventricular.run)
    end_run(rhythm.s_run)
    forget_beat_times(rhythm.rates)
