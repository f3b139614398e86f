"""The shape of a whole beat, from P wave to T wave, and the measures of how two shapes differ.

A shape is made of segments, which `qrs.template` defines. The length of each as a vector is its
RMS. A template is the running mean of such shapes.
"""

import math

from ..frontend.low_pass import FilteredSignal, smooth_at
from ..qrs.template import Shape, blend, dot, take_segment
from ..runtime import Duration, Ratio, State, kernel, single

# These segments are placed from the centre of the complex. Unlike the R peak, the centre does not
# move when the largest wave alternates between R and S.
WIDE_QRS_FROM_S = -0.1
WIDE_QRS_TO_S = 0.11
T_WAVE_FROM_S = 0.1
T_WAVE_TO_S = 0.38

# The centre and the width come from the steep slopes in this range, from R.
SLOPES_FROM_S = -0.11
SLOPES_TO_S = 0.13
SLOPE_HALF_SPAN_S = 0.008  # a slope is the difference between the samples this far to each side
STEEP_SLOPE_SHARE = 0.15  # of the steepest slope: only what exceeds this counts
QRS_ONSET_WIDTHS = 2.0  # the QRS begins this many widths before its centre
MIN_WIDTH_S = 0.004  # the lower limit of the width and of the rise time

# The weights in the beat mismatch, where the QRS has a weight of 1.
T_MISMATCH_WEIGHT = 0.25
WIDTH_MISMATCH_WEIGHT = 0.3


class BeatShape(State):
    qrs: Shape  # around R, as the detector takes it
    wide_qrs: Shape  # a longer segment, around the centre
    t_wave: Shape
    p_wave: Shape
    width: Duration  # the standard deviation in time of the steep slopes, not the QRS duration
    qrs_onset: Duration  # from R
    rise_time: Duration  # the wide QRS's RMS over its steepest slope
    t_discordance: Ratio  # from -1 to 1; positive if the T wave points away from the QRS


@kernel
def take_beat_shape(signal: FilteredSignal, r_position: float, shape: BeatShape) -> None:
    """Fill in all but the QRS, which is kept earlier, and the P wave, which its template places."""
    offset, shape.width, steepest = _locate_slopes(signal, round(r_position))
    centre = float(round(r_position)) + offset
    shape.qrs_onset = single(centre - r_position) / signal.rate - QRS_ONSET_WIDTHS * shape.width
    take_segment(signal, centre, WIDE_QRS_FROM_S, WIDE_QRS_TO_S, shape.wide_qrs)
    take_segment(signal, centre, T_WAVE_FROM_S, T_WAVE_TO_S, shape.t_wave)
    rms = rms_of(shape.wide_qrs)
    shape.rise_time = max(rms / steepest, MIN_WIDTH_S) if steepest > 0 else MIN_WIDTH_S
    shape.t_discordance = -_polarity(shape.wide_qrs) * _polarity(shape.t_wave)


@kernel
def _locate_slopes(signal: FilteredSignal, r: int) -> tuple[float, float, float]:
    """Return the centre of the steep slopes, their width, and the steepest slope.

    The centre is in decimated samples from `r`, the width in seconds, and the slope per second.
    """
    step = round(SLOPE_HALF_SPAN_S * signal.rate + 0.1)
    first = r + round(SLOPES_FROM_S * signal.rate)
    stop = min(r + round(SLOPES_TO_S * signal.rate), signal.newest - step)
    steepest = 0.0
    for at in range(first, stop):
        steepest = max(steepest, abs(smooth_at(signal, at + step) - smooth_at(signal, at - step)))
    total = first_moment = second_moment = 0.0
    for at in range(first, stop):
        slope = abs(smooth_at(signal, at + step) - smooth_at(signal, at - step))
        weight = max(0.0, slope - STEEP_SLOPE_SHARE * steepest)
        total += weight
        first_moment += weight * (at - r)
        second_moment += weight * (at - r) * (at - r)
    if not total > 0:
        return 0.0, MIN_WIDTH_S, 0.0
    centre = first_moment / total
    width = math.sqrt(max(0.0, second_moment / total - centre * centre)) / signal.rate
    return centre, max(width, MIN_WIDTH_S), steepest * signal.rate / (2 * step)


@kernel
def _polarity(segment: Shape) -> float:
    """Return how far the middle half of a segment is above its ends, from -1 to 1."""
    rms = rms_of(segment)
    total = 0.0
    for i in range(len(segment) // 4, 3 * len(segment) // 4):
        total += segment[i]
    return total / (2 * rms) if rms > 0 else 0.0


@kernel
def rms_of(segment: Shape) -> float:
    return math.sqrt(dot(segment, segment))


@kernel
def correlate(first: Shape, second: Shape) -> float:
    rms_product = rms_of(first) * rms_of(second)
    return dot(first, second) / rms_product if rms_product > 0 else 0.0


@kernel
def rms_difference(first: Shape, second: Shape) -> float:
    return math.sqrt(max(0.0, dot(first, first) + dot(second, second) - 2 * dot(first, second)))


@kernel
def mismatch(first: Shape, second: Shape) -> float:
    """Return the RMS difference over the sum of both RMS values: 0 if equal, and 1 if opposite."""
    rms_sum = rms_of(first) + rms_of(second)
    return rms_difference(first, second) / rms_sum if rms_sum > 0 else 0.0


@kernel
def qrs_mismatch(first: BeatShape, second: BeatShape) -> float:
    """Return the mismatch of the wide QRS, averaged with that of the QRS around R if that is lower.

    Noise may shift the centre of a complex, and then the R peak aligns two beats better.
    """
    wide = mismatch(first.wide_qrs, second.wide_qrs)
    return (wide + min(wide, mismatch(first.qrs, second.qrs))) / 2


@kernel
def beat_mismatch(first: BeatShape, second: BeatShape) -> float:
    """Add the T wave and the width to the QRS mismatch. A V beat may differ in these alone."""
    rms_sum = rms_of(first.wide_qrs) + rms_of(second.wide_qrs)
    t_wave = rms_difference(first.t_wave, second.t_wave) / rms_sum if rms_sum > 0 else 0.0
    width = abs(first.width - second.width) / (first.width + second.width)
    qrs = qrs_mismatch(first, second)
    return qrs + T_MISMATCH_WEIGHT * min(t_wave, 1.0) + WIDTH_MISMATCH_WEIGHT * width


@kernel
def blend_shapes(mean: BeatShape, shape: BeatShape, gain: float, p_gain: float) -> None:
    """Move `mean` towards `shape`. The P wave has a gain of its own."""
    blend(mean.qrs, shape.qrs, gain)
    blend(mean.wide_qrs, shape.wide_qrs, gain)
    blend(mean.t_wave, shape.t_wave, gain)
    blend(mean.p_wave, shape.p_wave, p_gain)
    mean.width += gain * (shape.width - mean.width)
    mean.qrs_onset += gain * (shape.qrs_onset - mean.qrs_onset)
    mean.rise_time += gain * (shape.rise_time - mean.rise_time)
    mean.t_discordance += gain * (shape.t_discordance - mean.t_discordance)
