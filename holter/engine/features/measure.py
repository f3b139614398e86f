"""Measures one beat: fills in its row of the beat table, and the inputs of the two AF networks.

The stream calls `start_beat_row`, then `measure_timing`. If it has a signal, and not only
beat times, it then calls `measure_for_rules`, `measure_shape` and `report_shape`.
"""

import math

from ..frontend.low_pass import FilteredSignal
from ..qrs.detector import RELEARN_S
from ..qrs.r_peak import Peak
from ..qrs.template import LatestQrs, take_qrs
from ..runtime import Level, Levels, Seconds, Single, State, Total, kernel
from ..runtime.maths import single_or_nan
from ..runtime.tables import BeatRow
from ..runtime.vectors import feature
from .ectopy import Ectopy
from .irregularity import Intervals, add_interval, measure_irregularity
from .moments import Moments, average_moments, measure_moments
from .noise import NoiseFeatures, measure_noise, measure_pre_qrs_rms
from .notable_p import NotableP, has_notable_p, update_p_share
from .p_wave import (
    FAR_P_FROM_S,
    FAR_P_TO_S,
    NEAR_P_FROM_S,
    NEAR_P_TO_S,
    PWave,
    PWaveFeatures,
    measure_p_wave,
    measure_tp_segment,
)
from .qrs_shape import (
    ATYPICAL_QRS_CORRELATION,
    QrsFeatures,
    QrsShapes,
    measure_qrs_shape,
    measure_same_shape_rr_distance,
)
from .rr_history import RrHistory
from .rr_pattern import (
    STATISTICS_WINDOW,
    LogIntervals,
    RhythmFeatures,
    is_early,
    measure_rr_pattern,
    set_irregularity,
)
from .silence import Silence
from .waveform import Waveform, WaveShapeFeatures

RESET_AFTER_S = 6.0  # after so long without a beat, the RR history and the networks start anew


class TimingFeatures(State):
    """The RR inputs of the shape network, from which it can see which beats were early."""

    # From RR to the last interval between beats of the same two shapes. Distance scale.
    same_shape_rr_distance: Single = feature(jitter=0.05)
    # The rest are copied from `RhythmFeatures`. They are 0 for a beat without an RR interval.
    log_rr: Single = feature(jitter=0.15)
    change_1: Single = feature()
    change_2: Single = feature()
    nearest_rr_distance: Single = feature()
    compensation_error: Single = feature()


class ShapeFeatures(State):
    """All the inputs of the shape network."""

    qrs: QrsFeatures
    near_p: PWaveFeatures
    far_p: PWaveFeatures
    # The TP segment's RMS against the usual P wave's, or 0 after a short RR. Ratio scale ±2.
    tp_segment_rms: Single = feature(jitter=0.2)
    noise: NoiseFeatures
    # The last two seconds of signal, as the waveform network last saw them.
    waveform: WaveShapeFeatures
    timing: TimingFeatures
    # The rhythm network's log odds of AF, times 0.25. It is set once that network has run.
    rhythm_log_odds: Single = feature(jitter=0.4)


class Timing(State):
    """What is measured on beat times alone."""

    last_time: Seconds  # of the newest beat
    was_reset: bool  # whether the newest beat came after more than RESET_AFTER_S
    intervals: Intervals  # for the published rules
    log_intervals: LogIntervals  # for the rhythm network
    rr_history: RrHistory  # for the labeller
    features: RhythmFeatures


class Morphology(State):
    """What is measured on the signal."""

    last_sample: Total  # of the newest beat; -1 if a gap has come since
    moments: Moments
    notable_p: NotableP
    qrs: QrsShapes
    near_p: PWave
    far_p: PWave
    pre_qrs_rms: Level  # of the band-passed signal before the newest beat
    ectopy: Ectopy
    silence: Silence
    waveform: Waveform
    features: ShapeFeatures


def configure_morphology(morphology: Morphology) -> None:
    morphology.last_sample = -1
    morphology.near_p.from_s, morphology.near_p.to_s = NEAR_P_FROM_S, NEAR_P_TO_S
    morphology.far_p.from_s, morphology.far_p.to_s = FAR_P_FROM_S, FAR_P_TO_S


@kernel
def start_beat_row(beat: BeatRow, sample: int, decided: int, time: float, rr: float) -> None:
    """Start a row of the beat table, with NaN for all that is measured on the signal."""
    beat.sample = sample
    beat.decided = decided
    beat.time = time
    beat.rr = rr
    beat.p_wave = beat.variance = beat.skewness = beat.kurtosis = math.nan
    beat.mean_variance = beat.mean_skewness = beat.mean_kurtosis = math.nan
    beat.kurtosis_deviation = beat.p_consistency = beat.qrs_likeness = math.nan
    beat.readable = True


@kernel
def take_rr_interval(morphology: Morphology, signal: FilteredSignal, sample: int) -> float:
    """Store a beat at `sample`, and return the RR interval that it ends."""
    previous = morphology.last_sample
    morphology.last_sample = sample
    return rr_interval(previous, sample, signal.fs, morphology.silence)


@kernel
def rr_interval(previous: int, sample: int, fs: float, silence: Silence) -> float:
    """The seconds between two beats. `previous` is -1 after a gap.

    The result is NaN then, and after a long interval in which a beat may have been missed.
    """
    rr = (sample - previous) / fs
    return rr if previous >= 0 and (silence.no_missed_beat or rr <= RELEARN_S) else math.nan


@kernel
def measure_timing(timing: Timing, beat: BeatRow) -> None:
    """Measure the papers' RR statistics and the rhythm network's inputs."""
    timing.was_reset = beat.time - timing.last_time > RESET_AFTER_S
    timing.last_time = beat.time
    if timing.was_reset:
        timing.log_intervals.count = timing.rr_history.count = 0
    intervals = timing.intervals
    rr = single_or_nan(beat.rr)
    add_interval(intervals, rr)
    rmssd, tpr, entropy = measure_irregularity(intervals, intervals.window)
    beat.rmssd = beat.tpr = beat.entropy = math.nan
    if not math.isnan(rmssd):
        beat.rmssd, beat.tpr, beat.entropy = rmssd, tpr, entropy
    if not math.isnan(rr):
        measure_rr_pattern(timing.log_intervals, rr, timing.features)
        if intervals.window != STATISTICS_WINDOW:  # the user's window must not reach the network
            rmssd, tpr, entropy = measure_irregularity(intervals, STATISTICS_WINDOW)
        set_irregularity(timing.features, rmssd, tpr, entropy)


@kernel
def measure_for_rules(
    morphology: Morphology, signal: FilteredSignal, raw: Levels, end: int, peak: Peak, beat: BeatRow
) -> None:
    """Measure the papers' moments and P-wave share. The signal holds samples up to `end`."""
    measure_moments(morphology.moments, signal, raw, end, peak.amplitude, beat)
    average_moments(morphology.moments, beat)
    if not math.isnan(beat.rr):
        has_p = has_notable_p(signal, peak, beat.rr)
        beat.p_wave = update_p_share(morphology.notable_p, has_p)


@kernel
def measure_shape(
    morphology: Morphology,
    timing: Timing,
    signal: FilteredSignal,
    latest: LatestQrs,
    peak: Peak,
    rr: float,
) -> None:
    """Measure the shape network's inputs. `rr` is NaN if the beat ends no interval."""
    features, qrs = morphology.features, morphology.qrs
    take_qrs(signal, peak.position, latest)
    measure_qrs_shape(qrs, latest, peak, features.qrs)
    atypical = qrs.mean_correlation <= ATYPICAL_QRS_CORRELATION
    on_time = not (is_early(timing.log_intervals, rr) or atypical)
    measure_p_wave(morphology.near_p, qrs, signal, peak.position, on_time, features.near_p)
    measure_p_wave(morphology.far_p, qrs, signal, peak.position, on_time, features.far_p)
    features.tp_segment_rms = measure_tp_segment(morphology.near_p, signal, peak.position, rr)
    morphology.pre_qrs_rms = measure_pre_qrs_rms(signal, peak.position)
    measure_noise(signal, peak, morphology.pre_qrs_rms, features.noise)
    features.waveform = morphology.waveform.features.window  # this copies the record
    features.timing.same_shape_rr_distance = measure_same_shape_rr_distance(qrs, rr)
    _copy_rr_features(timing.features, not math.isnan(rr), features.timing)


@kernel
def report_shape(morphology: Morphology, beat: BeatRow) -> None:
    """Give a beat the evidence of the latest shape that was measured."""
    if not math.isnan(morphology.qrs.mean_correlation):
        beat.qrs_likeness = morphology.qrs.mean_correlation
        beat.p_consistency = morphology.features.near_p.consistency / 2  # without its scaling


@kernel
def _copy_rr_features(rhythm: RhythmFeatures, has_rr: bool, features: TimingFeatures) -> None:
    features.log_rr = rhythm.log_rr if has_rr else 0.0
    features.change_1 = rhythm.change_1 if has_rr else 0.0
    features.change_2 = rhythm.change_2 if has_rr else 0.0
    features.nearest_rr_distance = rhythm.nearest_rr_distance if has_rr else 0.0
    features.compensation_error = rhythm.compensation_error if has_rr else 0.0
