import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Segment
from holter.engine.monitor import measure_features
from holter.engine.rhythm.model import SHIPPED, parse_model
from holter.methods.fused import examples
from holter.methods.fused.monitors import EvidenceMonitor, inputs_of
from holter.methods.fused.sources import Beats, Lead, read_signal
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
        if moves:
            memory = keep * memory + (1 - keep) * squash(xn + reset * hn)
        outputs.append(weights["output"] @ memory + weights["output_bias"])
    return np.array(outputs)


def test_the_engine_computes_the_networks_on_the_evidence_that_fitting_sees():
    signal, true = synthetic(Segment(30), Segment(30, rate=100, af=True))
    rows, features = measure_features(EvidenceMonitor(250), signal)
    model = SHIPPED[0]
    opinion = reference_gru(model["rhythm"], inputs_of(features, "rhythm"), np.isfinite(rows.rr))[
        :, 0
    ]
    inputs = np.column_stack([inputs_of(features, "shape")[:, :-1], opinion / 4])
    log_odds = reference_gru(model["shape"], inputs, np.ones(len(rows)))[:, 0]
    p_af = holter.analyze(signal, 250).beats.p_af
    np.testing.assert_allclose(p_af, 1 / (1 + np.exp(-log_odds)), atol=1e-4)
    assert p_af.min() < 0.1 < 0.9 < p_af.max()

    heard = true[true < 45]  # the beats found after that count as false
    beats = Beats(heard, (heard > 30).astype(float), np.full(len(heard), "N"))
    targets = examples._label(rows, features, Lead(signal, 250, beats, 0), 1.0)["targets"]
    assert np.array_equal(targets[:, 0], rows.time > 30)
    assert not targets[rows.time < 45, 1].any()
    assert targets[rows.time > 50, 1].all()


def test_noise_is_read_in_the_millivolts_that_its_levels_assume(data):
    record = data / "fit/noise/ma"
    np.testing.assert_allclose(read_signal(record, 0)[0], wfdb.rdrecord(record).p_signal[:, 0])


def test_the_model_is_small_and_versioned():
    assert SHIPPED.itemsize / 4 <= 5000
    with pytest.raises(ValueError, match="another version"):
        parse_model('{"format": "holter-fused", "version": 2}')
