"""The shape network's QRS inputs: how a complex compares with those before it."""

import math
from typing import Annotated

from ..qrs.r_peak import Peak
from ..qrs.template import LatestQrs, dot, match_template, scale_shape
from ..runtime import Duration, Level, Ratio, Single, State, kernel
from ..runtime.vectors import feature
from .recent_segments import EARLIER_BEATS, RecentSegments, correlate_with_previous, store_newest
from .scales import scale_correlation, scale_distance, scale_ratio

SAME_QRS_CORRELATION = 0.8  # above this, two complexes have the same shape
ATYPICAL_QRS_CORRELATION = 0.4  # up to this mean, a complex is unlike the earlier ones


class QrsFeatures(State):
    # Four correlations of the QRS, on the correlation scale. The first is with the previous beat.
    previous_correlation: Single = feature(jitter=0.1)
    # The mean and the highest of those with each of the EARLIER_BEATS.
    mean_correlation: Single = feature(jitter=0.1)
    best_correlation: Single = feature(jitter=0.1)
    # That with the running mean of all complexes.
    template_correlation: Single = feature(jitter=0.1)
    # The height in the integrated signal against SPKI. Ratio scale ±3.
    height: Single = feature(jitter=0.15)
    # That height against twice the RMS of the complex. Ratio scale ±3.
    sharpness: Single = feature(jitter=0.4)


class EarlierQrs(State):
    rr: Duration
    like_previous: bool  # whether it had the shape of the beat before it
    like_newest: bool  # whether it has the shape of the newest beat


class QrsShapes(State):
    rms: Level  # of the newest complex
    mean_correlation: Ratio  # of the newest complex with the earlier ones; NaN for the first
    segments: RecentSegments
    earlier: Annotated[list[EarlierQrs], EARLIER_BEATS]  # in the order of `segments.earlier`


@kernel
def measure_qrs_shape(shapes: QrsShapes, qrs: LatestQrs, peak: Peak, features: QrsFeatures) -> None:
    segments = shapes.segments
    stored = min(segments.count, EARLIER_BEATS)
    shapes.rms = qrs.rms
    scale_shape(qrs.shape, 1.0, segments.newest)
    total = best = 0.0
    for i in range(stored):
        correlation = dot(segments.newest, segments.earlier[i])
        shapes.earlier[i].like_newest = correlation > SAME_QRS_CORRELATION
        total += correlation
        best = max(best, correlation)
    shapes.mean_correlation = total / stored if stored else math.nan
    if stored:
        features.previous_correlation = scale_correlation(correlate_with_previous(segments))
        features.mean_correlation = scale_correlation(shapes.mean_correlation)
        features.best_correlation = scale_correlation(best)
        with_template = match_template(segments.newest, segments.template)
        features.template_correlation = scale_correlation(with_template)
    features.height = 3 * scale_ratio(peak.height, peak.spki)
    features.sharpness = 3 * scale_ratio(peak.height, 2 * shapes.rms)
    store_newest(segments, 1.0)


@kernel
def measure_same_shape_rr_distance(shapes: QrsShapes, rr: float) -> float:
    """Compare the newest RR interval with the last one between beats of the same two shapes.

    With ectopic beats, RR is irregular as a whole but steady for each pair of shapes. In AF it
    is not. Return their relative difference on the distance scale, or 0 if there is no such pair.
    """
    newest = shapes.segments.count - 1
    like_previous = newest > 0 and shapes.earlier[(newest - 1) % EARLIER_BEATS].like_newest
    earlier_rr = math.nan
    for beat in range(max(0, newest - EARLIER_BEATS), newest):
        earlier = shapes.earlier[beat % EARLIER_BEATS]
        if earlier.like_newest and earlier.like_previous == like_previous:
            earlier_rr = earlier.rr
    slot = shapes.earlier[newest % EARLIER_BEATS]
    slot.rr = rr
    slot.like_previous = like_previous
    if math.isnan(rr) or math.isnan(earlier_rr):
        return 0.0
    return scale_distance(2 * abs(rr - earlier_rr) / (rr + earlier_rr))
