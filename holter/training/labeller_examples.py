"""Makes the training steps of the labeller, which calls each beat V, S or neither."""

from typing import Any

import numpy as np
from numpy.random import Generator

from holter.engine.runtime import Rows
from holter.evaluation.measures import pair_beats
from holter.outputs.spans import Flags

from .beats import ATRIAL_SYMBOLS, Beats, Lead
from .databases import FitData
from .engine_inputs import inputs_of, measure_intervals, measure_signal, memory_resets
from .labeller_sampler import LabellerSampler
from .rhythm_sampler import add_detection_errors
from .steps import Steps

BEAT_TIME_EXAMPLES = 2500  # examples without a signal, at an effort of 1
V_TARGET_SYMBOLS = tuple("VrE")
V_UNKNOWN_SYMBOLS = tuple("FQ?/f")  # fusion, unclassified and paced beats


def draw_labeller_steps(data: FitData, af_weights: Rows, rng: Generator, effort: float) -> Steps:
    """`af_weights` hold the fitted AF networks, whose outputs are among the labeller's inputs."""
    sampler = LabellerSampler(data, rng)
    examples = []
    for kind, lead in sampler.draw_all(effort):
        beats, features = measure_signal(lead.signal, lead.fs, af_weights)
        if len(beats):
            examples.append(_label_signal(beats, features, lead, kind))
    for _ in range(round(effort * BEAT_TIME_EXAMPLES)):
        true = add_detection_errors(sampler.draw_rhythm(), rng)
        beats, features = measure_intervals(np.diff(true.times), af_weights)
        examples.append(_label_beat_times(beats, features, true[1:]))
    return Steps.join([examples[i] for i in rng.permutation(len(examples))])


def _label_signal(beats: Any, features: Rows, lead: Lead, kind: str) -> Steps:
    partner = pair_beats(lead.beats.times, beats.time)
    matched = partner >= 0
    # A false beat has the partner -1, and so takes the value that is appended here.
    symbols = np.append(lead.beats.symbols, "N")[partner]
    af = np.append(lead.beats.af, np.nan)[partner]
    is_v = np.isin(symbols, V_TARGET_SYMBOLS)
    is_s = np.isin(symbols, ATRIAL_SYMBOLS) & (af == 0)
    v_known = ~np.isin(symbols, V_UNKNOWN_SYMBOLS)
    s_known = np.isfinite(af) | ~matched

    # The beats of a strip have no labels, so only the strip's class can rule ectopy out.
    if lead.strip_class == "O":
        v_known[:] = s_known[:] = False
    elif lead.strip_class == "A" or kind == "aftdb":
        v_known = ~matched
    elif kind == "spliced":  # Its parts may be strips, so only beats that come on time are used.
        on_time = np.abs(np.log(np.nan_to_num(beats.rr, nan=1) / np.nanmedian(beats.rr))) < 0.1
        v_known &= on_time
        s_known &= on_time

    inputs = features["labeller"]
    s_known &= ~_is_in_run_without_onset(is_s, features)
    # A ventricular rhythm looks like bundle-branch block once its shape is the dominant template.
    has_dominant_shape = inputs["signal"]["dominant"]["p_consistency_loss"] == 0
    v_known &= ~(_continues_run(is_v) & has_dominant_shape)
    s_known &= beats.readable

    has_signal = inputs["signal"]["present"] > 0
    known = [v_known & has_signal, s_known & has_signal]
    return _as_steps(beats, features, [is_v, is_s], known, active=has_signal)


def _label_beat_times(beats: Any, features: Rows, true: Beats) -> Steps:
    """Without a signal, V cannot be told from S. Every ectopic beat outside AF is labelled S."""
    is_s = np.isin(true.symbols, V_TARGET_SYMBOLS + ATRIAL_SYMBOLS) & (true.af == 0)
    never = np.zeros(len(beats), bool)
    s_known = np.isfinite(true.af) & ~_is_in_run_without_onset(is_s, features)
    return _as_steps(beats, features, [never, is_s], [never, s_known], active=~never)


def _is_in_run_without_onset(is_s: Flags, features: Rows) -> Flags:
    """Such an S beat looks like sinus tachycardia, since the run's start was unseen or long ago."""
    return _continues_run(is_s) & (features["labeller"]["timing"]["beats_since_onset"] == 0)


def _continues_run(flags: Flags) -> Flags:
    """Mark the flagged beats that follow a flagged beat, or that come first of all."""
    return flags & np.append(True, flags[:-1])


def _as_steps(
    beats: Any, features: Rows, targets: list[Flags], known: list[Flags], active: Flags
) -> Steps:
    """`targets` and `known` each hold an array for the V output and one for the S output."""
    return Steps(
        inputs=inputs_of(features, "labeller"),
        reset=memory_resets(beats.time),
        active=active,
        targets=np.column_stack(targets).astype(np.float32),
        loss_weights=np.column_stack(known).astype(np.float32),
    )
