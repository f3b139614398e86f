"""Monitors whose rows also hold the networks' inputs, and that owe nothing to earlier weights."""

import numpy as np

from holter.engine import IntervalMonitor, Monitor
from holter.engine.kernels import layout
from holter.engine.network import MODEL, RHYTHM_INPUTS, SHAPE_INPUTS
from holter.engine.outbox import BEAT

INPUTS = {"rhythm_inputs": ("f4", RHYTHM_INPUTS), "shape_inputs": ("f4", SHAPE_INPUTS)}
_ROW = layout(**INPUTS, **{name: BEAT[name] for name in BEAT.names or ()})
_TRUSTING = np.zeros(1, MODEL)  # it calls nothing noise, and so holds back no beat
_TRUSTING["shape"]["output_bias"] = -5


class EvidenceMonitor(Monitor):
    _model, _row = _TRUSTING, _ROW


class IntervalEvidenceMonitor(IntervalMonitor):
    _row = _ROW
