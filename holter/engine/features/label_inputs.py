"""Gathers the labeller's inputs. A beat is labelled late, once the interval after it is known."""

import math

from ..frontend.low_pass import FilteredSignal
from ..qrs.template import LatestQrs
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
def keep_noise_for_label(inputs: LabelInputs, morphology: Morphology, noise_output: float) -> None:
    """Keep the newest beat's noise features, and the shape network's noise output."""
    measured, features = morphology.features.noise, inputs.features.signal
    features.pre_qrs_rms = measured.pre_qrs_rms
    features.noise_peak = measured.noise_peak
    features.baseline_shift = measured.baseline_shift
    features.noise_log_odds = noise_output


@kernel
def keep_af_for_label(inputs: LabelInputs, af_output: float) -> None:
    inputs.features.af_log_odds = af_output


@kernel
def measure_label_timing(inputs: LabelInputs, timing: Timing, rr: float, next_rr: float) -> None:
    """Measure what the intervals before and after the beat show."""
    inputs.is_first = timing.rr_history.count == 0
    measure_prematurity(timing.rr_history, rr, next_rr, inputs.features.timing)


@kernel
def is_whole_beat(signal: FilteredSignal, position: float, next_position: float) -> bool:
    """Whether the signal holds all of a beat. Positions are decimated samples, or NaN."""
    since_s = single(signal.newest - position) / signal.rate
    is_cut_off = math.isnan(next_position) and since_s < WHOLE_AFTER_R_S
    return position >= WHOLE_BEFORE_R_S * signal.rate and not is_cut_off


@kernel
def next_interval(signal: FilteredSignal, position: float, next_position: float) -> float:
    """The interval after a beat. Without a next beat it is NaN, or long if the wait has been."""
    since_s = single(signal.newest - position) / signal.rate
    if math.isnan(next_position):
        is_long = since_s > LONGEST_LABEL_WAIT_S - WHOLE_AFTER_R_S
        return LONGEST_LABEL_WAIT_S if is_long else math.nan
    return single(next_position - position) / signal.rate


@kernel
def measure_label_shape(
    inputs: LabelInputs,
    timing: Timing,
    morphology: Morphology,
    signal: FilteredSignal,
    latest: LatestQrs,
    next_position: float,
) -> None:
    """Measure the beat's shape, after `measure_label_timing`."""
    ectopy = morphology.ectopy
    if inputs.is_first:
        clear_templates(ectopy.templates)
    measure_ectopy(ectopy, timing.rr_history, signal, latest, next_position, inputs.features.signal)
