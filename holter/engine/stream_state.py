"""All that a monitor keeps: the state of each stage, side by side."""

from .features.ectopy import LabelFeatures
from .features.measure import (
    Morphology,
    ShapeFeatures,
    Timing,
)
from .features.rr_pattern import RhythmFeatures
from .features.waveform import STEP_S, WaveformFeatures
from .frontend.intake import (
    Frontend,
)
from .qrs.detector import (
    Detector,
)
from .rhythm.judge import Rhythm
from .runtime import Seconds, State, kernel


class SampleStream(State):
    frontend: Frontend
    qrs: Detector
    timing: Timing
    morphology: Morphology
    rhythm: Rhythm


class IntervalStream(State):
    time: Seconds
    timing: Timing
    rhythm: Rhythm


class FeatureRow(State):
    """For fitting. Rows count beats; but for the last two fields, halves of a waveform step."""

    rhythm: RhythmFeatures
    shape: ShapeFeatures
    labeller: LabelFeatures
    waveform: WaveformFeatures
    waveform_time: Seconds


@kernel
def keep_waveform(stream: SampleStream, features: list[FeatureRow]) -> None:
    waveform, signal = stream.morphology.waveform, stream.frontend.signal
    if waveform.taken_to == signal.newest:
        time = signal.samples / signal.fs
        row = features[int(2 * time / STEP_S)]
        row.waveform, row.waveform_time = waveform.features, time
