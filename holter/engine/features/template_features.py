"""The labeller's inputs that compare a beat's shape with the templates and with its neighbours.

`beat_shape` defines the mismatches. The *mismatch scale* is the ratio scale ±2 against
TYPICAL_MISMATCH, so it is -2 for equal shapes.
"""

from ..qrs.template import Shape
from ..runtime import Single, State, kernel
from ..runtime.maths import log
from ..runtime.vectors import feature
from .beat_shape import (
    BeatShape,
    beat_mismatch,
    correlate,
    mismatch,
    qrs_mismatch,
    rms_difference,
    rms_of,
)
from .scales import scale_change, scale_correlation, scale_ratio
from .templates import Templates

TYPICAL_MISMATCH = 0.2
TYPICAL_WIDTH_S = 0.025
TYPICAL_RISE_TIME_S = 0.012
TYPICAL_T_RMS = 0.4  # share of the wide QRS's RMS
TYPICAL_TEMPLATE_SHARE = 0.2  # a template's share of the beats over the normal template's


class NormalFeatures(State):
    """The beat against the normal template."""

    # The correlations of the QRS and of the wide QRS. Correlation scale.
    qrs_correlation: Single = feature(jitter=0.05)
    wide_qrs_correlation: Single = feature(jitter=0.05)
    # The QRS mismatch. Mismatch scale.
    qrs_mismatch: Single = feature(jitter=0.05)
    # The beat mismatch against 3 times that of normal beats. Ratio scale ±2.
    mismatch_vs_usual: Single = feature(jitter=0.05)
    # The wide QRS's RMS, the width and the rise time. Ratio scales ±4, ±5 and ±6.
    qrs_rms: Single = feature(jitter=0.05)
    width: Single = feature(jitter=0.05)
    rise_time: Single = feature(jitter=0.05)
    # The correlation of the T wave. Correlation scale.
    t_correlation: Single = feature(jitter=0.05)
    # The T wave's RMS difference against twice that of normal beats. Ratio scale ±2.
    t_difference_vs_usual: Single = feature(jitter=0.05)
    # The same difference against TYPICAL_T_RMS of the template's QRS. Ratio scale ±2.
    t_difference_vs_qrs: Single = feature(jitter=0.05)
    # The correlation of the P wave. Correlation scale.
    p_correlation: Single = feature(jitter=0.05)
    # The P wave's RMS difference against twice that of normal beats. Ratio scale ±2.
    p_difference_vs_usual: Single = feature(jitter=0.05)
    # RR against the mean RR when normal beats last came. Change scale.
    rr_change: Single = feature()
    # The mismatch of the next beat's QRS with the template. Mismatch scale.
    next_qrs_mismatch: Single = feature(jitter=0.05)


class DominantFeatures(State):
    """The beat against the dominant template."""

    # The beat mismatch. Mismatch scale.
    mismatch: Single = feature(jitter=0.05)
    # The sum of the width and the rise time, each on the ratio scale ±3.
    width: Single = feature(jitter=0.05)
    # The dominant template's P-wave consistency less that of the beat's template, times 2.
    p_consistency_loss: Single = feature(jitter=0.05)
    # The mean of the last two intervals against the mean RR when dominant beats last came.
    # Change scale.
    rr_change: Single = feature(jitter=0.05)


class OwnShapeFeatures(State):
    """The beat by itself, and against the beats on each side."""

    # Each against its TYPICAL_ constant. Ratio scale ±4.
    width: Single = feature(jitter=0.2)
    rise_time: Single = feature(jitter=0.2)
    # The T-wave discordance, times 1.5.
    t_discordance: Single = feature(jitter=0.2)
    # The T wave's RMS against TYPICAL_T_RMS. Ratio scale ±2.
    t_rms: Single = feature(jitter=0.2)
    # The mismatch of the QRS with that of the previous and of the next beat. Mismatch scale.
    previous_qrs_mismatch: Single = feature(jitter=0.05)
    next_qrs_mismatch: Single = feature(jitter=0.05)
    # The RMS of the normal template's P wave against the usual difference from it. It is low if
    # there is no P wave to compare with. Ratio scale ±2.
    normal_p_snr: Single = feature(jitter=0.1)


class OwnTemplateFeatures(State):
    """The template to which the beat was assigned."""

    # This is 1 for the normal template, and -1 for any other.
    is_normal: Single = feature()
    # Its long-term share of the beats against TYPICAL_TEMPLATE_SHARE. Ratio scale ±2.
    share: Single = feature(jitter=0.1)
    # The RR of its beats against the normal RR. It is negative if they are early. Change scale.
    mean_rr_change: Single = feature(jitter=0.05)
    # The mean correlation r of its beats' P waves with its own, as 2 r - 1.
    p_consistency: Single = feature(jitter=0.1)
    # The beat's QRS mismatch with it, taken as 1 for a new template. Mismatch scale.
    qrs_mismatch: Single = feature(jitter=0.05)


@kernel
def compare_with_normal(
    shape: BeatShape, templates: Templates, rr: float, next_qrs: Shape, features: NormalFeatures
) -> None:
    normal = templates.all[templates.normal].shape
    normal_rms = rms_of(normal.wide_qrs)
    features.qrs_correlation = scale_correlation(correlate(shape.qrs, normal.qrs))
    features.wide_qrs_correlation = scale_correlation(correlate(shape.wide_qrs, normal.wide_qrs))
    features.qrs_mismatch = _scale_mismatch(qrs_mismatch(shape, normal))
    whole_mismatch = beat_mismatch(shape, normal)
    features.mismatch_vs_usual = 2 * scale_ratio(whole_mismatch, 3 * templates.usual_mismatch)
    features.qrs_rms = 4 * scale_ratio(rms_of(shape.wide_qrs), normal_rms)
    features.width = 5 * scale_ratio(shape.width, normal.width)
    features.rise_time = 6 * scale_ratio(shape.rise_time, normal.rise_time)

    t_difference = rms_difference(shape.t_wave, normal.t_wave)
    features.t_correlation = scale_correlation(correlate(shape.t_wave, normal.t_wave))
    features.t_difference_vs_usual = 2 * scale_ratio(t_difference, 2 * templates.usual_t_difference)
    features.t_difference_vs_qrs = 2 * scale_ratio(t_difference, TYPICAL_T_RMS * normal_rms)

    p_difference = rms_difference(shape.p_wave, normal.p_wave)
    features.p_correlation = scale_correlation(correlate(shape.p_wave, normal.p_wave))
    features.p_difference_vs_usual = 2 * scale_ratio(p_difference, 2 * templates.usual_p_difference)

    features.rr_change = scale_change(log(rr / templates.normal_rr))
    features.next_qrs_mismatch = _scale_mismatch(mismatch(next_qrs, normal.qrs))


@kernel
def compare_with_dominant(
    shape: BeatShape, templates: Templates, own: int, pair_rr: float, features: DominantFeatures
) -> None:
    dominant = templates.all[templates.dominant]
    features.mismatch = _scale_mismatch(beat_mismatch(shape, dominant.shape))
    features.width = 3 * scale_ratio(shape.width, dominant.shape.width)
    features.width += 3 * scale_ratio(shape.rise_time, dominant.shape.rise_time)
    features.p_consistency_loss = 2 * (dominant.p_consistency - templates.all[own].p_consistency)
    features.rr_change = scale_change(log(pair_rr / templates.dominant_rr))


@kernel
def describe_own_shape(
    shape: BeatShape,
    templates: Templates,
    previous_qrs: Shape,
    next_qrs: Shape,
    features: OwnShapeFeatures,
) -> None:
    features.width = 4 * scale_ratio(shape.width, TYPICAL_WIDTH_S)
    features.rise_time = 4 * scale_ratio(shape.rise_time, TYPICAL_RISE_TIME_S)
    features.t_discordance = 1.5 * shape.t_discordance
    features.t_rms = 2 * scale_ratio(rms_of(shape.t_wave), TYPICAL_T_RMS * rms_of(shape.wide_qrs))
    features.previous_qrs_mismatch = _scale_mismatch(mismatch(shape.qrs, previous_qrs))
    features.next_qrs_mismatch = _scale_mismatch(mismatch(shape.qrs, next_qrs))
    normal_p_rms = rms_of(templates.all[templates.normal].shape.p_wave)
    features.normal_p_snr = 2 * scale_ratio(normal_p_rms, templates.usual_p_difference)


@kernel
def describe_own_template(
    shape: BeatShape, templates: Templates, own: int, features: OwnTemplateFeatures
) -> None:
    template = templates.all[own]
    typical_share = TYPICAL_TEMPLATE_SHARE * templates.all[templates.normal].long_term_share
    features.is_normal = 1.0 if own == templates.normal else -1.0
    features.share = 2 * scale_ratio(template.long_term_share, typical_share)
    features.mean_rr_change = scale_change(template.mean_rr_change)
    features.p_consistency = 2 * template.p_consistency - 1
    own_mismatch = qrs_mismatch(shape, template.shape) if template.beats else 1.0
    features.qrs_mismatch = _scale_mismatch(own_mismatch)


@kernel
def _scale_mismatch(value: float) -> float:
    return 2 * scale_ratio(value, TYPICAL_MISMATCH)
