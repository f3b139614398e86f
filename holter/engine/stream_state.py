"""All that a monitor keeps: the state of each stage, side by side."""

from .features.ectopy import LabelFeatures
from .features.measure import (
    Morphology,
    ShapeFeatures,
    Timing,
)
from .features.rr_pattern import RhythmFeatures
from .frontend.intake import (
    Frontend,
)
from .qrs.detector import (
    Detector,
)
from .rhythm.judge import Rhythm
from .runtime import Seconds, State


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
    rhythm: RhythmFeatures
    shape: ShapeFeatures
    labeller: LabelFeatures
