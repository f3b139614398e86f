"""Runs the engine for fitting, in a way that owes nothing to earlier weights."""

from typing import Any

from numpy.lib.recfunctions import structured_to_unstructured

from holter.engine import IntervalMonitor, Monitor
from holter.engine.monitor import measure_features, with_weights
from holter.engine.networks.model import NOISE_OUTPUT
from holter.engine.networks.weights_file import NO_WEIGHTS
from holter.engine.runtime import Rows, Singles
from holter.outputs.spans import Floats

_TRUSTING = NO_WEIGHTS.copy()  # it calls nothing noise, and so holds back no beat
_TRUSTING["shape"]["output_bias"][:, NOISE_OUTPUT] = -5


def measure_signal(signal: Floats, fs: float, weights: Rows = _TRUSTING) -> tuple[Any, Rows]:
    """The beats, and the networks' inputs at each."""
    return _by_beat(*measure_features(with_weights(Monitor(fs), weights), signal))


def measure_intervals(rr: Floats, weights: Rows = NO_WEIGHTS) -> tuple[Any, Rows]:
    return _by_beat(*measure_features(with_weights(IntervalMonitor(), weights), rr))


def _by_beat(beats: Any, features: Rows) -> tuple[Any, Rows]:
    return beats, features[: len(beats)]


def measure_waveforms(signal: Floats, fs: float) -> Rows:
    """The waveform network's inputs at each of its steps."""
    features = measure_features(with_weights(Monitor(fs), _TRUSTING), signal)[1]
    return features[features["waveform_time"] > 0]


def inputs_of(features: Rows, network: str) -> Singles:
    return structured_to_unstructured(features[network])
