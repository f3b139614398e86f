"""P-wave consistency: a P wave repeats from beat to beat, and fibrillation does not.

The stretch before each QRS is compared with the same stretch of earlier beats. It is taken twice:
near the QRS, and further back, which suits a long PR interval or a wide complex.
"""

from ..frontend.low_pass import Signal
from ..qrs.template import Shape, blend, dot, match_template, take_shape
from ..runtime import Duration, Level, Single, State, kernel
from ..runtime.vectors import feature
from .qrs_shape import ODD_QRS, QrsShapes
from .scales import scale_correlation, scale_ratio
from .waves import EARLIER_BEATS, Wave, match_previous, remember_wave

NEAR_FROM_S, NEAR_TO_S = -0.22, -0.06
FAR_FROM_S, FAR_TO_S = -0.34, -0.11
USUAL_SIZE = 0.1  # share of the QRS
# Only beats of one origin can be expected to share a P wave, so others count for little:
OTHER_QRS_IN_MEAN, ODD_QRS_IN_TEMPLATE = 0.05, 0.2
PRIOR_WEIGHT = 0.1  # of a correlation of 0, in the mean
LATE_GAIN = 1 / 8
LARGEST_GROWTH = 3  # of the size, as counted in its mean
# After a long interval, this stretch is flat unless the atria fibrillate.
DIASTOLE_FROM_S, DIASTOLE_TO_S, DIASTOLE_RR_S = -0.42, -0.26, 0.85


class PWaveFeatures(State):
    match_previous: Single = feature(blur=0.05)
    consistency: Single = feature(blur=0.08)
    match_best: Single = feature(blur=0.1)
    match_template: Single = feature(blur=0.1)
    template_strength: Single = feature(blur=0.1)
    size: Single = feature(blur=0.3)
    size_change: Single = feature(blur=0.05)
    # Against beats that were not early: those are clear of the T wave, and likeliest to be sinus.
    match_late: Single = feature(blur=0.05)
    late_strength: Single = feature(blur=0.1)


class PWave(State):
    from_s: Duration  # the stretch, from R
    to_s: Duration
    usual_size: Level
    late_template: Shape
    wave: Wave


@kernel
def measure_p_wave(
    p_wave: PWave,
    qrs: QrsShapes,
    signal: Signal,
    r_position: float,
    late: bool,
    features: PWaveFeatures,
) -> None:
    wave, known = p_wave.wave, min(p_wave.wave.count, EARLIER_BEATS)
    size = take_shape(signal, r_position, p_wave.from_s, p_wave.to_s, wave.now)
    total = weights = best = 0.0
    for i in range(known):
        match = dot(wave.now, wave.earlier[i])
        weight = 1.0 if qrs.earlier[i].same else OTHER_QRS_IN_MEAN
        total, weights, best = total + weight * match, weights + weight, max(best, match)
    if known:
        features.match_previous = 1.5 * match_previous(wave)
        features.consistency = 2 * total / (weights + PRIOR_WEIGHT)
        features.match_best = scale_correlation(best)
        features.match_template = scale_correlation(match_template(wave.now, wave.template))
    if known > 2:
        features.template_strength = 3 * dot(wave.template, wave.template) - 1.5
    features.size = 2 * scale_ratio(size, USUAL_SIZE * qrs.size)
    features.size_change = 3 * scale_ratio(size, p_wave.usual_size) if known else 0.0
    features.match_late = scale_correlation(match_template(wave.now, p_wave.late_template))
    features.late_strength = 3 * dot(p_wave.late_template, p_wave.late_template) - 1.5
    if late:
        blend(p_wave.late_template, wave.now, LATE_GAIN)
        counted = min(size, LARGEST_GROWTH * p_wave.usual_size)
        p_wave.usual_size += LATE_GAIN * (counted - p_wave.usual_size)
    if not p_wave.usual_size:
        p_wave.usual_size = size
    remember_wave(wave, ODD_QRS_IN_TEMPLATE if qrs.mean_match <= ODD_QRS else 1.0)


@kernel
def measure_diastole(p_wave: PWave, signal: Signal, r_position: float, rr: float) -> float:
    """The size of the signal between T and P, against that of the P wave; 0 if there is no room."""
    if not rr > DIASTOLE_RR_S:
        return 0.0
    size = take_shape(signal, r_position, DIASTOLE_FROM_S, DIASTOLE_TO_S, p_wave.wave.now)
    return 2 * scale_ratio(size, p_wave.usual_size)
