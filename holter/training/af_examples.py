"""Makes the training steps of the two AF networks: the rhythm network and the shape network."""

from typing import Any

import numpy as np
from numpy.random import Generator

from holter.engine.runtime import Rows
from holter.evaluation import match_beats
from holter.outputs.spans import Flags, Floats

from .beats import Lead
from .databases import FitData
from .engine_inputs import inputs_of, measure_intervals, measure_signal, memory_resets
from .rhythm_sampler import RhythmSampler, add_detection_errors
from .signal_sampler import SignalSampler
from .steps import Steps

RHYTHM_EXAMPLES = 5000  # at an effort of 1
# The chance that fast AF is turned into flutter. With beat times alone, flutter counts as AF, as
# it does in vitaldb.
FLUTTER_CHANCE = 0.1
# A found beat takes the AF label of the last true beat that is at most this much later.
LABEL_LOOKAHEAD_S = 0.15
# How much a beat counts in the loss of the AF output, by the kind of its example. Others count 1.
AF_LOSS_WEIGHTS = {"strip": 2.0, "rendered": 0.7, "rendered ectopy": 0.0, "not ecg": 0.0}

# A beat is labelled as noise by the recent error rate: missed and false beats for each beat found.
ERROR_WINDOW_S = 5.0
CLEAN_ERROR_RATE = 0.15  # Under this, the beat is clean.
NOISY_ERROR_RATE = 0.45  # Over this, it is noise. Between the two, it is not learnt from.
BURST_S = 1.5  # A false beat is also noise if another error came within this time before it.
# A strip counts for less, because its "true" beats come from the engine and include its errors.
STRIP_NOISE_LOSS_WEIGHT = 0.3


def draw_rhythm_steps(data: FitData, rng: Generator, effort: float) -> Steps:
    """Draw sequences of beat times, as steps of the rhythm network."""
    sampler = RhythmSampler(data, rng, FLUTTER_CHANCE)
    examples = []
    for _ in range(round(effort * RHYTHM_EXAMPLES)):
        true = add_detection_errors(sampler.draw(int(rng.integers(60, 700))), rng)
        beats, features = measure_intervals(np.diff(true.times))
        examples.append(label_intervals(beats, features, true.af[1:]))
    return Steps.join(examples)


def draw_signal_steps(data: FitData, rng: Generator, effort: float) -> tuple[Steps, Steps]:
    """Draw signals. Return their beats as steps of the rhythm network, and of the shape network."""
    examples = []
    for kind, lead in SignalSampler(data, rng).draw_all(effort):
        beats, features = measure_signal(lead.signal, lead.fs)
        if len(beats):
            examples.append(label_beats(beats, features, lead, kind))
    rhythm, shape = zip(*(examples[i] for i in rng.permutation(len(examples))), strict=True)
    return Steps.join(rhythm), Steps.join(shape)


def label_intervals(beats: Any, features: Rows, af: Floats) -> Steps:
    """Return the rhythm network's steps for the engine's `beats`, whose truth is `af`."""
    return Steps(
        inputs=inputs_of(features, "rhythm"),
        reset=memory_resets(beats.time),
        active=np.isfinite(beats.rr),
        targets=np.nan_to_num(af).astype(np.float32)[:, None],
        loss_weights=np.isfinite(af).astype(np.float32)[:, None],
    )


def label_beats(beats: Any, features: Rows, lead: Lead, kind: str) -> tuple[Steps, Steps]:
    """Return the steps of both AF networks for the `beats` that the engine found in `lead`."""
    true = lead.beats
    latest_true = (np.searchsorted(true.times, beats.time + LABEL_LOOKAHEAD_S) - 1).clip(0)
    af = true.af[latest_true] if len(true) else np.zeros(len(beats))
    rhythm = label_intervals(beats, features, af)
    af_weight = rhythm.loss_weights * AF_LOSS_WEIGHTS.get(kind, 1)
    noise, noise_weight = _label_noise(beats.time, lead, kind)
    shape = Steps(
        inputs=inputs_of(features, "shape"),
        reset=rhythm.reset,
        active=np.ones(len(beats), bool),
        targets=np.column_stack([rhythm.targets, noise]).astype(np.float32),
        loss_weights=np.column_stack([af_weight, noise_weight]).astype(np.float32),
    )
    return rhythm, shape


def _label_noise(times: Floats, lead: Lead, kind: str) -> tuple[Flags, Floats]:
    """Return whether each found beat is noise, and how much that label counts."""

    def count_recent(events: Floats, window: float = ERROR_WINDOW_S) -> Floats:
        stop, first = np.searchsorted(events, [times + 0.01, times - window])
        return stop - first

    true_matched, found_matched = match_beats(lead.beats.times, times)
    errors = np.sort(np.append(lead.beats.times[~true_matched], times[~found_matched]))
    error_rate = count_recent(errors) / count_recent(times)
    in_burst = ~found_matched & (count_recent(errors, BURST_S) > 1)
    noise = in_burst | (error_rate > NOISY_ERROR_RATE)
    weight = (noise | (error_rate < CLEAN_ERROR_RATE)).astype(float)
    if lead.strip_class == "~":
        noise[:] = True
        weight[:] = STRIP_NOISE_LOSS_WEIGHT
    elif lead.strip_class:
        weight *= np.where(in_burst, 1, STRIP_NOISE_LOSS_WEIGHT)
    elif kind == "nsrdb-signal":
        # This database leaves beats in noise unannotated, so they only seem to be false.
        weight *= ~noise
    return noise, weight
