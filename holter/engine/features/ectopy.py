"""All that the labeller is told about a beat. It is measured once the next beat is known."""

import math

from ..frontend.low_pass import Signal
from ..qrs.template import QRS_FROM_S, QRS_TO_S, Shape, blend
from ..runtime import Count, Double, Duration, Single, State, Total, kernel, single
from ..runtime.maths import log
from ..runtime.vectors import feature
from .beat_shape import (
    BeatShape,
    beat_mismatch,
    correlate,
    difference,
    mismatch,
    qrs_mismatch,
    size_of,
    take_beat_shape,
    take_stretch,
)
from .rr_pattern import LONGEST_RR_S, SHORTEST_RR_S, USUAL_LOG_RR
from .scales import scale_change, scale_correlation, scale_distance, scale_ratio
from .templates import Template, Templates, count_in, learn_shape, match_beat, take_p_wave

MEAN_BEATS, LASTING_BEATS = 8, 64
REGULAR, REGULAR_GAIN = 0.12, 0.3  # two intervals within this share of each other are regular
LEAP = 0.87  # share of the interval before
USUAL_RUN, LONGEST_RUN = 10, 400
USUAL_WIDTH_S, USUAL_BLUNTNESS_S = 0.025, 0.012
USUAL_MISMATCH = 0.2
SAME_QRS, LEAST_TENURE = 0.25, 0.01
USUAL_T_SIZE = 0.4  # share of the QRS


class PrematurityFeatures(State):
    interval: Single = feature(blur=0.15)
    # The interval before the beat, against...
    previous: Single = feature()
    mean: Single = feature()
    regular: Single = feature()
    lasting: Single = feature(blur=0.05)
    step: Single = feature()  # the interval from which the rate leapt, while it stays up
    # The interval after it, against...
    pause: Single = feature()
    pause_regular: Single = feature()
    unrest: Single = feature(blur=0.05)  # the usual change from one interval to the next
    run: Single = feature()  # beats since that leap


class AgainstNormal(State):
    qrs_match: Single = feature(blur=0.05)
    wide_match: Single = feature(blur=0.05)
    mismatch: Single = feature(blur=0.05)
    surprise: Single = feature(blur=0.05)  # the mismatch against that of normal beats
    size: Single = feature(blur=0.05)
    width: Single = feature(blur=0.05)
    bluntness: Single = feature(blur=0.05)
    t_match: Single = feature(blur=0.05)
    t_surprise: Single = feature(blur=0.05)
    t_size: Single = feature(blur=0.05)
    p_match: Single = feature(blur=0.05)
    p_surprise: Single = feature(blur=0.05)
    interval: Single = feature()
    next_match: Single = feature(blur=0.05)  # of the next beat


class AgainstEstablished(State):
    mismatch: Single = feature(blur=0.05)
    width: Single = feature(blur=0.05)
    p_loss: Single = feature(blur=0.05)  # how much less steady a P wave the beat's template has
    interval: Single = feature(blur=0.05)


class OwnShape(State):
    width: Single = feature(blur=0.2)
    bluntness: Single = feature(blur=0.2)
    discordance: Single = feature(blur=0.2)
    t_size: Single = feature(blur=0.2)
    previous_match: Single = feature(blur=0.05)
    next_match: Single = feature(blur=0.05)
    normal_p: Single = feature(blur=0.1)  # whether normal beats show a P wave to compare with


class OwnTemplate(State):
    is_normal: Single = feature()
    share: Single = feature(blur=0.1)
    prematurity: Single = feature(blur=0.05)
    p_consistency: Single = feature(blur=0.1)
    match: Single = feature(blur=0.05)


class SignalFeatures(State):
    normal: AgainstNormal
    established: AgainstEstablished
    own: OwnShape
    template: OwnTemplate
    roughness: Single = feature(blur=0.15)
    noise_peak: Single = feature(blur=0.15)
    noise_opinion: Single = feature(blur=0.2)  # the shape network's
    present: Single = feature()  # with beat times only, this and all the above are 0


class LabelFeatures(State):
    timing: PrematurityFeatures
    signal: SignalFeatures
    af_opinion: Single = feature(blur=0.2)


class Cadence(State):
    count: Total
    previous: Duration
    mean: Duration
    regular: Duration  # the interval when two in a row last agreed
    lasting: Duration
    unrest: Single
    pair: Duration  # the mean of the last two
    leapt_from: Duration  # 0 unless the rate has leapt, and is still up
    run: Count


class Ectopy(State):
    position: Double  # of the beat that awaits its label, in decimated samples
    shape: BeatShape
    previous_qrs: Shape
    next_qrs: Shape
    templates: Templates


@kernel
def measure_prematurity(
    cadence: Cadence, rr: float, next_rr: float, features: PrematurityFeatures
) -> None:
    """Either interval may be NaN, and is then taken to be a usual one."""
    if not cadence.count:
        if rr > LONGEST_RR_S:  # the standstill that cleared the cadence is no part of the next
            rr = single(math.nan)
        known = rr if rr > 0 else next_rr if next_rr > 0 else 1.0
        cadence.mean = _bounded((known + next_rr) / 2 if next_rr > 0 else known)
        cadence.previous = cadence.pair = cadence.regular = cadence.lasting = cadence.mean
        cadence.unrest = cadence.leapt_from = 0.0
    rr = _bounded(rr if rr > 0 else cadence.mean)
    next_rr = _bounded(next_rr if next_rr > 0 else max(rr, cadence.mean))
    change = log(rr / cadence.previous)
    features.interval = 2.5 * (log(rr) - USUAL_LOG_RR)
    features.previous = scale_change(change)
    features.mean = scale_change(log(rr / cadence.mean))
    features.regular = scale_change(log(rr / cadence.regular))
    features.lasting = scale_change(log(rr / cadence.lasting))
    features.pause = scale_change(log(next_rr / rr))
    features.pause_regular = scale_change(log(next_rr / cadence.regular))
    features.unrest = scale_distance(cadence.unrest)
    _follow_leap(cadence, rr)
    features.step = scale_change(log(rr / cadence.leapt_from)) if cadence.run else 0.0
    features.run = 3 * cadence.run / (cadence.run + USUAL_RUN)

    cadence.count += 1
    gain = 1 / min(cadence.count + 1, MEAN_BEATS)
    cadence.mean += gain * ((rr + next_rr) / 2 - cadence.mean)
    cadence.lasting += (rr - cadence.lasting) / min(cadence.count + 1, LASTING_BEATS)
    cadence.unrest += gain * (min(abs(change), REGULAR) - cadence.unrest)
    if abs(change) < REGULAR:
        cadence.regular += REGULAR_GAIN * (rr - cadence.regular)
    cadence.previous, cadence.pair = rr, (rr + cadence.previous) / 2


@kernel
def _follow_leap(cadence: Cadence, rr: float) -> None:
    """An ectopic focus starts and stops at once, whereas the sinus node speeds up by degrees."""
    if rr > LEAP * cadence.leapt_from or cadence.run == LONGEST_RUN:
        cadence.leapt_from, cadence.run = 0.0, 0
    before = min(cadence.previous, cadence.pair)  # the pause after an early beat is no slow rate
    if rr < LEAP * before and (not cadence.run or rr < LEAP * cadence.regular):
        cadence.leapt_from, cadence.run = before, 0
    cadence.run += cadence.leapt_from > 0


@kernel
def _bounded(rr: float) -> float:
    return min(max(rr, SHORTEST_RR_S), LONGEST_RR_S)


@kernel
def measure_ectopy(
    ectopy: Ectopy, cadence: Cadence, signal: Signal, next_position: float, features: SignalFeatures
) -> None:
    """Compare a beat with the templates, and add it to them. `next_position` may be NaN."""
    shape, templates, rr = ectopy.shape, ectopy.templates, cadence.previous
    blend(ectopy.previous_qrs, shape.qrs, 1.0)
    take_beat_shape(signal, ectopy.position, shape)
    own = match_beat(templates, shape)
    take_p_wave(signal, ectopy.position, templates.all[own], shape)
    count_in(templates, own, shape, rr, cadence.mean)
    template, normal = templates.all[own], templates.all[templates.normal]
    if math.isnan(next_position):
        blend(ectopy.next_qrs, normal.shape.qrs, 1.0)
    else:
        take_stretch(signal, next_position, QRS_FROM_S, QRS_TO_S, ectopy.next_qrs)

    _compare_with_normal(shape, templates, features.normal)
    features.normal.interval = scale_change(log(rr / templates.normal_rr))
    features.normal.next_match = _scale_mismatch(mismatch(ectopy.next_qrs, normal.shape.qrs))
    _compare_with_established(shape, template, templates, features.established)
    features.established.interval = scale_change(log(cadence.pair / templates.established_rr))

    features.own.width = 4 * scale_ratio(shape.width, USUAL_WIDTH_S)
    features.own.bluntness = 4 * scale_ratio(shape.bluntness, USUAL_BLUNTNESS_S)
    features.own.discordance = 1.5 * shape.discordance
    t_size, size = size_of(shape.t_wave), size_of(shape.wide_qrs)
    features.own.t_size = 2 * scale_ratio(t_size, USUAL_T_SIZE * size)
    features.own.previous_match = _scale_mismatch(mismatch(shape.qrs, ectopy.previous_qrs))
    features.own.next_match = _scale_mismatch(mismatch(shape.qrs, ectopy.next_qrs))
    features.own.normal_p = 2 * scale_ratio(size_of(normal.shape.p_wave), templates.p_spread)

    features.template.is_normal = 1.0 if own == templates.normal else -1.0
    features.template.share = 2 * scale_ratio(template.lasting_share, 0.2 * normal.lasting_share)
    features.template.prematurity = scale_change(template.prematurity)
    features.template.p_consistency = 2 * template.p_consistency - 1
    own_mismatch = qrs_mismatch(shape, template.shape) if template.beats else 1.0
    features.template.match = _scale_mismatch(own_mismatch)
    features.present = 1.0
    learn_shape(templates, own, shape, rr, cadence.run > 0)


@kernel
def _compare_with_normal(shape: BeatShape, templates: Templates, features: AgainstNormal) -> None:
    normal = templates.all[templates.normal].shape
    apart = qrs_mismatch(shape, normal)
    features.qrs_match = scale_correlation(correlate(shape.qrs, normal.qrs))
    features.wide_match = scale_correlation(correlate(shape.wide_qrs, normal.wide_qrs))
    features.mismatch = _scale_mismatch(apart)
    features.surprise = 2 * scale_ratio(beat_mismatch(shape, normal), 3 * templates.qrs_spread)
    features.size = 4 * scale_ratio(size_of(shape.wide_qrs), size_of(normal.wide_qrs))
    features.width = 5 * scale_ratio(shape.width, normal.width)
    features.bluntness = 6 * scale_ratio(shape.bluntness, normal.bluntness)
    features.t_match = scale_correlation(correlate(shape.t_wave, normal.t_wave))
    t_apart, p_apart = (
        difference(shape.t_wave, normal.t_wave),
        difference(shape.p_wave, normal.p_wave),
    )
    features.t_surprise = 2 * scale_ratio(t_apart, 2 * templates.t_spread)
    features.t_size = 2 * scale_ratio(t_apart, USUAL_T_SIZE * size_of(normal.wide_qrs))
    features.p_match = scale_correlation(correlate(shape.p_wave, normal.p_wave))
    features.p_surprise = 2 * scale_ratio(p_apart, 2 * templates.p_spread)


@kernel
def _compare_with_established(
    shape: BeatShape, own: Template, templates: Templates, features: AgainstEstablished
) -> None:
    established = templates.all[templates.established]
    features.mismatch = _scale_mismatch(beat_mismatch(shape, established.shape))
    features.width = 3 * scale_ratio(shape.width, established.shape.width)
    features.width += 3 * scale_ratio(shape.bluntness, established.shape.bluntness)
    features.p_loss = 2 * (established.p_consistency - own.p_consistency)


@kernel
def is_established_qrs(ectopy: Ectopy, signal: Signal, position: float) -> bool:
    templates, qrs = ectopy.templates, ectopy.next_qrs  # scratch, between two labels
    established = templates.all[templates.established]
    take_stretch(signal, position, QRS_FROM_S, QRS_TO_S, qrs)
    return established.tenure > LEAST_TENURE and mismatch(qrs, established.shape.qrs) < SAME_QRS


@kernel
def _scale_mismatch(mismatch: float) -> float:
    return 2 * scale_ratio(mismatch, USUAL_MISMATCH)
