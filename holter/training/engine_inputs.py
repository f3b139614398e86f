"""Runs the engine to collect the networks' inputs.

The shipped weights are never used here, so a fit does not depend on the fit before it.
"""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from holter.engine import IntervalMonitor, Monitor
from holter.engine.features.measure import RESET_AFTER_S
from holter.engine.monitor import measure_features, with_weights
from holter.engine.networks.model import NOISE_OUTPUT
from holter.engine.networks.weights_file import NO_WEIGHTS
from holter.engine.runtime import Rows, Singles
from holter.outputs.spans import Flags, Floats

# With these weights the engine calls nothing noise, so it emits every beat that it finds.
_NEVER_NOISE = NO_WEIGHTS.copy()
_NEVER_NOISE["shape"]["output_bias"][:, NOISE_OUTPUT] = -5  # log odds


def measure_signal(signal: Floats, fs: float, weights: Rows = _NEVER_NOISE) -> tuple[Any, Rows]:
    """Return the beats of a signal, and the networks' inputs at each beat."""
    beats, features = measure_features(with_weights(Monitor(fs), weights), signal)
    return beats, features[: len(beats)]


def measure_intervals(rr: Floats, weights: Rows = NO_WEIGHTS) -> tuple[Any, Rows]:
    """Return the beats that end the RR intervals, and the networks' inputs at each beat."""
    beats, features = measure_features(with_weights(IntervalMonitor(), weights), rr)
    return beats, features[: len(beats)]


def measure_waveforms(signal: Floats, fs: float) -> Rows:
    """Return the waveform network's inputs at each of its steps."""
    _, features = measure_features(with_weights(Monitor(fs), _NEVER_NOISE), signal)
    return features[features["waveform_time"] > 0]


def inputs_of(features: Rows, network: str) -> Singles:
    """Return one network's inputs as a matrix with a row for each step."""
    # A view would keep the whole table in memory, with every other network's inputs.
    return structured_to_unstructured(features[network], copy=True)


def memory_resets(beat_times: Floats) -> Flags:
    """Mark the beats before which the engine clears the networks' memory."""
    return np.diff(beat_times, prepend=-np.inf) > RESET_AFTER_S
