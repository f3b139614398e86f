"""Labels each beat N, S, V or Q, one beat late: the pause after a beat tells much about it."""

import math
from typing import Annotated

from ..features.ectopy import LabelFeatures, measure_ectopy, measure_prematurity
from ..features.measure import Morphology, Timing
from ..features.scales import scale_change, scale_correlation
from ..features.templates import SAME_P, clear_templates
from ..frontend.low_pass import Signal
from ..networks.gru import Cell, Scratch, read_network, step_network
from ..networks.model import LABELLER, S_OUTPUT, V_OUTPUT, Model
from ..qrs.r_peak import Peak
from ..runtime import Duration, Rows, Seconds, State, Total, codes, kernel, single
from ..runtime.tables import BeatRow, Cursor, post_event
from .ectopy_counts import EctopyCounts, count_ectopic, count_other
from .event_codes import ECTOPIC, LABELS, UNCERTAIN
from .fused import OPINION_SCALE

NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNREADABLE = codes(len(LABELS))
LONGEST_WAIT_S = 2.2  # for the next beat; with the wait for a check of the signal, under 2.5
# The signal needed before R; and after it, if the recording stops there
BEFORE_S, AFTER_S = 0.2, 0.45
ON_TIME = 0.08  # in log RR, before and after a beat
SURE = 2.0  # in log odds
# Noise lowers the odds of true V beats too. A lower bar trades precision for finding them.
SOME_NOISE, LEAST_V_IN_NOISE = -1.2, -0.5
LIKE_PREVIOUS = 0.5  # the most mismatch, as the feature has it
P_CLEAR_OF_T_S = 0.6  # in a shorter interval, the last T wave passes for the usual P wave


class Labeller(State):
    waiting: bool  # whether a beat awaits its label; the next five describe that beat
    sample: Total
    time: Seconds
    rr: Duration
    af: bool
    readable: bool
    overdue: bool  # it can wait no longer
    sure: bool  # whether an ectopic label for it would be beyond doubt
    like_previous: bool  # in shape
    labelled: Total  # beats that are not Q
    ventricular: EctopyCounts
    supraventricular: EctopyCounts
    features: LabelFeatures
    cell: Annotated[Cell, LABELLER.cell()]


@kernel
def await_label(labeller: Labeller, beat: BeatRow, in_af: bool) -> None:
    labeller.waiting, labeller.overdue = True, False
    labeller.sample, labeller.time, labeller.rr = beat.sample, beat.time, beat.rr
    labeller.af, labeller.readable = in_af, beat.readable


@kernel
def keep_for_label(labeller: Labeller, morphology: Morphology, peak: Peak, noise: float) -> None:
    """Keep what was measured on the beat for the shape network, and what that made of it."""
    measured, features = morphology.features.noise, labeller.features.signal
    features.roughness, features.noise_peak = measured.roughness, measured.noise_peak
    features.noise_opinion = OPINION_SCALE * noise
    morphology.ectopy.position = peak.position


@kernel
def measure_early(labeller: Labeller, timing: Timing, next_rr: float) -> None:
    if not timing.cadence.count:
        labeller.cell.memory[:] = 0
    measure_prematurity(timing.cadence, labeller.rr, next_rr, labeller.features.timing)


@kernel
def measure_for_label(
    labeller: Labeller, timing: Timing, morphology: Morphology, signal: Signal, following: float
) -> bool:
    """Return False if the signal holds only part of the beat. `following` is the next R, or NaN."""
    ectopy = morphology.ectopy
    since = single(signal.newest - ectopy.position) / signal.rate
    if ectopy.position < BEFORE_S * signal.rate or (math.isnan(following) and since < AFTER_S):
        return False
    if not timing.cadence.count:
        clear_templates(ectopy.templates)
    next_rr = single(following - ectopy.position) / signal.rate
    if math.isnan(following) and since > LONGEST_WAIT_S - AFTER_S:
        next_rr = LONGEST_WAIT_S
    measure_early(labeller, timing, next_rr)
    measure_ectopy(ectopy, timing.cadence, signal, following, labeller.features.signal)
    labeller.like_previous = labeller.features.signal.own.previous_match < LIKE_PREVIOUS
    return True


@kernel
def choose_label(labeller: Labeller, model: Model, scratch: Scratch, has_signal: bool) -> int:
    step_network(model.labeller, labeller.cell, scratch, labeller.features)
    ventricular = read_network(model.labeller, labeller.cell, V_OUTPUT)
    supraventricular = read_network(model.labeller, labeller.cell, S_OUTPUT)
    labeller.sure = has_signal and abs(ventricular - supraventricular) > SURE
    labeller.sure &= max(ventricular, supraventricular) > SURE
    least = LEAST_V_IN_NOISE if labeller.features.signal.noise_opinion > SOME_NOISE else 0.0
    if has_signal and ventricular > max(least, supraventricular) and not _is_conducted(labeller):
        return VENTRICULAR
    return SUPRAVENTRICULAR if supraventricular > 0 and not labeller.af else NORMAL


@kernel
def _is_conducted(labeller: Labeller) -> bool:
    """On time and behind the usual P wave: from the sinus node, whatever its shape."""
    features = labeller.features
    on_time = abs(features.timing.regular) < scale_change(ON_TIME)
    on_time &= abs(features.timing.pause_regular) < scale_change(ON_TIME)
    same_p = features.signal.normal.p_match > scale_correlation(SAME_P)
    return on_time and same_p and labeller.rr > P_CLEAR_OF_T_S


@kernel
def give_label(labeller: Labeller, cursor: Cursor, events: Rows, label: int, certain: bool) -> None:
    if not labeller.readable:  # a V beat may stand out from noise that hides the others
        label, certain = label if label == VENTRICULAR else UNREADABLE, False
    labeller.waiting = False
    labeller.labelled += label != UNREADABLE
    if math.isnan(labeller.rr):  # no run or pattern reaches across a gap
        count_other(labeller.ventricular, False)
        count_other(labeller.supraventricular, False)
    _count(labeller.ventricular, label, VENTRICULAR, labeller.time)
    _count(labeller.supraventricular, label, SUPRAVENTRICULAR, labeller.time)
    if label in (VENTRICULAR, SUPRAVENTRICULAR):
        detail = label if certain else label | UNCERTAIN
        post_event(cursor, events, ECTOPIC, labeller.time, math.nan, detail)
        events[cursor.events - 1].sample = labeller.sample


@kernel
def _count(counts: EctopyCounts, label: int, kind: int, time: float) -> None:
    if label == kind:
        count_ectopic(counts, time)
    else:
        count_other(counts, label == NORMAL)
