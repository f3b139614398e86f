"""Measures one beat: fills its row of the beat table, and the inputs of the networks."""

import math

from ..frontend.low_pass import Signal
from ..qrs.detector import RELEARN_S
from ..qrs.r_peak import Peak
from ..runtime import Level, Levels, Seconds, Single, State, Total, kernel, single
from ..runtime.tables import BeatRow
from ..runtime.vectors import feature
from .ectopy import Cadence, Ectopy
from .irregularity import Intervals, add_interval, measure_irregularity
from .moments import Moments, average_moments, measure_moments
from .noise import NoiseFeatures, measure_noise, roughness_before
from .notable_p import NotableP, has_notable_p, share_with_p
from .p_wave import (
    FAR_FROM_S,
    FAR_TO_S,
    NEAR_FROM_S,
    NEAR_TO_S,
    PWave,
    PWaveFeatures,
    measure_diastole,
    measure_p_wave,
)
from .qrs_shape import ODD_QRS, QrsFeatures, QrsShapes, compare_like_intervals, measure_qrs_shape
from .rr_pattern import (
    STATISTICS_WINDOW,
    LogIntervals,
    RhythmFeatures,
    is_early,
    measure_rr_pattern,
    note_irregularity,
)
from .silence import Silence
from .waveform import Waveform

FORGET_AFTER_S = 6.0  # without a beat


class TimingFeatures(State):
    """The rhythm features that tell the shape network which beats were early."""

    like_intervals: Single = feature(blur=0.05)
    interval: Single = feature(blur=0.15)
    change: Single = feature()
    change_2: Single = feature()
    nearest: Single = feature()
    compensation: Single = feature()


class ShapeFeatures(State):
    """All that the shape network is told."""

    qrs: QrsFeatures
    near_p: PWaveFeatures
    far_p: PWaveFeatures
    diastole: Single = feature(blur=0.2)
    noise: NoiseFeatures
    timing: TimingFeatures
    rhythm_opinion: Single = feature(blur=0.4)  # the rhythm network's, filled in once it has run


class Timing(State):
    """What is measured on beat times alone."""

    last_time: Seconds
    afresh: bool  # whether the newest beat came so late that those before it are forgotten
    intervals: Intervals
    logs: LogIntervals
    cadence: Cadence
    features: RhythmFeatures


class Morphology(State):
    """What is measured on the signal."""

    last_sample: Total  # -1 if a gap has come since
    moments: Moments
    notable_p: NotableP
    qrs: QrsShapes
    near_p: PWave
    far_p: PWave
    roughness: Level  # before the newest beat
    ectopy: Ectopy
    silence: Silence
    waveform: Waveform
    features: ShapeFeatures


def configure_morphology(morphology: Morphology) -> None:
    morphology.last_sample = -1
    morphology.near_p.from_s, morphology.near_p.to_s = NEAR_FROM_S, NEAR_TO_S
    morphology.far_p.from_s, morphology.far_p.to_s = FAR_FROM_S, FAR_TO_S


@kernel
def open_beat(beat: BeatRow, sample: int, decided: int, time: float, rr: float) -> None:
    """Start a row, with nothing measured yet."""
    beat.sample, beat.decided, beat.time, beat.rr = sample, decided, time, rr
    beat.p_wave = beat.variance = beat.skewness = beat.kurtosis = math.nan
    beat.mean_variance = beat.mean_skewness = beat.mean_kurtosis = math.nan
    beat.kurtosis_deviation = beat.p_consistency = beat.qrs_likeness = math.nan
    beat.readable = True


@kernel
def interval_to(morphology: Morphology, signal: Signal, sample: int) -> float:
    """The RR interval that a beat at `sample` ends, or NaN."""
    previous, morphology.last_sample = morphology.last_sample, sample
    rr = (sample - previous) / signal.fs
    return rr if previous >= 0 and (morphology.silence.heard or rr <= RELEARN_S) else math.nan


@kernel
def measure_timing(timing: Timing, beat: BeatRow) -> None:
    timing.afresh, timing.last_time = beat.time - timing.last_time > FORGET_AFTER_S, beat.time
    if timing.afresh:
        timing.logs.count = timing.cadence.count = 0
    intervals = timing.intervals
    add_interval(intervals, beat.rr)
    rmssd, tpr, entropy = measure_irregularity(intervals, intervals.window)
    beat.rmssd, beat.tpr, beat.entropy = rmssd, tpr, entropy
    if not math.isnan(beat.rr):
        measure_rr_pattern(timing.logs, single(beat.rr), timing.features)
        if intervals.window != STATISTICS_WINDOW:
            rmssd, tpr, entropy = measure_irregularity(intervals, STATISTICS_WINDOW)
        note_irregularity(timing.features, single(rmssd), single(tpr), single(entropy))


@kernel
def measure_for_rules(
    morphology: Morphology, signal: Signal, raw: Levels, end: int, peak: Peak, beat: BeatRow
) -> None:
    """The papers' measures. The signal holds samples up to `end`."""
    measure_moments(morphology.moments, signal, raw, end, peak.amplitude, beat)
    average_moments(morphology.moments, beat)
    if not math.isnan(beat.rr):
        present = has_notable_p(signal, peak, beat.rr)
        beat.p_wave = share_with_p(morphology.notable_p, present)


@kernel
def measure_shape(
    morphology: Morphology, timing: Timing, signal: Signal, peak: Peak, beat: BeatRow
) -> None:
    """The shape network's inputs."""
    features, qrs = morphology.features, morphology.qrs
    measure_qrs_shape(qrs, signal, peak, features.qrs)
    rr = single(beat.rr)
    late = not (is_early(timing.logs, rr) or qrs.mean_match <= ODD_QRS)
    measure_p_wave(morphology.near_p, qrs, signal, peak.position, late, features.near_p)
    measure_p_wave(morphology.far_p, qrs, signal, peak.position, late, features.far_p)
    features.diastole = measure_diastole(morphology.near_p, signal, peak.position, rr)
    morphology.roughness = roughness_before(signal, peak.position)
    measure_noise(signal, peak, morphology.roughness, features.noise)

    timed = not math.isnan(beat.rr)
    features.timing.like_intervals = compare_like_intervals(qrs, rr)
    features.timing.interval = timed * timing.features.interval
    features.timing.change = timed * timing.features.change_1
    features.timing.nearest = timed * timing.features.nearest
    features.timing.change_2 = timed * timing.features.change_2
    features.timing.compensation = timed * timing.features.compensation
    if not math.isnan(qrs.mean_match):
        beat.qrs_likeness, beat.p_consistency = qrs.mean_match, features.near_p.consistency / 2
