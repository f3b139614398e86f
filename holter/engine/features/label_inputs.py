"""Gathers the labeller's inputs. A beat is labelled late, once the interval after it is known."""

import math

from ..frontend.low_pass import FilteredSignal
from ..qrs.r_peak import Peak
from ..runtime import State, kernel, single
from .ectopy import LabelFeatures, measure_ectopy, measure_prematurity
from .measure import Morphology, Timing
from .templates import clear_templates

# A label waits this long for the next beat. With the wait for the next check, that is under 2.5 s.
LONGEST_LABEL_WAIT_S = 2.2
# A beat is whole if the signal holds this much before and after its R peak.
WHOLE_BEFORE_R_S = 0.2
WHOLE_AFTER_R_S = 0.45


class LabelInputs(State):
    is_first: bool  # this is the first beat since the RR history was cleared
    features: LabelFeatures


@kernel
def keep_shape_for_label(
    inputs: LabelInputs, morphology: Morphology, peak: Peak, noise_output: float
) -> None:
    """Keep the newest beat's position and noise features, and the shape network's noise output."""
    measured, features = morphology.features.noise, inputs.features.signal
    features.pre_qrs_rms = measured.pre_qrs_rms
    features.noise_peak = measured.noise_peak
    features.baseline_shift = measured.baseline_shift
    features.noise_log_odds = noise_output
    morphology.ectopy.position = peak.position


@kernel
def keep_af_for_label(inputs: LabelInputs, af_output: float) -> None:
    inputs.features.af_log_odds = af_output


@kernel
def measure_label_timing(inputs: LabelInputs, timing: Timing, rr: float, next_rr: float) -> None:
    """Measure what the intervals before and after the beat show."""
    inputs.is_first = timing.rr_history.count == 0
    measure_prematurity(timing.rr_history, rr, next_rr, inputs.features.timing)


@kernel
def measure_label_inputs(
    inputs: LabelInputs,
    timing: Timing,
    morphology: Morphology,
    signal: FilteredSignal,
    rr: float,
    next_r: float,
) -> bool:
    """Measure the beat's timing and shape. Return False if the signal holds only part of it.

    `next_r` is the position of the next beat in decimated samples, or NaN.
    """
    ectopy = morphology.ectopy
    since_s = single(signal.newest - ectopy.position) / signal.rate
    if ectopy.position < WHOLE_BEFORE_R_S * signal.rate:
        return False
    if math.isnan(next_r) and since_s < WHOLE_AFTER_R_S:
        return False
    next_rr = single(next_r - ectopy.position) / signal.rate
    if math.isnan(next_r) and since_s > LONGEST_LABEL_WAIT_S - WHOLE_AFTER_R_S:
        next_rr = LONGEST_LABEL_WAIT_S
    if not timing.rr_history.count:
        clear_templates(ectopy.templates)
    measure_label_timing(inputs, timing, rr, next_rr)
    measure_ectopy(ectopy, timing.rr_history, signal, next_r, inputs.features.signal)
    return True
