"""Runs the streaming engine over the drawn examples, and labels what it emits."""

from typing import Any

import numpy as np
from numpy.random import Generator

from holter.engine import IntervalMonitor
from holter.engine.features.measure import FORGET_AFTER_S
from holter.engine.monitor import measure_features
from holter.engine.runtime import Rows
from holter.evaluation import match_beats
from holter.evaluation.spans import Floats

from .monitors import INPUTS, EvidenceMonitor, inputs_of
from .rhythms import Rhythms, misdetect
from .signals import Signals
from .sources import Lead, Sources

RHYTHM_EXAMPLES = 16_000
ERROR_SPAN_S = 5.0
FEW_ERRORS, MANY_ERRORS = 0.15, 0.45  # missed and false beats, per beat
# How much a beat of each kind counts towards the AF output
WEIGHTS = {"strip": 2.0, "rendered": 0.7}

# `targets` and `weights` are for the two outputs: AF and noise.
STEP = np.dtype(
    [
        *INPUTS.items(),
        ("first", "?"),
        ("timed", "?"),
        ("fold", "i1"),
        ("targets", "f4", 2),
        ("weights", "f4", 2),
    ]
)


def _steps(beats: Any, features: Rows, af: Floats) -> Rows:
    steps = np.zeros(len(beats), STEP)
    for name in INPUTS:
        steps[name] = inputs_of(features, name.removesuffix("_inputs"))
    steps["first"] = np.diff(beats.time, prepend=-np.inf) > FORGET_AFTER_S
    steps["timed"] = np.isfinite(beats.rr)
    steps["targets"][:, 0], steps["weights"][:, 0] = np.nan_to_num(af), np.isfinite(af)
    return steps


def rhythm_steps(sources: Sources, rng: Generator) -> Rows:
    rhythms, examples = Rhythms(sources, rng), []
    for _ in range(RHYTHM_EXAMPLES):
        true = misdetect(rhythms.draw(int(rng.integers(60, 700))), rng)
        beats, features = measure_features(IntervalMonitor(), np.diff(true.times))
        examples.append(_steps(beats, features, true.af[1:]))
    return np.concatenate(examples)


def signal_steps(sources: Sources, rng: Generator) -> Rows:
    examples = []
    for kind, lead in Signals(sources, rng).draw_all():
        beats, features = measure_features(EvidenceMonitor(lead.fs), lead.signal)
        if len(beats):
            examples.append(_label(beats, features, lead, WEIGHTS.get(kind, 1.0)))
    return np.concatenate([examples[i] for i in rng.permutation(len(examples))])


def _label(beats: Any, features: Rows, lead: Lead, weight: float) -> Rows:
    true, times = lead.beats, beats.time
    current = np.searchsorted(true.times, times + 0.15) - 1
    steps = _steps(beats, features, true.af[current.clip(0)] if len(true) else np.zeros(len(times)))
    steps["fold"] = lead.fold
    steps["weights"][:, 0] *= weight

    def lately(moments: Floats) -> Floats:
        until, since = np.searchsorted(moments, [times + 0.01, times - ERROR_SPAN_S])
        return until - since

    true_found, found_true = match_beats(true.times, times)
    errors = (lately(true.times[~true_found]) + lately(times[~found_true])) / lately(times)
    steps["targets"][:, 1] = errors > MANY_ERRORS
    steps["weights"][:, 1] = (errors > MANY_ERRORS) | (errors < FEW_ERRORS)
    if lead.label == "~":
        steps["targets"][:, 1], steps["weights"][:, 1] = 1.0, 0.3
    elif lead.label:  # a strip's beats are the engine's own, and hide its errors
        steps["weights"][:, 1] *= 0.3
    return steps
