"""The inputs and targets that the networks are fitted on. These tests do not need JAX."""

import json
from importlib.resources import files

import numpy as np
import pytest
import wfdb
from scipy.special import expit

import holter
from firmware_sim import Segment
from holter.engine.networks.model import NETWORKS
from holter.training.af_examples import label_beats
from holter.training.beats import Beats, Lead
from holter.training.databases import read_beats, read_signal
from holter.training.engine_inputs import inputs_of, measure_signal
from tests.engine.helpers import synthetic


def reference_gru(weights, inputs, active):
    """The textbook equations in double precision, with the engine's approximation of tanh."""

    def fast_tanh(x):
        x = np.clip(x, -3, 3)
        return x * (27 + x**2) / (27 + 9 * x**2)

    memory, outputs = np.zeros(len(weights["memory"])), []
    for x, is_active in zip(inputs, active, strict=True):
        xr, xz, xn = np.split(x @ weights["input"] + weights["bias"], 3)
        hr, hz, hn = np.split(memory @ weights["memory"], 3)
        reset, keep = (1 + fast_tanh((xr + hr) / 2)) / 2, (1 + fast_tanh((xz + hz) / 2)) / 2
        keep *= weights["retention"]
        if is_active:
            memory = keep * memory + (1 - keep) * fast_tanh(xn + reset * hn)
        outputs.append(weights["output"] @ memory + weights["output_bias"])
    return np.array(outputs)


def shipped_arrays(name):
    stored = json.loads(files("holter.engine.networks").joinpath("fused.json").read_text())
    weights = stored["networks"][name]
    weights["input"] = [weights["input"][each] for each in NETWORKS[name].inputs]
    return {field: np.array(values) for field, values in weights.items()}


def test_the_engine_computes_the_networks_on_the_features_that_fitting_sees():
    signal, true = synthetic(Segment(30, atrial_ectopy=0.4), Segment(30, rate=100, af=True))
    rows, features = measure_signal(signal, 250)
    model = {name: shipped_arrays(name) for name in ("rhythm", "shape")}
    rhythm_log_odds = reference_gru(
        model["rhythm"], inputs_of(features, "rhythm"), np.isfinite(rows.rr)
    )
    inputs = np.column_stack([inputs_of(features, "shape")[:, :-1], rhythm_log_odds / 4])
    log_odds = reference_gru(model["shape"], inputs, np.ones(len(rows)))[:, 0]
    p_af = holter.analyze(signal, 250).beats.p_af
    np.testing.assert_allclose(p_af, expit(log_odds), atol=1e-4)
    assert p_af.min() < 0.1 < 0.9 < p_af.max()

    annotated = true[true < 45]  # The beats found after that count as false.
    beats = Beats(annotated, (annotated > 30).astype(float), np.full(len(annotated), "N"))
    targets = label_beats(rows, features, Lead(signal, 250, beats), "rendered")[1].targets
    assert np.array_equal(targets[:, 0], rows.time > 30)
    assert not targets[rows.time < 45, 1].any()
    assert targets[rows.time > 50, 1].all()


def test_noise_is_read_in_the_millivolts_that_its_levels_assume(data):
    record = data / "fit/noise/ma"
    np.testing.assert_allclose(read_signal(record, 0)[0], wfdb.rdrecord(record).p_signal[:, 0])


def test_beats_before_the_first_rhythm_label_have_unknown_af(data):
    notes = wfdb.rdann(str(data / "fit/ltafdb/64"), "atr")
    first = notes.sample[notes.symbol.index("+")] / notes.fs
    beats = read_beats(data / "fit/ltafdb/64")
    assert first == pytest.approx(19 * 3600, rel=0.01)
    assert np.isnan(beats.af[beats.times < first]).all()
    assert np.nanmean(beats.af) > 0.99
