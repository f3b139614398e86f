"""The labeller's inputs, which are measured on a beat once the next beat is known.

`measure_prematurity` sets the beat's two RR intervals against the `rr_history`. `measure_ectopy`
then assigns the beat to one of the `templates`, and fills in the `template_features`.
"""

import math

from ..frontend.low_pass import FilteredSignal
from ..qrs.template import LatestQrs, Shape, scale_shape, take_qrs
from ..runtime import Double, Single, State, kernel, single
from ..runtime.maths import log
from ..runtime.vectors import feature
from .beat_shape import BeatShape, mismatch, take_beat_shape
from .rr_history import RrHistory, start_history, update_means, update_onset
from .rr_pattern import CLIPPED_RR_MAX_S, TYPICAL_LOG_RR, clip_rr
from .scales import scale_change, scale_distance
from .template_features import (
    DominantFeatures,
    NormalFeatures,
    OwnShapeFeatures,
    OwnTemplateFeatures,
    compare_with_dominant,
    compare_with_normal,
    describe_own_shape,
    describe_own_template,
)
from .templates import Templates, assign_template, learn_shape, take_p_wave, update_statistics

HALF_SCALE_ONSET_BEATS = 10  # the beats since an onset at which that input is half way
SAME_QRS_MISMATCH = 0.25  # below this, a QRS has the shape of the dominant template
MIN_DOMINANCE = 0.01  # the dominant template is not used until its dominance is above this


class PrematurityFeatures(State):
    """`rr` is the interval before the beat, and `next_rr` the interval after it."""

    # As 2.5 (ln RR - TYPICAL_LOG_RR).
    log_rr: Single = feature(jitter=0.15)
    # The next seven are on the change scale. First, RR against the interval before it.
    rr_vs_previous: Single = feature()
    # RR against the recent mean, the mean of regular intervals, and the long-term mean.
    rr_vs_mean: Single = feature()
    rr_vs_regular: Single = feature()
    rr_vs_long_term: Single = feature(jitter=0.05)
    # RR against the interval before an onset, while the rate stays up. Otherwise it is 0.
    rr_vs_before_onset: Single = feature()
    # The next interval against RR, and against the mean of regular intervals.
    next_rr_vs_rr: Single = feature()
    next_rr_vs_regular: Single = feature()
    # The mean change of ln RR from one interval to the next. Distance scale.
    mean_successive_difference: Single = feature(jitter=0.05)
    # The n beats since an onset, as 3 n / (n + HALF_SCALE_ONSET_BEATS).
    beats_since_onset: Single = feature()


class SignalFeatures(State):
    """The inputs that need the signal. With beat times only, all of them are 0."""

    normal: NormalFeatures
    dominant: DominantFeatures
    own: OwnShapeFeatures
    template: OwnTemplateFeatures
    # These three are copied from the beat's `NoiseFeatures`.
    pre_qrs_rms: Single = feature(jitter=0.15)
    noise_peak: Single = feature(jitter=0.15)
    baseline_shift: Single = feature(jitter=0.1)
    # The shape network's log odds of noise, times 0.25.
    noise_log_odds: Single = feature(jitter=0.2)
    # This is 1 whenever there is a signal.
    present: Single = feature()


class LabelFeatures(State):
    timing: PrematurityFeatures
    signal: SignalFeatures
    # The AF networks' log odds of AF, times 0.25.
    af_log_odds: Single = feature(jitter=0.2)


class Ectopy(State):
    position: Double  # of the beat that awaits its label, in decimated samples
    shape: BeatShape
    previous_qrs: Shape
    next_qrs: Shape
    templates: Templates


@kernel
def measure_prematurity(
    history: RrHistory, rr: float, next_rr: float, features: PrematurityFeatures
) -> None:
    """Either interval may be NaN, and is then replaced by a usual one."""
    if not history.count:
        if rr > CLIPPED_RR_MAX_S:  # the pause that reset the history must not start the new one
            rr = single(math.nan)
        start_history(history, rr, next_rr)
    rr = clip_rr(rr if rr > 0 else history.mean)
    next_rr = clip_rr(next_rr if next_rr > 0 else max(rr, history.mean))
    change = log(rr / history.last)
    features.log_rr = 2.5 * (log(rr) - TYPICAL_LOG_RR)
    features.rr_vs_previous = scale_change(change)
    features.rr_vs_mean = scale_change(log(rr / history.mean))
    features.rr_vs_regular = scale_change(log(rr / history.regular_mean))
    features.rr_vs_long_term = scale_change(log(rr / history.long_term_mean))
    features.next_rr_vs_rr = scale_change(log(next_rr / rr))
    features.next_rr_vs_regular = scale_change(log(next_rr / history.regular_mean))
    features.mean_successive_difference = scale_distance(history.mean_successive_difference)

    update_onset(history, rr)
    beats = history.beats_since_onset
    features.rr_vs_before_onset = scale_change(log(rr / history.rr_before_onset)) if beats else 0.0
    features.beats_since_onset = 3 * beats / (beats + HALF_SCALE_ONSET_BEATS)
    update_means(history, rr, next_rr, abs(change))


@kernel
def keep_qrs(ectopy: Ectopy, signal: FilteredSignal, latest: LatestQrs, position: float) -> None:
    """The newest beat now awaits its label."""
    ectopy.position = position
    scale_shape(ectopy.shape.qrs, 1.0, ectopy.previous_qrs)
    take_qrs(signal, position, latest)
    scale_shape(latest.shape, latest.rms, ectopy.shape.qrs)


@kernel
def measure_ectopy(
    ectopy: Ectopy,
    history: RrHistory,
    signal: FilteredSignal,
    latest: LatestQrs,
    next_position: float,
    features: SignalFeatures,
) -> None:
    """Compare a beat with the templates, and add it to them. `next_position` may be NaN.

    Call `measure_prematurity` first, so that `history` ends with this beat's interval.
    """
    shape, templates = ectopy.shape, ectopy.templates
    rr = history.last
    take_beat_shape(signal, ectopy.position, shape)
    own = assign_template(templates, shape)
    take_p_wave(signal, ectopy.position, templates.all[own], shape)
    update_statistics(templates, own, shape, rr, history.mean)
    if math.isnan(next_position):  # assume that the next beat is normal
        scale_shape(templates.all[templates.normal].shape.qrs, 1.0, ectopy.next_qrs)
    else:
        take_qrs(signal, next_position, latest)
        scale_shape(latest.shape, latest.rms, ectopy.next_qrs)

    compare_with_normal(shape, templates, rr, ectopy.next_qrs, features.normal)
    compare_with_dominant(shape, templates, own, history.pair_mean, features.dominant)
    describe_own_shape(shape, templates, ectopy.previous_qrs, ectopy.next_qrs, features.own)
    describe_own_template(shape, templates, own, features.template)
    features.present = 1.0
    learn_shape(templates, own, shape, rr, history.beats_since_onset > 0)


@kernel
def is_dominant_qrs(
    ectopy: Ectopy, signal: FilteredSignal, latest: LatestQrs, position: float
) -> bool:
    """Whether the QRS at `position` has the shape of the dominant template."""
    dominant = ectopy.templates.all[ectopy.templates.dominant]
    qrs = ectopy.next_qrs  # it is free for use as scratch between two labels
    take_qrs(signal, position, latest)
    scale_shape(latest.shape, latest.rms, qrs)
    is_learnt = dominant.dominance > MIN_DOMINANCE
    return is_learnt and mismatch(qrs, dominant.shape.qrs) < SAME_QRS_MISMATCH
