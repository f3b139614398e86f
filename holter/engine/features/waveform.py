"""Describes the last two seconds of signal twice a second, without looking for beats in it.

An ECG is spikes on a quiet line. Ventricular tachycardia and fibrillation fill that line with
blunt waves, at a steadier pace and size than artefact does.
"""

import math
from typing import Annotated

from ..frontend.low_pass import Signal, smooth_at
from ..runtime import Count, Level, Levels, Single, Singles, State, Total, kernel
from ..runtime.arrays import flat
from ..runtime.lanes import LANES, load, no_lanes, store
from ..runtime.vectors import feature
from .scales import scale_distance, scale_ratio

STEP_S = 0.5
STEP_POINTS = 2 * LANES  # so the trace has 64 points a second
WINDOW_STEPS = 4
LAGS = 3 * LANES  # the longest period is that of 82 beats a minute
CORRELATED_STEPS = 3
TRACE = LAGS + STEP_POINTS
HIGH_PASS_KEEP = 0.93  # twice over: cuts below about 1 Hz
CLEAR_PERIOD = 0.75  # the first peak of the autocorrelation to reach this share of the highest
USUAL_PERIOD = 22.0  # in points
SPIKY_FILL, USUAL_GAIN = 0.6, 0.04
# A filter that passes about 5 to 15 Hz: its feedback, and its usual gain in power
RESONANCE, USUAL_BAND_GAIN = (1.3, -0.56), 8.0
MOMENT_POINTS = 8
FAINT = 0.33  # share of the usual slope; 92 % of the VT and VF in the fitting data is larger


class Texture(State):
    """Fill is the mean size over the RMS size: near 0.9 for a sine, and 0.5 for spikes."""

    fill: Single = feature(blur=0.1)
    slope_fill: Single = feature(blur=0.1)
    frequency: Single = feature(blur=0.1)
    sharpness: Single = feature(blur=0.15)


class Undulation(State):
    """Of the band in which fibrillation shows through slower waves, such as chest compressions."""

    fill: Single = feature(blur=0.1)
    share: Single = feature(blur=0.1)  # of all the slope
    frequency: Single = feature(blur=0.1)
    floor: Single = feature(blur=0.1)  # the quietest moments against the whole


class WaveformFeatures(State):
    window: Texture
    newest: Texture
    band: Undulation
    bend_fill: Single = feature(blur=0.1)
    skew: Single = feature(blur=0.1)
    evenness: Single = feature(blur=0.1)  # the weakest step against the strongest
    growth: Single = feature()
    # From the autocorrelation
    trough: Single = feature(blur=0.1)
    trough_lag: Single = feature(blur=0.05)
    peak: Single = feature(blur=0.1)
    slope_peak: Single = feature(blur=0.1)
    period: Single = feature(blur=0.03)
    period_change: Single = feature()
    size: Single = feature(blur=0.3)  # against the patient's usual ECG; 0 until one has been seen
    # Against that ECG too
    fill_change: Single = feature(blur=0.1)
    sharpness_change: Single = feature(blur=0.1)


class Sums(State):
    """Over one step: of the sizes and the squares of the trace, its slope and its bend."""

    size: Level
    power: Level
    signed_power: Level
    slope_size: Level
    slope_power: Level
    bend_size: Level
    bend_power: Level
    band_size: Level
    band_power: Level
    band_slope_power: Level
    band_floor: Level


class Waveform(State):
    taken_to: Total  # the last decimated sample in the trace
    steps: Total  # since the signal last began
    high_passed: Level  # the first filter's last output
    period: Count
    usual_steps: Count
    usual_slope: Level
    usual_fill: Single
    usual_sharpness: Single
    band: Level  # the band filter's last two outputs
    earlier_band: Level
    trace: Annotated[Levels, TRACE]
    products: Annotated[Levels, (CORRELATED_STEPS, LAGS)]  # each step's share of the correlation
    sums: Annotated[list[Sums], WINDOW_STEPS]
    window: Sums
    weakest: Level  # the least slope power of its steps
    features: WaveformFeatures


@kernel
def restart_waveform(waveform: Waveform, signal: Signal) -> None:
    waveform.taken_to, waveform.steps = signal.newest, 0
    waveform.trace[:] = flat(waveform.products)[:] = waveform.high_passed = 0.0
    waveform.band = waveform.earlier_band = 0.0


@kernel
def is_step_due(waveform: Waveform, signal: Signal) -> bool:
    return signal.newest - waveform.taken_to > 0.9 * STEP_S * signal.rate


@kernel
def is_faint(waveform: Waveform) -> bool:
    """In any step of the window: a lone blunt complex does not make a ripple large."""
    least = FAINT * waveform.usual_slope
    return waveform.weakest < STEP_POINTS * least * least


@kernel
def measure_waveform(waveform: Waveform, signal: Signal, scratch: Singles) -> None:
    _extend_trace(waveform, signal)
    newest = waveform.sums[waveform.steps % WINDOW_STEPS]
    _sum_step(waveform.trace, newest)
    _sum_band(waveform, newest)
    waveform.steps += 1
    steps, features = min(waveform.steps, WINDOW_STEPS), waveform.features
    waveform.window = waveform.sums[0]
    window = waveform.window
    weakest = strongest = window.slope_power
    for i in range(1, steps):
        step = waveform.sums[i]
        window.size, window.power = window.size + step.size, window.power + step.power
        window.signed_power += step.signed_power
        window.slope_size += step.slope_size
        window.slope_power += step.slope_power
        window.bend_size += step.bend_size
        window.bend_power += step.bend_power
        window.band_size += step.band_size
        window.band_power += step.band_power
        window.band_slope_power += step.band_slope_power
        window.band_floor += step.band_floor
        weakest, strongest = min(weakest, step.slope_power), max(strongest, step.slope_power)
    waveform.weakest = weakest

    _describe_texture(window, steps * STEP_POINTS, features.window)
    _describe_texture(newest, STEP_POINTS, features.newest)
    _describe_band(window, steps * STEP_POINTS, features.band)
    features.bend_fill = _scale_fill(window.bend_size, window.bend_power, steps * STEP_POINTS)
    features.skew = 4 * _share(abs(window.signed_power), window.power) - 1.5
    features.evenness = 4 * math.sqrt(_share(weakest, strongest)) - 2
    features.growth = 2 * scale_ratio(steps * newest.slope_power, window.slope_power)
    _correlate(waveform, scratch)
    _find_period(waveform, scratch)
    _compare_with_usual(waveform, steps * STEP_POINTS)


@kernel
def _extend_trace(waveform: Waveform, signal: Signal) -> None:
    """Resample the newest step, and take the baseline out of it."""
    trace, start = waveform.trace, waveform.taken_to - 1
    for i in range(0, LAGS, LANES):
        store(trace, i, load(trace, i + STEP_POINTS))
    spacing = (signal.newest - waveform.taken_to) / STEP_POINTS
    level, passed, point = smooth_at(signal, start), waveform.high_passed, trace[LAGS - 1]
    for i in range(STEP_POINTS):
        place = spacing * (i + 1)
        whole = round(place - 0.5)
        left, right = smooth_at(signal, start + whole), smooth_at(signal, start + whole + 1)
        # Differences, so that a move of the origin leaves no step
        before, level = level, left + (place - whole) * (right - left)
        earlier, passed = passed, HIGH_PASS_KEEP * (passed + (level - before))
        trace[LAGS + i] = point = HIGH_PASS_KEEP * (point + (passed - earlier))
    waveform.taken_to, waveform.high_passed = signal.newest, passed


@kernel
def _sum_step(trace: Levels, sums: Sums) -> None:
    size = power = signed_power = slope_size = slope_power = bend_size = bend_power = 0.0
    for i in range(LAGS, TRACE):
        level, slope = trace[i], trace[i] - trace[i - 1]
        bend = slope - (trace[i - 1] - trace[i - 2])
        size, power = size + abs(level), power + level * level
        signed_power += level * abs(level)
        slope_size, slope_power = slope_size + abs(slope), slope_power + slope * slope
        bend_size, bend_power = bend_size + abs(bend), bend_power + bend * bend
    sums.size, sums.power, sums.signed_power = size, power, signed_power
    sums.slope_size, sums.slope_power = slope_size, slope_power
    sums.bend_size, sums.bend_power = bend_size, bend_power


@kernel
def _sum_band(waveform: Waveform, sums: Sums) -> None:
    trace, last, earlier = waveform.trace, waveform.band, waveform.earlier_band
    size = power = slope_power = 0.0
    sums.band_floor = math.inf
    for first in range(LAGS, TRACE, MOMENT_POINTS):
        moment = 0.0
        for i in range(first, first + MOMENT_POINTS):
            rise = (trace[i] - trace[i - 2]) - (trace[i - 1] - trace[i - 3])
            last, earlier = rise + RESONANCE[0] * last + RESONANCE[1] * earlier, last
            size, moment = size + abs(last), moment + last * last
            slope_power += (last - earlier) * (last - earlier)
        power, sums.band_floor = power + moment, min(sums.band_floor, moment)
    sums.band_size, sums.band_power, sums.band_slope_power = size, power, slope_power
    waveform.band, waveform.earlier_band = last, earlier


@kernel
def _describe_band(window: Sums, points: int, band: Undulation) -> None:
    band.fill = _scale_fill(window.band_size, window.band_power, points)
    band.share = 4 * scale_ratio(window.band_power, USUAL_BAND_GAIN * window.slope_power)
    band.frequency = 8 * math.sqrt(_share(window.band_slope_power, window.band_power)) - 6
    band.floor = 10 * math.sqrt(_share(window.band_floor, window.band_power)) - 2


@kernel
def _describe_texture(sums: Sums, points: int, texture: Texture) -> None:
    texture.fill = _scale_fill(sums.size, sums.power, points)
    texture.slope_fill = _scale_fill(sums.slope_size, sums.slope_power, points)
    texture.frequency = 4 * scale_ratio(math.sqrt(_share(sums.slope_power, sums.power)), 0.5)
    texture.sharpness = 4 * math.sqrt(_share(sums.bend_power, sums.slope_power)) - 3.2


@kernel
def _correlate(waveform: Waveform, correlation: Singles) -> None:
    """Lanes run towards the present, so the lags come out in falling order."""
    trace, products = waveform.trace, waveform.products
    for j in range(0, LAGS, LANES):
        total = no_lanes()
        for i in range(STEP_POINTS):
            total += trace[LAGS + i] * load(trace, i + j + 1)
        store(products, waveform.steps % CORRELATED_STEPS * LAGS + j, total)
        total = no_lanes()
        for step in range(CORRELATED_STEPS):
            total += load(products, step * LAGS + j)
        store(correlation, j, total)


@kernel
def _find_period(waveform: Waveform, correlation: Singles) -> None:
    features = waveform.features
    by_lag = correlation[LAGS - 1 :: -1]
    trough, highest, falling = 1, -math.inf, True
    for lag in range(1, LAGS - 1):
        falling &= by_lag[lag] > 0 or by_lag[lag] < by_lag[lag - 1]
        if falling:
            trough = lag
        else:
            highest = max(highest, by_lag[lag])
    period = min(trough + 1, LAGS - 2)
    while period < LAGS - 2 and (
        by_lag[period] < min(highest, CLEAR_PERIOD * highest) or by_lag[period + 1] > by_lag[period]
    ):
        period += 1

    power, slope_power = by_lag[0], 2 * (by_lag[0] - by_lag[1])
    bend = 2 * by_lag[period] - by_lag[period - 1] - by_lag[period + 1]
    features.trough = 4 * _share(by_lag[trough], power) + 2
    features.trough_lag = 3 * scale_ratio(trough, USUAL_PERIOD / 2)
    features.peak = 3 * _share(by_lag[period], power) - 1.5
    features.slope_peak = 3 * _share(bend, slope_power) - 1.5
    features.period = 4 * scale_ratio(period, USUAL_PERIOD)
    features.period_change = scale_distance(abs(scale_ratio(period, waveform.period)))
    waveform.period = period


@kernel
def _compare_with_usual(waveform: Waveform, points: int) -> None:
    """Only a spiky signal counts towards the usual, so that hours of tachycardia leave it be."""
    window, features = waveform.window, waveform.features
    slope = math.sqrt(window.slope_power / points)
    if window.slope_size < SPIKY_FILL * points * slope:
        waveform.usual_steps = min(waveform.usual_steps + 1, round(1 / USUAL_GAIN))
        limit = 2 * waveform.usual_slope if waveform.usual_slope else slope
        waveform.usual_slope += (min(slope, limit) - waveform.usual_slope) / waveform.usual_steps
        gain, texture = 1 / waveform.usual_steps, features.window
        waveform.usual_fill += gain * (texture.slope_fill - waveform.usual_fill)
        waveform.usual_sharpness += gain * (texture.sharpness - waveform.usual_sharpness)
    if waveform.usual_steps:
        features.size = 2.5 * scale_ratio(slope, waveform.usual_slope)
        features.fill_change = (features.window.slope_fill - waveform.usual_fill) / 2
        features.sharpness_change = features.newest.sharpness - waveform.usual_sharpness


@kernel
def _scale_fill(size: float, power: float, points: int) -> float:
    return 10 * _share(size, math.sqrt(points * power)) - 7


@kernel
def _share(part: float, whole: float) -> float:
    """Held within bounds, since a window may follow a far larger one, or hold nothing."""
    return min(max(part / whole, -1.2), 3.0) if whole > 0 else 0.0
