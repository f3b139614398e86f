"""A whole beat, from P wave to T wave, in the form that templates are made of."""

import math

from ..frontend.low_pass import Signal, smooth_at
from ..qrs.template import QRS_FROM_S, QRS_TO_S, Shape, blend, dot, take_shape
from ..runtime import Duration, Ratio, State, kernel, single
from ..runtime.lanes import load, store

# From the middle of the complex, which stays put when R and S take turns as the peak
WIDE_FROM_S, WIDE_TO_S = -0.1, 0.11
T_FROM_S, T_TO_S = 0.1, 0.38
# From R
SLOPES_FROM_S, SLOPES_TO_S, SLOPE_S = -0.11, 0.13, 0.008
STEEP = 0.15  # share of the steepest slope from which one counts towards the width
ONSET_WIDTHS = 2.0  # before the middle
T_COUNTS, WIDTH_COUNTS = 0.25, 0.3  # against the QRS, in a mismatch
NARROWEST_S = 0.004


class BeatShape(State):
    """Each stretch is detrended, and has its RMS size as its length."""

    qrs: Shape
    wide_qrs: Shape
    t_wave: Shape
    p_wave: Shape
    width: Duration  # the standard deviation in time of the steep slopes
    onset: Duration  # from R
    bluntness: Duration  # size over steepest slope
    discordance: Ratio  # from -1 to 1: how far the T wave points away from the QRS


@kernel
def take_beat_shape(signal: Signal, r_position: float, shape: BeatShape) -> None:
    """All but the P wave, whose place depends on the beat's template."""
    offset, shape.width, steepest = _locate_slopes(signal, round(r_position))
    middle = float(round(r_position)) + offset
    take_stretch(signal, r_position, QRS_FROM_S, QRS_TO_S, shape.qrs)
    shape.onset = single(middle - r_position) / signal.rate - ONSET_WIDTHS * shape.width
    size = take_stretch(signal, middle, WIDE_FROM_S, WIDE_TO_S, shape.wide_qrs)
    take_stretch(signal, middle, T_FROM_S, T_TO_S, shape.t_wave)
    shape.bluntness = max(size / steepest, NARROWEST_S) if steepest > 0 else NARROWEST_S
    shape.discordance = -_bulge(shape.wide_qrs) * _bulge(shape.t_wave)


@kernel
def take_stretch(signal: Signal, position: float, from_s: float, to_s: float, out: Shape) -> float:
    position = min(position, float(signal.newest - 1) - from_s * signal.rate)
    size = take_shape(signal, position, from_s, to_s, out)
    store(out, 0, load(out, 0) * size)
    return size


@kernel
def _locate_slopes(signal: Signal, r: int) -> tuple[float, float, float]:
    """The steep slopes' middle, in samples from `r`; their spread; and the steepest, a second."""
    step = round(SLOPE_S * signal.rate + 0.1)
    first = r + round(SLOPES_FROM_S * signal.rate)
    last = min(r + round(SLOPES_TO_S * signal.rate), signal.newest - step)
    steepest = 0.0
    for at in range(first, last):
        steepest = max(steepest, abs(smooth_at(signal, at + step) - smooth_at(signal, at - step)))
    total = moment = square = 0.0
    for at in range(first, last):
        slope = abs(smooth_at(signal, at + step) - smooth_at(signal, at - step))
        weight = max(0.0, slope - STEEP * steepest)
        total, moment = total + weight, moment + weight * (at - r)
        square += weight * (at - r) * (at - r)
    if not total > 0:
        return 0.0, NARROWEST_S, 0.0
    middle = moment / total
    spread = math.sqrt(max(0.0, square / total - middle * middle)) / signal.rate
    return middle, max(spread, NARROWEST_S), steepest * signal.rate / (2 * step)


@kernel
def _bulge(stretch: Shape) -> float:
    """From -1 to 1: how far the middle half of a stretch stands above its ends."""
    total, size = 0.0, size_of(stretch)
    for i in range(len(stretch) // 4, 3 * len(stretch) // 4):
        total += stretch[i]
    return total / (2 * size) if size > 0 else 0.0


@kernel
def size_of(stretch: Shape) -> float:
    return math.sqrt(dot(stretch, stretch))


@kernel
def correlate(first: Shape, second: Shape) -> float:
    sizes = size_of(first) * size_of(second)
    return dot(first, second) / sizes if sizes > 0 else 0.0


@kernel
def difference(first: Shape, second: Shape) -> float:
    """The RMS size of what is left when one is taken from the other."""
    return math.sqrt(max(0.0, dot(first, first) + dot(second, second) - 2 * dot(first, second)))


@kernel
def mismatch(first: Shape, second: Shape) -> float:
    """The difference as a share of both sizes: 0 if they are equal, and 1 if opposite."""
    sizes = size_of(first) + size_of(second)
    return difference(first, second) / sizes if sizes > 0 else 0.0


@kernel
def qrs_mismatch(first: BeatShape, second: BeatShape) -> float:
    """Noise may shift the middle of a complex, and then its R peak is the better guide."""
    wide = mismatch(first.wide_qrs, second.wide_qrs)
    return (wide + min(wide, mismatch(first.qrs, second.qrs))) / 2


@kernel
def beat_mismatch(first: BeatShape, second: BeatShape) -> float:
    """With the width and the T wave, by which a ventricular beat may be all that differs."""
    sizes = size_of(first.wide_qrs) + size_of(second.wide_qrs)
    t_wave = difference(first.t_wave, second.t_wave) / sizes if sizes > 0 else 0.0
    width = abs(first.width - second.width) / (first.width + second.width)
    return qrs_mismatch(first, second) + T_COUNTS * min(t_wave, 1.0) + WIDTH_COUNTS * width


@kernel
def blend_shapes(mean: BeatShape, shape: BeatShape, share: float, p_share: float) -> None:
    blend(mean.qrs, shape.qrs, share)
    blend(mean.wide_qrs, shape.wide_qrs, share)
    blend(mean.t_wave, shape.t_wave, share)
    blend(mean.p_wave, shape.p_wave, p_share)
    mean.width += share * (shape.width - mean.width)
    mean.onset += share * (shape.onset - mean.onset)
    mean.bluntness += share * (shape.bluntness - mean.bluntness)
    mean.discordance += share * (shape.discordance - mean.discordance)
