"""The waveform network's inputs: the last two seconds of signal, described without finding beats.

An ECG is narrow spikes on a quiet baseline. Ventricular tachycardia and fibrillation fill that
baseline with wide waves, whose rate and size are steadier than those of artefact.

Twice a second the `trace` grows by a step. The last four steps are the *window*. This module
describes its shape, adds the inputs of `vf_band` and `periodicity`, and compares the window with
the patient's usual ECG.

No step may be skipped, even in a plain ECG: about one VT in fifty is then found later, even if the
latest steps are made up as soon as the rhythm changes.
"""

import math
from typing import Annotated

from ..frontend.low_pass import FilteredSignal
from ..runtime import Count, Level, Single, Singles, State, Total, kernel
from ..runtime.arrays import flat
from ..runtime.vectors import feature
from .periodicity import Periodicity, PeriodicityFeatures, autocorrelate, describe_periodicity
from .scales import scale_ratio
from .trace import (
    STEP_POINTS,
    Trace,
    TraceSums,
    add_trace_sums,
    bounded_ratio,
    extend_trace,
    scale_fill,
    sum_newest_step,
)
from .vf_band import (
    VfBandFeatures,
    VfBandFilter,
    VfBandSums,
    add_vf_band_sums,
    describe_vf_band,
    filter_newest_step,
)

WAVEFORM_STEP_S = 0.5
STEP_DUE_SHARE = 0.9  # a step is due a little early, since the times of the checks are rounded
WINDOW_STEPS = 4
TYPICAL_SLOPE_OVER_RMS = 0.5  # that of a sine of about 5 Hz

SPIKY_SLOPE_FILL = 0.6  # a window whose slope has a lower fill counts towards the usual ECG
USUAL_ECG_STEPS = 25  # the time constant of the usual ECG's means
MAX_SLOPE_GROWTH = 2  # a window counts in the usual slope as at most this many times that slope
LOW_AMPLITUDE_SHARE = 0.33  # of the usual slope; nearly all VT and VF in fit/ is larger


class WaveShapeFeatures(State):
    # The fill of the trace, and of its slope. Fill scale, which `trace` defines.
    fill: Single = feature(jitter=0.1)
    slope_fill: Single = feature(jitter=0.1)
    # The slope's RMS over the trace's RMS, against TYPICAL_SLOPE_OVER_RMS. Ratio scale ±4.
    frequency: Single = feature(jitter=0.1)
    # The curvature's RMS over the slope's RMS. As 4 x - 3.2.
    sharpness: Single = feature(jitter=0.15)


class WaveformFeatures(State):
    """An input is over the whole window, unless it names the newest step."""

    window: WaveShapeFeatures
    newest: WaveShapeFeatures
    vf_band: VfBandFeatures
    # The fill of the curvature. Fill scale.
    curvature_fill: Single = feature(jitter=0.1)
    # The difference between the power above and below the baseline, over their sum. As 4 x - 1.5.
    asymmetry: Single = feature(jitter=0.1)
    # The slope's RMS in the weakest step over that in the strongest. As 4 x - 2.
    weakest_step_ratio: Single = feature(jitter=0.1)
    # The slope's power in the newest step against its mean in all steps. Ratio scale ±2.
    newest_step_ratio: Single = feature()
    periodicity: PeriodicityFeatures
    # The ripple of the unfiltered input against 3 times the trace's RMS. Ratio scale ±2.
    hum: Single = feature(jitter=0.2)
    # How much of the patient's usual ECG has been seen, from 0 to 2.
    usual_seen: Single = feature(jitter=0.1)
    # The last three compare with the patient's usual ECG, and are 0 until one has been seen.
    # The slope's RMS against the usual one. Ratio scale ±2.5.
    slope_vs_usual: Single = feature(jitter=0.3)
    # `window.slope_fill` less its usual value, halved.
    fill_vs_usual: Single = feature(jitter=0.1)
    # `newest.sharpness` less the usual value of `window.sharpness`.
    sharpness_vs_usual: Single = feature(jitter=0.1)


class StepSums(State):
    trace: TraceSums
    vf_band: VfBandSums


class UsualEcg(State):
    steps: Count  # in the means, up to USUAL_ECG_STEPS
    slope_rms: Level
    slope_fill: Single  # scaled, as the input is
    sharpness: Single  # scaled, as the input is


class Waveform(State):
    last_position: Total  # the last decimated sample in the trace
    steps: Total  # since the signal last began
    trace: Trace
    vf_band: VfBandFilter
    periodicity: Periodicity
    usual: UsualEcg
    step_sums: Annotated[list[StepSums], WINDOW_STEPS]  # a ring
    window_sums: StepSums
    features: WaveformFeatures


@kernel
def restart_waveform(waveform: Waveform, signal: FilteredSignal) -> None:
    """Empty the window and the filters. The usual ECG is kept."""
    waveform.last_position = signal.newest
    waveform.steps = 0
    waveform.trace.points[:] = 0.0
    waveform.trace.first_filter_output = 0.0
    waveform.vf_band.last_output = waveform.vf_band.earlier_output = 0.0
    flat(waveform.periodicity.step_products)[:] = 0.0


@kernel
def is_step_due(waveform: Waveform, signal: FilteredSignal) -> bool:
    return signal.newest - waveform.last_position > STEP_DUE_SHARE * WAVEFORM_STEP_S * signal.rate


@kernel
def is_large(waveform: Waveform) -> bool:
    """Whether a usual ECG has been seen, and the window is not far smaller than it."""
    least_slope = LOW_AMPLITUDE_SHARE * waveform.usual.slope_rms
    least_power = WINDOW_STEPS * STEP_POINTS * least_slope * least_slope
    return 0 < least_power < waveform.window_sums.trace.slope_power


@kernel
def measure_waveform(
    waveform: Waveform, signal: FilteredSignal, ripple: float, scratch: Singles
) -> None:
    """Take in one step, and set every input. `scratch` receives the autocorrelation."""
    trace, features = waveform.trace, waveform.features
    extend_trace(trace, signal, waveform.last_position)
    waveform.last_position = signal.newest
    newest = waveform.step_sums[waveform.steps % WINDOW_STEPS]
    sum_newest_step(trace.points, newest.trace)
    filter_newest_step(waveform.vf_band, trace.points, newest.vf_band)
    waveform.steps += 1

    steps = min(waveform.steps, WINDOW_STEPS)
    points = steps * STEP_POINTS
    waveform.window_sums = waveform.step_sums[0]  # this copies the record
    window, vf_band = waveform.window_sums.trace, waveform.window_sums.vf_band
    weakest = strongest = window.slope_power
    for i in range(1, steps):
        step = waveform.step_sums[i]
        add_trace_sums(window, step.trace)
        add_vf_band_sums(vf_band, step.vf_band)
        weakest = min(weakest, step.trace.slope_power)
        strongest = max(strongest, step.trace.slope_power)

    _describe_shape(window, points, features.window)
    _describe_shape(newest.trace, STEP_POINTS, features.newest)
    describe_vf_band(vf_band, window.slope_power, points, features.vf_band)
    features.curvature_fill = scale_fill(window.curvature_absolute, window.curvature_power, points)
    features.asymmetry = 4 * bounded_ratio(abs(window.signed_power), window.power) - 1.5
    features.weakest_step_ratio = 4 * math.sqrt(bounded_ratio(weakest, strongest)) - 2
    newest_power = steps * newest.trace.slope_power  # as if it filled the window
    features.newest_step_ratio = 2 * scale_ratio(newest_power, window.slope_power)
    features.hum = 2 * scale_ratio(ripple, 3 * math.sqrt(window.power / points))
    autocorrelate(waveform.periodicity, trace.points, waveform.steps, scratch)
    describe_periodicity(waveform.periodicity, scratch, features.periodicity)
    _compare_with_usual(waveform.usual, window, points, features)


@kernel
def _describe_shape(sums: TraceSums, points: int, features: WaveShapeFeatures) -> None:
    features.fill = scale_fill(sums.absolute, sums.power, points)
    features.slope_fill = scale_fill(sums.slope_absolute, sums.slope_power, points)
    slope_over_rms = math.sqrt(bounded_ratio(sums.slope_power, sums.power))
    features.frequency = 4 * scale_ratio(slope_over_rms, TYPICAL_SLOPE_OVER_RMS)
    features.sharpness = 4 * math.sqrt(bounded_ratio(sums.curvature_power, sums.slope_power)) - 3.2


@kernel
def _compare_with_usual(
    usual: UsualEcg, window: TraceSums, points: int, features: WaveformFeatures
) -> None:
    """Only a spiky window updates the usual ECG, so that hours of VT do not change it."""
    slope_rms = math.sqrt(window.slope_power / points)
    if window.slope_absolute < SPIKY_SLOPE_FILL * points * slope_rms:
        usual.steps = min(usual.steps + 1, USUAL_ECG_STEPS)
        limit = MAX_SLOPE_GROWTH * usual.slope_rms if usual.slope_rms else slope_rms
        usual.slope_rms += (min(slope_rms, limit) - usual.slope_rms) / usual.steps
        gain = 1 / usual.steps
        usual.slope_fill += gain * (features.window.slope_fill - usual.slope_fill)
        usual.sharpness += gain * (features.window.sharpness - usual.sharpness)
    if usual.steps:
        features.usual_seen = 2 * usual.steps / USUAL_ECG_STEPS
        features.slope_vs_usual = 2.5 * scale_ratio(slope_rms, usual.slope_rms)
        features.fill_vs_usual = (features.window.slope_fill - usual.slope_fill) / 2
        features.sharpness_vs_usual = features.newest.sharpness - usual.sharpness
