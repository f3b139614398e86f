"""How a QRS complex compares with those before it."""

import math
from typing import Annotated

from ..frontend.low_pass import Signal
from ..qrs.r_peak import Peak
from ..qrs.template import QRS_FROM_S, QRS_TO_S, dot, match_template, take_shape
from ..runtime import Duration, Level, Ratio, Single, State, kernel
from ..runtime.vectors import feature
from .scales import scale_correlation, scale_distance, scale_ratio
from .waves import EARLIER_BEATS, Wave, match_previous, remember_wave

SAME_QRS, ODD_QRS = 0.8, 0.4  # correlations


class QrsFeatures(State):
    match_previous: Single = feature(blur=0.1)
    match_mean: Single = feature(blur=0.1)
    match_best: Single = feature(blur=0.1)
    match_template: Single = feature(blur=0.1)
    height: Single = feature(blur=0.15)
    sharpness: Single = feature(blur=0.4)


class EarlierQrs(State):
    rr: Duration
    repeated: bool  # whether it was like the beat before it
    same: bool  # whether it is like the newest beat


class QrsShapes(State):
    size: Level  # RMS of the newest
    mean_match: Ratio  # of the newest with the earlier ones; NaN for the first
    wave: Wave
    earlier: Annotated[list[EarlierQrs], EARLIER_BEATS]


@kernel
def measure_qrs_shape(shapes: QrsShapes, signal: Signal, peak: Peak, features: QrsFeatures) -> None:
    wave, known = shapes.wave, min(shapes.wave.count, EARLIER_BEATS)
    shapes.size = take_shape(signal, peak.position, QRS_FROM_S, QRS_TO_S, wave.now)
    total = best = 0.0
    for i in range(known):
        match = dot(wave.now, wave.earlier[i])
        shapes.earlier[i].same = match > SAME_QRS
        total, best = total + match, max(best, match)
    shapes.mean_match = total / known if known else math.nan
    if known:
        features.match_previous = scale_correlation(match_previous(wave))
        features.match_mean = scale_correlation(shapes.mean_match)
        features.match_best = scale_correlation(best)
        features.match_template = scale_correlation(match_template(wave.now, wave.template))
    features.height = 3 * scale_ratio(peak.height, peak.spki)
    features.sharpness = 3 * scale_ratio(peak.height, 2 * shapes.size)
    remember_wave(wave, 1.0)


@kernel
def compare_like_intervals(shapes: QrsShapes, rr: float) -> float:
    """How far the newest interval is from the last one between beats of the same two shapes.

    Ectopy makes a rhythm irregular as a whole, yet steady shape by shape. AF is steady in none.
    """
    newest = shapes.wave.count - 1
    repeated = newest > 0 and shapes.earlier[(newest - 1) % EARLIER_BEATS].same
    distance = math.nan
    for count in range(max(0, newest - EARLIER_BEATS), newest):
        earlier = shapes.earlier[count % EARLIER_BEATS]
        if earlier.same and earlier.repeated == repeated:
            distance = 2 * abs(rr - earlier.rr) / (rr + earlier.rr)
    slot = shapes.earlier[newest % EARLIER_BEATS]
    slot.rr, slot.repeated = rr, repeated
    return 0.0 if math.isnan(distance) else scale_distance(distance)
