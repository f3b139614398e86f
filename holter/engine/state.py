"""All that a monitor keeps: the state of each stage, side by side, and its starting values."""

import math
from typing import Annotated

from .features.ectopy import LabelFeatures
from .features.label_inputs import LabelInputs
from .features.measure import Morphology, ShapeFeatures, Timing, configure_morphology
from .features.rr_pattern import RhythmFeatures
from .features.waveform import WaveformFeatures
from .frontend.intake import Frontend, configure_frontend
from .networks.gru import Scratch
from .networks.model import LARGEST_NETWORK
from .options import Options
from .qrs.detector import Detector, configure_detector
from .rhythm.episodes import CONFIRMATION_MARGIN
from .rhythm.event_codes import RHYTHM_KINDS
from .rhythm.judge import DETECTORS
from .rhythm.rules import KurtosisBands
from .rhythm.state import Rhythm
from .rhythm.svt import FEWEST_SVT_BEATS
from .rhythm.ventricular import FEWEST_VT_BEATS
from .runtime import Levels, Seconds, State


class SampleStream(State):
    frontend: Frontend
    qrs: Detector
    # The features stage
    timing: Timing
    morphology: Morphology
    label_inputs: LabelInputs

    rhythm: Rhythm
    scratch: Annotated[Scratch, LARGEST_NETWORK.scratch()]


class IntervalStream(State):
    time: Seconds  # of the newest beat
    timing: Timing
    label_inputs: LabelInputs
    rhythm: Rhythm
    scratch: Annotated[Scratch, LARGEST_NETWORK.scratch()]


class FeatureRow(State):
    """The networks' inputs, as a table for fitting."""

    # Row n holds those of beat n.
    rhythm: RhythmFeatures
    shape: ShapeFeatures
    labeller: LabelFeatures
    # These have a row for each half of a waveform step. The time is 0 in a row that is not used.
    waveform: WaveformFeatures
    waveform_time: Seconds


def configure_samples(stream: SampleStream, fs: float, options: Options) -> Levels:
    """Set up a zeroed stream. Return its ring for the raw samples."""
    raw = configure_frontend(stream.frontend, fs)
    morphology, kurtosis = stream.morphology, options.kurtosis
    moments = morphology.moments
    moments.before = round(kurtosis.before * fs)
    moments.after = round(kurtosis.after * fs)
    moments.window = kurtosis.window
    moments.af_kurtosis = kurtosis.centre
    morphology.notable_p.window = stream.timing.intervals.window = options.window
    configure_morphology(morphology)
    configure_detector(stream.qrs, stream.frontend.signal, wait=moments.after)
    _configure_rhythm(stream.rhythm, options)
    return raw


def configure_intervals(stream: IntervalStream, options: Options) -> None:
    """Set up a zeroed stream."""
    stream.timing.intervals.window = options.window
    _configure_rhythm(stream.rhythm, options)
    # Count the beat at time 0, which opens the first interval.
    rates = stream.rhythm.rates
    rates.beats = rates.beats_none_missed = rates.readable_beats = 1


def _configure_rhythm(rhythm: Rhythm, options: Options) -> None:
    threshold = options.threshold
    rhythm.detector = DETECTORS.index(options.detector)
    rhythm.fused.threshold_log_odds = math.log(threshold / (1 - threshold))
    for name in KurtosisBands.__annotations__:
        setattr(rhythm.bands, name, getattr(options.kurtosis, name))
    rhythm.episodes.min_length = options.min_episode
    rhythm.episodes.confirmation_threshold = threshold + CONFIRMATION_MARGIN * (1 - threshold)
    for kind in range(RHYTHM_KINDS):
        rhythm.spans[kind].kind = kind
    rhythm.rates.brady_rr = 60 / options.brady_rate
    rhythm.rates.tachy_rr = 60 / options.tachy_rate
    rhythm.ventricular.run.fewest_beats = FEWEST_VT_BEATS
    rhythm.s_run.fewest_beats = FEWEST_SVT_BEATS
