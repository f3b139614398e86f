"""The engine's networks. docs/model.md is the model card."""

from typing import Annotated

from ..features.ectopy import LabelFeatures
from ..features.measure import ShapeFeatures
from ..features.rr_pattern import RhythmFeatures
from ..features.waveform import WaveformFeatures
from ..runtime import State, codes
from .gru import Network, Weights

RHYTHM = Network(RhythmFeatures, units=32, outputs=("af",))
SHAPE = Network(ShapeFeatures, units=16, outputs=("af", "noise"))
LABELLER = Network(LabelFeatures, units=21, outputs=("v", "s"))
WAVEFORM = Network(WaveformFeatures, units=16, outputs=("ventricular", "fibrillation"))

# The index of each output
AF_OUTPUT, NOISE_OUTPUT = codes(len(SHAPE.outputs))
V_OUTPUT, S_OUTPUT = codes(len(LABELLER.outputs))
VENTRICULAR_OUTPUT, FIBRILLATION_OUTPUT = codes(len(WAVEFORM.outputs))

NETWORKS = {"rhythm": RHYTHM, "shape": SHAPE, "labeller": LABELLER, "waveform": WAVEFORM}
LARGEST_NETWORK = max(NETWORKS.values(), key=lambda network: network.units)


class Model(State):
    rhythm: Annotated[Weights, RHYTHM.weights()]
    shape: Annotated[Weights, SHAPE.weights()]
    labeller: Annotated[Weights, LABELLER.weights()]
    waveform: Annotated[Weights, WAVEFORM.weights()]
