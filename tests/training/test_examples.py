import json
from importlib.resources import files

import numpy as np
import pytest
import wfdb
from scipy.special import expit

import holter
from firmware_sim import Segment
from holter.engine.networks.model import NETWORKS, RHYTHM
from holter.engine.networks.weights_file import format_weights
from holter.training import recipe
from holter.training.examples import label_beats, label_intervals
from holter.training.monitors import inputs_of, measure_intervals, measure_signal
from holter.training.sources import Beats, Lead, read_beats, read_signal
from holter.training.steps import Steps
from holter.training.training import Schedule, predict
from tests.engine.helpers import synthetic


def reference_gru(weights, inputs, active):
    """The textbook equations in double precision, with the network's own squashing curve."""

    def squash(x):
        x = np.clip(x, -3, 3)
        return x * (27 + x**2) / (27 + 9 * x**2)

    memory, outputs = np.zeros(len(weights["memory"])), []
    for x, moves in zip(inputs, active, strict=True):
        xr, xz, xn = np.split(x @ weights["input"] + weights["bias"], 3)
        hr, hz, hn = np.split(memory @ weights["memory"], 3)
        reset, keep = (1 + squash((xr + hr) / 2)) / 2, (1 + squash((xz + hz) / 2)) / 2
        keep *= weights["retention"]
        if moves:
            memory = keep * memory + (1 - keep) * squash(xn + reset * hn)
        outputs.append(weights["output"] @ memory + weights["output_bias"])
    return np.array(outputs)


def as_arrays(name):
    stored = json.loads(files("holter.engine.rhythm").joinpath("fused.json").read_text())
    weights = stored["networks"][name]
    weights["input"] = [weights["input"][each] for each in NETWORKS[name].inputs]
    return {field: np.array(values) for field, values in weights.items()}


def test_the_engine_computes_the_networks_on_the_features_that_fitting_sees():
    signal, true = synthetic(Segment(30, atrial_ectopy=0.4), Segment(30, rate=100, af=True))
    rows, features = measure_signal(signal, 250)
    model = {name: as_arrays(name) for name in ("rhythm", "shape")}
    opinion = reference_gru(model["rhythm"], inputs_of(features, "rhythm"), np.isfinite(rows.rr))
    inputs = np.column_stack([inputs_of(features, "shape")[:, :-1], opinion / 4])
    log_odds = reference_gru(model["shape"], inputs, np.ones(len(rows)))[:, 0]
    p_af = holter.analyze(signal, 250).beats.p_af
    np.testing.assert_allclose(p_af, expit(log_odds), atol=1e-4)
    assert p_af.min() < 0.1 < 0.9 < p_af.max()

    heard = true[true < 45]  # the beats found after that count as false
    beats = Beats(heard, (heard > 30).astype(float), np.full(len(heard), "N"))
    targets = label_beats(rows, features, Lead(signal, 250, beats), "rendered")[1].targets
    assert np.array_equal(targets[:, 0], rows.time > 30)
    assert not targets[rows.time < 45, 1].any()
    assert targets[rows.time > 50, 1].all()


def test_a_fit_learns_repeats_to_the_byte_and_runs_in_the_engine(tmp_path):
    segments = Segment(20, atrial_ectopy=0.3), Segment(20, af=True)
    hearts = [synthetic(*segments, fs=50, seed=seed)[1] for seed in range(30)]
    examples = [label_intervals(*measure_intervals(np.diff(t)), 1.0 * (t[1:] > 20)) for t in hearts]
    short = recipe.Recipe(RHYTHM, 1, Schedule(100), Schedule(100))
    first, again = (
        recipe.distil(short, [Steps.join(examples)], np.random.default_rng(5), 1) for _ in range(2)
    )
    assert format_weights({"rhythm": first}, {}) == format_weights({"rhythm": again}, {})

    (tmp_path / "own.json").write_text(format_weights({"rhythm": first}, {}))
    p_af = holter.analyze_rr(np.diff(hearts[0]), model=tmp_path / "own.json").beats.p_af
    np.testing.assert_allclose(p_af, expit(predict(first, examples[0])[:, 0]), atol=0.005)
    assert np.mean((p_af > 0.5) == (hearts[0][1:] > 20)) > 0.85


def test_noise_is_read_in_the_millivolts_that_its_levels_assume(data):
    record = data / "fit/noise/ma"
    np.testing.assert_allclose(read_signal(record, 0)[0], wfdb.rdrecord(record).p_signal[:, 0])


def test_beats_before_the_first_rhythm_label_teach_nothing(data):
    notes = wfdb.rdann(str(data / "fit/ltafdb/64"), "atr")
    first = notes.sample[notes.symbol.index("+")] / notes.fs
    beats = read_beats(data / "fit/ltafdb/64")
    assert first == pytest.approx(19 * 3600, rel=0.01)
    assert np.isnan(beats.af[beats.times < first]).all()
    assert np.nanmean(beats.af) > 0.99
