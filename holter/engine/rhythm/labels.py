"""Labels each beat N, S, V or Q.

A beat is labelled one beat late, because the interval after it says much about its origin.
A network gives the log odds of V and of S, from the inputs of `features.label_inputs`.
"""

import math

from ..features.ectopy import LabelFeatures
from ..features.label_inputs import LONGEST_LABEL_WAIT_S
from ..features.scales import scale_change, scale_correlation
from ..features.templates import SAME_P_CORRELATION
from ..networks.opinions import LogOdds
from ..runtime import Duration, Rows, Seconds, State, Total, codes, kernel
from ..runtime.maths import single_or_nan
from ..runtime.tables import BeatRow, Cursor, post_event
from .ectopy_counts import EctopyCounts, count_ectopic, count_other
from .event_codes import ECTOPIC, LABELS, UNCERTAIN

NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNREADABLE = codes(len(LABELS))

CONFIDENT_LOG_ODDS = 2.0  # a label is beyond doubt if it is this far above 0 and above the other
LIKE_PREVIOUS_MISMATCH = 0.5  # under this mismatch feature, a beat has the shape of the last one

# A beat that is on time and has the usual P wave is never V. Without this, 57 more V labels are
# false, in 2 patients, and 16 fewer are missed, in 5.
ON_TIME_LOG_RR = 0.08  # how far the intervals before and after it may be from the regular one
P_CLEAR_OF_T_S = 0.6  # in a shorter interval, the last T wave can be taken for the usual P wave


class Labeller(State):
    waiting: bool  # a beat is waiting for its label
    overdue: bool  # it can wait no longer for the next beat
    # That beat
    sample: Total
    time: Seconds
    rr: Duration
    af: bool
    readable: bool
    confident: bool  # the network is sure of an ectopic label for it
    like_previous: bool  # it has the shape of the beat before it
    disputed: bool  # other evidence casts doubt on its label

    labelled: Total  # all beats so far that are not Q
    ventricular: EctopyCounts
    supraventricular: EctopyCounts


@kernel
def await_label(labeller: Labeller, beat: BeatRow, in_af: bool) -> None:
    """Keep the newest beat until it can be labelled."""
    labeller.waiting = True
    labeller.overdue = labeller.confident = labeller.disputed = False
    labeller.time = beat.time
    labeller.rr = single_or_nan(beat.rr)
    labeller.af = in_af
    labeller.readable = beat.readable


@kernel
def stop_waiting(labeller: Labeller) -> None:
    """No next beat will come, so the label is due now."""
    labeller.overdue = True


@kernel
def limit_waiting(labeller: Labeller, now: float) -> None:
    labeller.overdue |= now - labeller.time > LONGEST_LABEL_WAIT_S


@kernel
def choose_label(
    labeller: Labeller, log_odds: LogOdds, features: LabelFeatures, has_signal: bool
) -> int:
    """Return N, S or V. With beat times only, no beat is V."""
    v_log_odds, s_log_odds = log_odds.v, log_odds.s
    if not has_signal:
        labeller.confident = s_log_odds > CONFIDENT_LOG_ODDS
    else:
        margin = min(abs(v_log_odds - s_log_odds), max(v_log_odds, s_log_odds))
        labeller.confident = margin > CONFIDENT_LOG_ODDS
        labeller.like_previous = features.signal.own.previous_qrs_mismatch < LIKE_PREVIOUS_MISMATCH
        if v_log_odds > max(0.0, s_log_odds) and not _is_sinus_beat(features, labeller.rr):
            return VENTRICULAR
    # No beat in AF is S. Without this, 274 more S labels are false, in 11 patients, and 354 fewer
    # are missed, in 7. The flag alone also prevents 41 false runs of SVT, in 10.
    return SUPRAVENTRICULAR if s_log_odds > 0 and not labeller.af else NORMAL


@kernel
def _is_sinus_beat(features: LabelFeatures, rr: float) -> bool:
    """A beat that is on time and follows the usual P wave is conducted, whatever its shape."""
    tolerance = scale_change(ON_TIME_LOG_RR)
    on_time = abs(features.timing.rr_vs_regular) < tolerance
    next_on_time = abs(features.timing.next_rr_vs_regular) < tolerance
    same_p = features.signal.normal.p_correlation > scale_correlation(SAME_P_CORRELATION)
    return on_time and next_on_time and same_p and rr > P_CLEAR_OF_T_S


@kernel
def doubt_label(labeller: Labeller) -> None:
    labeller.disputed = True


@kernel
def emit_label(labeller: Labeller, cursor: Cursor, events: Rows, label: int, certain: bool) -> None:
    """Count the waiting beat's label, and post an event if it is ectopic."""
    if not labeller.readable:
        certain = False
        # A V beat may still show in noise that hides the others. Without this, 64 more are missed
        # in added noise, in 7 patients, and 86 fewer are false, in 9.
        if label != VENTRICULAR:
            label = UNREADABLE
    labeller.waiting = False
    count_label(labeller, label)
    if label in (VENTRICULAR, SUPRAVENTRICULAR):
        detail = label if certain else label | UNCERTAIN
        post_event(cursor, events, ECTOPIC, labeller.time, labeller.sample, detail)


@kernel
def count_label(labeller: Labeller, label: int) -> None:
    if label != UNREADABLE:
        labeller.labelled += 1
    if math.isnan(labeller.rr):  # no run or pattern reaches across a gap
        count_other(labeller.ventricular, False)
        count_other(labeller.supraventricular, False)
    _count(labeller.ventricular, label, VENTRICULAR, labeller.time)
    _count(labeller.supraventricular, label, SUPRAVENTRICULAR, labeller.time)


@kernel
def _count(counts: EctopyCounts, label: int, kind: int, time: float) -> None:
    if label == kind:
        count_ectopic(counts, time)
    else:
        count_other(counts, label == NORMAL)
