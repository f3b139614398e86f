"""The engine's networks, and their weights. docs/model.md is the model card."""

import json
import pkgutil
from typing import Annotated

import numpy as np

from ..features.measure import ShapeFeatures
from ..features.rr_pattern import RhythmFeatures
from ..runtime import Rows, State, codes
from ..runtime.state import dtype_of
from .gru import Network, Weights

FORMAT, FORMAT_VERSION = "holter-fused", 1

RHYTHM = Network(RhythmFeatures, units=24, outputs=("af",))
SHAPE = Network(ShapeFeatures, units=16, outputs=("af", "noise"))
AF_OUTPUT, NOISE_OUTPUT = codes(2)


class Model(State):
    rhythm: Annotated[Weights, RHYTHM.weights()]
    shape: Annotated[Weights, SHAPE.weights()]


def parse_model(text: bytes | str) -> Rows:
    """Turn the JSON of a weights file into a table of one row."""
    stored = json.loads(text)
    if (stored["format"], stored["version"]) != (FORMAT, FORMAT_VERSION):
        raise ValueError("the fused detector's weights are of another version: reinstall holter")
    model = np.zeros(1, dtype_of(Model))
    for network in ("rhythm", "shape"):
        for name, values in stored[network].items():
            model[network][name] = values
    return model


SHIPPED = parse_model(pkgutil.get_data(__package__, "fused.json") or b"")
