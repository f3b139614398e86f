"""Which peaks of energy are heartbeats: the decision rules of Pan and Tompkins.

Peaks since the last beat wait in a short list. A clear one is taken at once; a doubtful one
only if the rhythm turns out to have a hole where it stands (search-back).

Departures from the 1985 paper: levels are medians, so one artefact cannot raise them; the
threshold also depends on how early a peak comes and how much it looks like recent beats; the
peaks met while learning are judged afterwards instead of lost; and silence starts learning anew.
"""

import math

from .candidates import ALIKE, HOLE_RR, LONGEST_PR_S, merit_of
from .kernels import Record, kernel
from .levels import is_t_wave, learn_levels

SETTLE_S = 0.38  # by then, any rival has been seen
P_WAVE_S = 0.36
LONGEST_WAIT_S = 2.0
RELEARN_S = 8.0
RELEARN_UNPROVEN_S = 3.0  # while the levels rest on two beats or fewer

# Time since the last beat, as a share of the mean RR interval
EARLY_RR = 0.85
ON_TIME_RR = 1.15
SEARCH_BACK_RR = 1.7

# Height, as a share of the QRS level
FAINT = 0.21
CLEAR = 0.44
TYPICAL_HEIGHT = 0.5
SUSPECT = 0.6
EXPECTED = 0.65

# Height, as a multiple of the noise (all peaks passed over) or clutter (the tallest of them)
MARGIN = 1.8
EARLY_MARGIN = 2.5
SUSPECT_MARGIN = 3.0
NOISE_MARGIN = 4.0

TYPICAL = 0.72  # correlation with the recent beats


@kernel
def next_beat(qrs: Record, waiting: Record, now: float, closing: bool) -> int:
    """Return the place in `waiting` of the next beat, or -1 and set when to look again.

    With `closing`, no more signal will come, so nothing is put off.
    """
    qrs.review_at = math.inf
    patience = RELEARN_S if qrs.beats > 2 else RELEARN_UNPROVEN_S
    if not qrs.learning and now - qrs.quiet_since > patience:
        qrs.learning, qrs.learn_until, qrs.review_at = True, math.inf, math.inf
        qrs.count = 0
    if qrs.learning:
        if qrs.count == 0 or (now < qrs.learn_until and not closing):
            qrs.review_at = qrs.learn_until
            return -1
        learn_levels(qrs, waiting, now)
    qrs.review_at = qrs.quiet_since + patience

    for i in range(qrs.count):
        peak = waiting[i]
        if peak.height < _clear_height(qrs, peak):
            continue
        due = peak.time if _is_expected(qrs, peak) else peak.time + SETTLE_S
        if _is_suspect(qrs, peak):
            on_time = min(qrs.last_time + ON_TIME_RR * qrs.rr, peak.time + LONGEST_WAIT_S / 2)
            if _is_upstaged(qrs, waiting, i, on_time):
                continue
            due = max(due, on_time + SETTLE_S - LONGEST_PR_S)
        if now < due and not closing:
            qrs.review_at = due
            return -1
        missed = _best_faint(qrs, waiting, i)
        hole = peak.time - qrs.last_time > HOLE_RR * qrs.rr
        return missed if missed >= 0 and hole and _fills_hole(qrs, waiting[missed], peak) else i

    faint = _best_faint(qrs, waiting, qrs.count)
    if faint >= 0:
        peak = waiting[faint]
        overdue = max(qrs.last_time + SEARCH_BACK_RR * qrs.rr, peak.time + SETTLE_S + 0.1)
        due = min(overdue, peak.time + LONGEST_WAIT_S)
        if now >= due:
            return faint
        qrs.review_at = due
    return -1


@kernel
def _clear_height(qrs: Record, peak: Record) -> float:
    """The height from which a peak is a beat whatever follows it."""
    if is_t_wave(qrs, peak):
        return math.inf
    height = qrs.noise + CLEAR * (qrs.level - qrs.noise)
    early = peak.time - qrs.last_time < EARLY_RR * qrs.rr
    if peak.likeness < ALIKE:
        height = max(
            height, (EARLY_MARGIN if early else MARGIN) * qrs.clutter, NOISE_MARGIN * qrs.noise
        )
    elif early:
        height = max(height, min(MARGIN * qrs.clutter, 0.7 * qrs.level))
    return height


@kernel
def _is_expected(qrs: Record, peak: Record) -> bool:
    """Whether a peak is so like the recent beats that no rival need be waited for."""
    return peak.likeness > ALIKE and peak.height > max(EXPECTED * qrs.level, 2 * qrs.clutter)


@kernel
def _is_suspect(qrs: Record, peak: Record) -> bool:
    """Whether a peak could as well be an artefact as an ectopic beat."""
    return (
        peak.likeness < ALIKE and peak.height < SUSPECT * qrs.level + SUSPECT_MARGIN * qrs.clutter
    )


@kernel
def _is_upstaged(qrs: Record, waiting: Record, suspect: int, on_time: float) -> bool:
    """Whether a typical beat follows a suspect peak as if the peak had not been there."""
    for i in range(suspect + 1, qrs.count):
        peak = waiting[i]
        typical = peak.likeness > max(TYPICAL, waiting[suspect].likeness)
        if typical and peak.time < on_time and peak.height > TYPICAL_HEIGHT * qrs.level:
            return True
    return False


@kernel
def _best_faint(qrs: Record, waiting: Record, count: int) -> int:
    """The likeliest beat among the first `count` peaks, by the lower threshold; or -1."""
    best, best_merit = -1, max(FAINT * qrs.level, MARGIN * qrs.noise)
    for i in range(count):
        peak = waiting[i]
        merit = merit_of(peak.height, peak.likeness)
        if merit > best_merit and not is_t_wave(qrs, peak):
            best, best_merit = i, merit
    return best


@kernel
def _fills_hole(qrs: Record, faint: Record, following: Record) -> bool:
    """Whether a faint peak is too far ahead of the next beat to be its P wave."""
    return following.time - faint.time > min(P_WAVE_S, 0.6 * qrs.rr)
