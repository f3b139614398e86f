"""The shape network's P-wave inputs. A P wave repeats from beat to beat, and AF waves do not.

The segment before each QRS is compared with the same segment of earlier beats. This is done for
two segments: one near the QRS, and one further back for a long PR interval or a wide complex.
"""

from ..frontend.low_pass import FilteredSignal
from ..qrs.template import Shape, blend, dot, match_template, take_shape
from ..runtime import Duration, Level, Single, State, kernel
from ..runtime.vectors import feature
from .qrs_shape import ATYPICAL_QRS_CORRELATION, QrsShapes
from .recent_segments import EARLIER_BEATS, RecentSegments, correlate_with_previous, store_newest
from .scales import scale_correlation, scale_ratio

# The two segments, from R.
NEAR_P_FROM_S = -0.22
NEAR_P_TO_S = -0.06
FAR_P_FROM_S = -0.34
FAR_P_TO_S = -0.11
# The TP segment, from R. After a long RR interval it is flat, unless the atria fibrillate.
TP_FROM_S = -0.42
TP_TO_S = -0.26
TP_MIN_RR_S = 0.85

TYPICAL_P_RMS = 0.1  # share of the QRS's RMS
# Only beats of one origin can be expected to share a P wave, so other beats get little weight.
OTHER_QRS_WEIGHT = 0.05  # in the consistency, of an earlier beat with another QRS shape
ATYPICAL_QRS_WEIGHT = 0.2  # in the template, of a beat that is unlike the earlier ones
PRIOR_WEIGHT = 0.1  # in the consistency, of one assumed correlation of 0
ON_TIME_GAIN = 1 / 8  # how far an on-time beat moves the on-time template and the usual RMS
MAX_P_RMS_GROWTH = 3  # a beat counts in the usual RMS as at most this many times that RMS


class PWaveFeatures(State):
    # The segment's correlation with that of the previous beat, times 1.5.
    previous_correlation: Single = feature(jitter=0.05)
    # Its weighted mean correlation with those of the EARLIER_BEATS, times 2.
    consistency: Single = feature(jitter=0.08)
    # The highest of those correlations. Correlation scale.
    best_correlation: Single = feature(jitter=0.1)
    # Its correlation with the running mean of all segments. Correlation scale.
    template_correlation: Single = feature(jitter=0.1)
    # The squared length of that mean: from -1.5 if the segments cancel, to 1.5 if they are equal.
    template_power: Single = feature(jitter=0.1)
    # The segment's RMS against TYPICAL_P_RMS. Ratio scale ±2.
    rms_vs_qrs: Single = feature(jitter=0.3)
    # Its RMS against the patient's usual one. Ratio scale ±3.
    rms_vs_usual: Single = feature(jitter=0.05)
    # As `template_correlation` and `template_power`, for the template of on-time beats only.
    on_time_correlation: Single = feature(jitter=0.05)
    on_time_power: Single = feature(jitter=0.1)


class PWave(State):
    """A beat is *on time* if it is not early and its QRS is not atypical.

    The P wave of such a beat is clear of the T wave, and is the most likely to be a sinus one.
    """

    from_s: Duration  # the segment, from R
    to_s: Duration
    usual_rms: Level  # of on-time beats
    on_time_template: Shape
    segments: RecentSegments


@kernel
def measure_p_wave(
    p_wave: PWave,
    qrs: QrsShapes,
    signal: FilteredSignal,
    r_position: float,
    on_time: bool,
    features: PWaveFeatures,
) -> None:
    segments = p_wave.segments
    stored = min(segments.count, EARLIER_BEATS)
    rms = take_shape(signal, r_position, p_wave.from_s, p_wave.to_s, segments.newest)
    total = total_weight = best = 0.0
    for i in range(stored):
        correlation = dot(segments.newest, segments.earlier[i])
        weight = 1.0 if qrs.earlier[i].like_newest else OTHER_QRS_WEIGHT
        total += weight * correlation
        total_weight += weight
        best = max(best, correlation)
    if stored:
        features.previous_correlation = 1.5 * correlate_with_previous(segments)
        features.consistency = 2 * total / (total_weight + PRIOR_WEIGHT)
        features.best_correlation = scale_correlation(best)
        with_template = match_template(segments.newest, segments.template)
        features.template_correlation = scale_correlation(with_template)
    if stored > 2:
        features.template_power = 3 * dot(segments.template, segments.template) - 1.5
    features.rms_vs_qrs = 2 * scale_ratio(rms, TYPICAL_P_RMS * qrs.rms)
    features.rms_vs_usual = 3 * scale_ratio(rms, p_wave.usual_rms) if stored else 0.0
    with_on_time = match_template(segments.newest, p_wave.on_time_template)
    features.on_time_correlation = scale_correlation(with_on_time)
    features.on_time_power = 3 * dot(p_wave.on_time_template, p_wave.on_time_template) - 1.5

    if on_time:
        blend(p_wave.on_time_template, segments.newest, ON_TIME_GAIN)
        limited_rms = min(rms, MAX_P_RMS_GROWTH * p_wave.usual_rms)
        p_wave.usual_rms += ON_TIME_GAIN * (limited_rms - p_wave.usual_rms)
    if not p_wave.usual_rms:
        p_wave.usual_rms = rms
    atypical = qrs.mean_correlation <= ATYPICAL_QRS_CORRELATION
    store_newest(segments, ATYPICAL_QRS_WEIGHT if atypical else 1.0)


@kernel
def measure_tp_segment(
    p_wave: PWave, signal: FilteredSignal, r_position: float, rr: float
) -> float:
    """Return the TP segment's RMS against the usual P wave's, or 0 if RR leaves no room for it."""
    if not rr > TP_MIN_RR_S:
        return 0.0
    scratch = p_wave.segments.newest  # it has been stored already
    rms = take_shape(signal, r_position, TP_FROM_S, TP_TO_S, scratch)
    return 2 * scale_ratio(rms, p_wave.usual_rms)
