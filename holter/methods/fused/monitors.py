"""Monitors whose rows also hold the networks' inputs, and that owe nothing to earlier weights."""

import numpy as np

from holter.engine import IntervalMonitor, Monitor
from holter.engine.entries import run_intervals, run_samples
from holter.engine.kernels import layout, uncached
from holter.engine.network import MODEL, RHYTHM_INPUTS, SHAPE_INPUTS
from holter.engine.outbox import BEAT

INPUTS = {"rhythm_inputs": ("f4", RHYTHM_INPUTS), "shape_inputs": ("f4", SHAPE_INPUTS)}
_ROW = layout(**INPUTS, **{name: BEAT[name] for name in BEAT.names or ()})
_TRUSTING = np.zeros(1, MODEL)  # it calls nothing noise, and so holds back no beat
_TRUSTING["shape"]["output_bias"] = -5


class EvidenceMonitor(Monitor):
    _kernel, _model, _row = uncached(run_samples), _TRUSTING, _ROW


class IntervalEvidenceMonitor(IntervalMonitor):
    _kernel, _row = uncached(run_intervals), _ROW
