"""What the shape network is told about each beat: P wave, QRS, and the noise around them.

A P wave repeats from beat to beat and fibrillation does not, so the stretch before each QRS is
compared with the same stretch of earlier beats. It is taken twice: near the QRS, and further
back, which suits a long PR interval or a wide complex.
"""

import math

from .filters import SMOOTH_MASK, band_pass
from .kernels import Floats, Record, kernel, layout
from .lanes import LANES, add_up, load, only_first
from .moments import central_sums, sum_run
from .rhythm_evidence import scale_distance
from .shapes import QRS_FROM_S, QRS_TO_S, SHAPE_POINTS, blend, dot, likeness, take_shape

# The order of the inputs, and the groups that the model card leaves out in turn
SHAPE_EVIDENCE = (
    *["qrs"] * 6,
    *["p_wave"] * 12,
    *["noise"] * 3,
    "kurtosis",
    "kindred_rr",
    *["timing"] * 3,
    "rhythm",
)
NEAR_P, FAR_P, NOISE, KURTOSIS, KINDRED_RR, TIMING, RHYTHM_OPINION = 6, 12, 18, 21, 22, 23, 26

NEAR_FROM_S, NEAR_TO_S = -0.22, -0.06
FAR_FROM_S, FAR_TO_S = -0.34, -0.11
LEAD_IN_S, QRS_ONSET_S = 0.4, 0.09
EARLIER_BEATS = 8
SAME_QRS = 0.8
TEMPLATE_SHARE = 1 / 16

WAVE = layout(
    now=("f4", SHAPE_POINTS),
    template=("f4", SHAPE_POINTS),
    earlier=("f4", (EARLIER_BEATS, SHAPE_POINTS)),
)
SHAPES = layout(
    count="i8",
    kinship=("f8", EARLIER_BEATS),
    rr=("f8", EARLIER_BEATS),
    repeated=("u1", EARLIER_BEATS),
    qrs=WAVE,
    near=WAVE,
    far=WAVE,
)


@kernel
def describe_beat(
    shapes: Record, filters: Record, peak: Record, beat: Record, inputs: Floats
) -> None:
    """Fill `inputs` up to TIMING for the beat at `peak`, and show the gist of it on `beat`."""
    known = min(shapes.count, EARLIER_BEATS)
    qrs = shapes.qrs
    size = take_shape(filters, peak.tick, QRS_FROM_S, QRS_TO_S, qrs.now)
    total = best = 0.0
    for i in range(known):
        alike = dot(qrs.now, qrs.earlier[i])
        # Only beats of the same origin can be expected to share a P wave.
        shapes.kinship[i] = 1.0 if alike > SAME_QRS else 0.05
        total, best = total + alike, max(best, alike)
    inputs[0] = _closeness(_like_previous(qrs, shapes.count)) if known else 0.0
    inputs[1] = _closeness(total / known) if known else 0.0
    inputs[2] = _closeness(best) if known else 0.0
    inputs[3] = _closeness(likeness(qrs.now, qrs.template)) if known else 0.0
    inputs[4] = 3 * _balance(peak.height, peak.level)
    inputs[5] = 3 * _balance(peak.height, 2 * size)
    inputs[KINDRED_RR] = _compare_interval(shapes, beat.rr)
    _remember(qrs, shapes.count, 1.0)

    share = 1.0 if not known or total / known > SAME_QRS / 2 else 0.2
    near = take_shape(filters, peak.tick, NEAR_FROM_S, NEAR_TO_S, shapes.near.now)
    far = take_shape(filters, peak.tick, FAR_FROM_S, FAR_TO_S, shapes.far.now)
    _describe_p_wave(shapes, shapes.near, _balance(near, 0.1 * size), share, inputs[NEAR_P:])
    _describe_p_wave(shapes, shapes.far, _balance(far, 0.1 * size), share, inputs[FAR_P:])
    shapes.count += 1
    if known:
        beat.qrs_likeness, beat.p_consistency = total / known, inputs[NEAR_P + 1] / 2

    inputs[NOISE] = 2 * _balance(_roughness(filters, peak.tick), 0.1 * peak.height)
    inputs[NOISE + 1] = 2 * _balance(peak.noise, 0.1 * peak.level)
    inputs[NOISE + 2] = 2 * _balance(peak.clutter, 0.2 * peak.level)
    inputs[KURTOSIS] = 3 * _balance(_kurtosis(filters, peak.tick), 7.0)


@kernel
def _compare_interval(shapes: Record, rr: float) -> float:
    """How far an interval is from the last one between beats of the same two kinds.

    Ectopy makes a rhythm irregular as a whole, yet steady kind by kind. AF is steady in none.
    """
    repeated = shapes.count > 0 and shapes.kinship[(shapes.count - 1) % EARLIER_BEATS] == 1
    distance = math.nan
    for count in range(max(0, shapes.count - EARLIER_BEATS), shapes.count):
        i = count % EARLIER_BEATS
        if shapes.kinship[i] == 1 and shapes.repeated[i] == repeated:
            distance = 2 * abs(rr - shapes.rr[i]) / (rr + shapes.rr[i])
    slot = shapes.count % EARLIER_BEATS
    shapes.rr[slot], shapes.repeated[slot] = rr, repeated
    return 0.0 if math.isnan(distance) else scale_distance(distance)


@kernel
def _describe_p_wave(
    shapes: Record, wave: Record, size: float, share: float, inputs: Floats
) -> None:
    known = min(shapes.count, EARLIER_BEATS)
    total = kin = best = 0.0
    for i in range(known):
        alike = dot(wave.now, wave.earlier[i])
        total, kin = total + shapes.kinship[i] * alike, kin + shapes.kinship[i]
        best = max(best, alike)
    inputs[0] = 1.5 * _like_previous(wave, shapes.count) if known else 0.0
    inputs[1] = 2 * total / (kin + 0.1)
    inputs[2] = _closeness(best) if known else 0.0
    inputs[3] = _closeness(likeness(wave.now, wave.template)) if known else 0.0
    inputs[4] = 3 * dot(wave.template, wave.template) - 1.5 if known > 2 else 0.0
    inputs[5] = 2 * size
    _remember(wave, shapes.count, share)


@kernel
def _like_previous(wave: Record, count: int) -> float:
    return dot(wave.now, wave.earlier[(count - 1) % EARLIER_BEATS])


@kernel
def _remember(wave: Record, count: int, share: float) -> None:
    blend(wave.earlier[count % EARLIER_BEATS], wave.now, 1.0)
    blend(wave.template, wave.now, share * max(TEMPLATE_SHARE, 1 / (count + 1)) if count else 1.0)


@kernel
def _roughness(filters: Record, r_tick: float) -> float:
    """The RMS of what the QRS filters let through just before a beat."""
    first = round(r_tick - LEAD_IN_S * filters.tick_rate)
    last = round(r_tick - QRS_ONSET_S * filters.tick_rate) - filters.lag
    start, count = (first - filters.lag) & SMOOTH_MASK, last - first
    total = only_first(load(filters.smooth, 0), 0)
    for i in range(start, start + count, LANES):
        slope = only_first(band_pass(filters, i), start + count - i)
        total += slope * slope
    return math.sqrt(add_up(total) / count)


@kernel
def _kurtosis(filters: Record, r_tick: float) -> float:
    """As the kurtosis rule has it, but free of hum and of the user's choice of window."""
    first = round(r_tick - LEAD_IN_S * filters.tick_rate)
    start, count = first & SMOOTH_MASK, round(r_tick) + 1 - first
    mean = sum_run(filters.smooth, start, count) / count
    second, _, fourth = central_sums(filters.smooth, start, count, mean)
    return count * fourth / second**2 if fourth > 0 else 0.0


@kernel
def _balance(value: float, usual: float) -> float:
    """A ratio on a scale from -1 to 1."""
    return (value - usual) / (value + usual) if value + usual > 0 else 0.0


@kernel
def _closeness(correlation: float) -> float:
    """Stretch the correlations near 1, where the differences that matter are."""
    return 1.5 - 2.5 * math.sqrt(max(0.0, 1 - correlation))
