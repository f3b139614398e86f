"""Runs the streaming engine over the drawn examples, and labels what it emits."""

from typing import Any

import numpy as np
from numpy.random import Generator

from holter.engine.features.measure import FORGET_AFTER_S
from holter.engine.runtime import Rows
from holter.evaluation import match_beats
from holter.outputs.spans import Floats

from .monitors import inputs_of, measure_intervals, measure_signal
from .rhythms import Rhythms, misdetect
from .signals import Signals
from .sources import Lead, Sources
from .steps import Steps

RHYTHM_EXAMPLES = 5000
FLUTTER = 0.1  # by beat times alone it counts as AF, as it does in vitaldb
ERROR_SPAN_S = 5.0
FEW_ERRORS, MANY_ERRORS = 0.15, 0.45  # missed and false beats, per beat
# How much a beat of each kind counts towards the AF output
WEIGHTS = {"strip": 2.0, "rendered": 0.7}
STRIP_NOISE_WEIGHT = 0.3  # a strip's beats are the engine's own, and hide its errors


def label_intervals(beats: Any, features: Rows, af: Floats) -> Steps:
    return Steps(
        inputs=inputs_of(features, "rhythm"),
        first=np.diff(beats.time, prepend=-np.inf) > FORGET_AFTER_S,
        active=np.isfinite(beats.rr),
        targets=np.nan_to_num(af).astype(np.float32)[:, None],
        weights=np.isfinite(af).astype(np.float32)[:, None],
    )


def draw_rhythm_steps(sources: Sources, rng: Generator, effort: float) -> Steps:
    rhythms, examples = Rhythms(sources, rng, FLUTTER), []
    for _ in range(round(effort * RHYTHM_EXAMPLES)):
        true = misdetect(rhythms.draw(int(rng.integers(60, 700))), rng)
        examples.append(label_intervals(*measure_intervals(np.diff(true.times)), true.af[1:]))
    return Steps.join(examples)


def draw_signal_steps(sources: Sources, rng: Generator, effort: float) -> tuple[Steps, Steps]:
    """The same beats as steps of the rhythm network, and of the shape network."""
    examples = []
    for kind, lead in Signals(sources, rng).draw_all(effort):
        beats, features = measure_signal(lead.signal, lead.fs)
        if len(beats):
            examples.append(label_beats(beats, features, lead, kind))
    rhythm, shape = zip(*(examples[i] for i in rng.permutation(len(examples))), strict=True)
    return Steps.join(rhythm), Steps.join(shape)


def label_beats(beats: Any, features: Rows, lead: Lead, kind: str) -> tuple[Steps, Steps]:
    true, times = lead.beats, beats.time
    current = (np.searchsorted(true.times, times + 0.15) - 1).clip(0)
    rhythm = label_intervals(
        beats, features, true.af[current] if len(true) else np.zeros(len(times))
    )

    def lately(moments: Floats) -> Floats:
        until, since = np.searchsorted(moments, [times + 0.01, times - ERROR_SPAN_S])
        return until - since

    true_found, found_true = match_beats(true.times, times)
    errors = (lately(true.times[~true_found]) + lately(times[~found_true])) / lately(times)
    noise, noise_weight = (
        errors > MANY_ERRORS,
        1.0 * ((errors > MANY_ERRORS) | (errors < FEW_ERRORS)),
    )
    if lead.label == "~":
        noise[:], noise_weight[:] = True, STRIP_NOISE_WEIGHT
    elif lead.label:
        noise_weight *= STRIP_NOISE_WEIGHT
    elif kind == "nsrdb-signal":  # its noisy beats were left without a label, and so seem false
        noise_weight *= ~noise
    return rhythm, Steps(
        inputs=inputs_of(features, "shape"),
        first=rhythm.first,
        active=np.ones(len(times), bool),
        targets=np.column_stack([rhythm.targets, noise]).astype(np.float32),
        weights=np.column_stack([rhythm.weights * WEIGHTS.get(kind, 1), noise_weight]).astype("f4"),
    )
