"""A monitor that owes nothing to earlier weights, and a way to see the networks' inputs."""

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from holter.engine import Monitor
from holter.engine.rhythm.model import RHYTHM, SHAPE, SHIPPED
from holter.engine.runtime import Rows, Singles

INPUTS = {"rhythm_inputs": ("f4", len(RHYTHM.inputs)), "shape_inputs": ("f4", len(SHAPE.inputs))}
_TRUSTING = np.zeros_like(SHIPPED)  # it calls nothing noise, and so holds back no beat
_TRUSTING["shape"]["output_bias"] = -5


class EvidenceMonitor(Monitor):
    _model = _TRUSTING


def inputs_of(features: Rows, network: str) -> Singles:
    return structured_to_unstructured(features[network])
