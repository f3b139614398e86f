"""What the beat detector has learnt about the recent beats and the noise between them."""

import math

from .kernels import Floats, Record, kernel, layout
from .peaks import hear_noise
from .shapes import QRS_FROM_S, QRS_TO_S, SHAPE_POINTS, blend, take_shape

RECENT_BEATS = 8
LONGEST_RR_S = 3.0

T_WAVE_S = 0.36
T_WAVE = 0.42  # share of the last beat's height
DWARFED = 2.4  # times a T wave's span, for the wide ectopic beat before it
BLUNT = 0.5  # share of the usual energy for a wave of that size

QRS = layout(
    learning="?",
    learn_until="f8",
    review_at="f8",
    count="i8",
    beats="i8",
    last_time="f8",
    last_height="f8",
    last_span="f8",
    sharpness="f8",
    quiet_since="f8",
    doubted_at="f8",
    doubted_lead="f8",
    level="f8",
    span="f8",
    noise="f8",
    clutter="f8",
    rr="f8",
    polarity="f8",
    heights=("f8", RECENT_BEATS),
    intervals=("f8", RECENT_BEATS),
    shape=("f4", SHAPE_POINTS),
    template=("f4", SHAPE_POINTS),
)


def configure_qrs(qrs: Record) -> None:
    qrs.learning = True
    qrs.learn_until = qrs.review_at = math.inf
    qrs.last_time = qrs.doubted_at = -math.inf
    qrs.rr = qrs.intervals[:] = 1.0


@kernel
def learn_levels(qrs: Record, waiting: Record, now: float) -> None:
    """Set the levels from the peaks of the learning period."""
    tallest = second = 0.0
    for i in range(qrs.count):
        second = max(second, min(tallest, waiting[i].height))
        tallest = max(tallest, waiting[i].height)
    # The tallest may be an ectopic beat or an artefact; the second, in a slow rhythm, a T wave.
    qrs.level = second if second > 0.25 * tallest else tallest
    qrs.heights[:] = qrs.level
    qrs.template[:] = 0.0
    qrs.noise = qrs.clutter = qrs.polarity = qrs.span = 0.0
    qrs.learning, qrs.beats, qrs.quiet_since = False, 0, now


@kernel
def accept_beat(qrs: Record, waiting: Record, filters: Record, chosen: int) -> None:
    """Learn from a beat and from the peaks passed over before it."""
    peak = waiting[chosen]
    clutter = 0.0
    for i in range(chosen):
        height = min(waiting[i].height, qrs.level)
        hear_noise(qrs, height)
        if not is_t_wave(qrs, waiting[i]):
            clutter = max(clutter, height)
    qrs.clutter += (0.5 if clutter > qrs.clutter else 0.15) * (clutter - qrs.clutter)

    slot = qrs.beats % RECENT_BEATS
    qrs.heights[slot] = peak.height
    qrs.level = _lower_median(qrs.heights)
    interval = peak.time - qrs.last_time
    if interval < LONGEST_RR_S:
        if qrs.beats == 1:
            qrs.intervals[:] = interval
        qrs.intervals[slot] = interval
        qrs.rr = sum(qrs.intervals) / RECENT_BEATS
    qrs.beats += 1

    share = max(0.125, 1 / qrs.beats)
    take_shape(filters, peak.tick, QRS_FROM_S, QRS_TO_S, qrs.shape)
    blend(qrs.template, qrs.shape, share)
    qrs.polarity += share * ((peak.amplitude > 0) - (peak.amplitude < 0) - qrs.polarity)
    qrs.span += share * (min(peak.span, 3 * qrs.span if qrs.span else math.inf) - qrs.span)
    qrs.last_time, qrs.quiet_since = peak.time, max(qrs.quiet_since, peak.time)
    qrs.last_span = peak.span
    qrs.last_height = min(peak.height, 1.5 * qrs.level)
    qrs.sharpness += share * (peak.height / max(peak.span, peak.height / 4) - qrs.sharpness)
    peak.level, peak.noise, peak.clutter = qrs.level, qrs.noise, qrs.clutter


@kernel
def is_t_wave(qrs: Record, peak: Record) -> bool:
    soon = peak.time - qrs.last_time < min(max(T_WAVE_S, 0.4 * qrs.rr), 0.75 * qrs.rr)
    blunt = peak.height < BLUNT * qrs.sharpness * peak.span
    dwarfed = DWARFED * peak.span < qrs.last_span and peak.height < qrs.level
    return soon and (dwarfed or peak.height < (1.0 if blunt else T_WAVE) * qrs.last_height)


@kernel
def _lower_median(values: Floats) -> float:
    median = math.inf
    for i in range(RECENT_BEATS):
        not_above = 0
        for j in range(RECENT_BEATS):
            not_above += values[j] <= values[i]
        if 2 * not_above >= RECENT_BEATS:
            median = min(median, values[i])
    return median
