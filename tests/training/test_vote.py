"""The fit of the leads' vote. These tests do not need JAX."""

import json

import numpy as np
from sklearn.metrics import roc_auc_score

from firmware_sim import Segment
from holter.engine.fusion.vote import HIDDEN_UNITS, INPUTS
from holter.training.vote import ACCEPT_ALL, record_votes, train_vote
from tests.engine.helpers import errors, synthetic


def test_every_beat_is_voted_on_once_with_finite_inputs():
    signal, true = synthetic(Segment(40))
    times, inputs = record_votes(np.column_stack([signal, -signal]), 250, ACCEPT_ALL)
    assert errors(true, times, 5, 39) == []
    assert inputs.shape == (len(times), INPUTS) and np.abs(inputs).max() <= 4


def test_the_engine_follows_the_weights():
    signal, _ = synthetic(Segment(40))
    pair = np.column_stack([signal, -signal])
    accepted = record_votes(pair, 250, ACCEPT_ALL)[1]
    refused = record_votes(pair, 250, json.dumps({"weights": {"output_bias": -1}}))[1]
    # The last input grows with the time since the last beat that was accepted.
    assert refused[10:, -1].min() > accepted[10:, -1].max()


def test_the_network_learns_what_no_straight_line_separates():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(4000, INPUTS)).astype(np.float32)
    truth = inputs[:, 0] * inputs[:, 1] > 0
    weights = train_vote(inputs[:3000], truth[:3000], rng)
    assert weights["hidden"].shape == (INPUTS + 1, HIDDEN_UNITS)
    hidden = np.maximum(inputs[3000:] @ weights["hidden"][:-1] + weights["hidden"][-1], 0)
    assert roc_auc_score(truth[3000:], hidden @ weights["output"]) > 0.95
