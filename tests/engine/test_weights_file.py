import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import holter
from firmware_sim import Segment
from holter.engine.networks import weights_file
from holter.engine.networks.compact import to_compact
from holter.engine.networks.model import NETWORKS
from holter.engine.networks.weights_file import SHIPPED_WEIGHTS, format_weights, parse_weights
from tests.engine.helpers import synthetic

VERSION_1 = Path(__file__).with_name("fused-version-1.json")
VERSION_2 = Path(__file__).with_name("fused-version-2.json")
SHIPPED = Path(weights_file.__file__).with_name("fused.json")


def test_a_version_1_file_computes_what_its_own_release_did():
    signal, beat_times = synthetic(Segment(20), Segment(20, rate=100, af=True), Segment(20))
    # These values are from the engine of commit 8a48853.
    with_signal = [0.004, 0.266, 0.807, 0.986, 0.991, 0.995, 0.986, 0.977, 0.978, 0.946, 0.984]
    times_only = [0.0, 0.136, 0.727, 0.918, 0.964, 0.973, 0.968, 0.975, 0.98, 0.958, 0.997]
    found = holter.analyze(signal, 250, model=VERSION_1).beats.p_af[20:53:3]
    np.testing.assert_allclose(found, with_signal, atol=0.002)
    found = holter.analyze_rr(np.diff(beat_times), model=VERSION_1).beats.p_af[20:53:3]
    np.testing.assert_allclose(found, times_only, atol=0.002)


# The endings of the inputs that version 2 did not have
LATER_INPUTS = {
    "rhythm": (),
    "shape": (
        "noise.curvature",
        "noise.baseline_shift",
        "waveform.fill",
        "waveform.slope_fill",
        "waveform.frequency",
        "waveform.sharpness",
    ),
    "labeller": ("signal.baseline_shift",),
    "waveform": ("hum", "usual_seen"),
}


def test_each_input_of_a_version_2_file_reaches_the_input_that_is_now_in_its_place():
    # The inputs were renamed in the same order, so writing the rows by position renames them too.
    stored = json.loads(VERSION_2.read_text())
    assert stored["version"] == 2
    by_position = {}
    for name, weights in stored["networks"].items():
        rows = iter(weights["input"].values())
        unused = [0] * len(weights["bias"])
        inputs = NETWORKS[name].inputs
        rows = [unused if each.endswith(LATER_INPUTS[name]) else next(rows) for each in inputs]
        by_position[name] = weights | {"input": rows}
    rewritten = format_weights(by_position, stored["fit"])
    assert json.loads(rewritten)["version"] == 3
    expected = parse_weights(rewritten, "file")
    loaded = parse_weights(VERSION_2.read_text(), "file")
    assert loaded.view("f4") == pytest.approx(expected.view("f4"), abs=2**-13 + 1e-6)  # as rounded
    assert loaded["rhythm"]["gates"][0, 0, 0, 0] == np.float32(by_position["rhythm"]["bias"][0])


def test_an_input_with_an_unknown_name_is_refused():
    stored = json.loads(VERSION_2.read_text())
    rows = stored["networks"]["rhythm"]["input"]
    rows["qt_interval"] = rows.pop("interval")
    with pytest.raises(ValueError, match="from a later holter"):
        parse_weights(json.dumps(stored), "file")


def test_a_monitor_keeps_its_own_weights_through_a_pickle():
    signal, _ = synthetic(Segment(20, rate=100, af=True))
    monitor = holter.Monitor(250, model=VERSION_1)
    assert monitor.detector == "fused"
    resumed = pickle.loads(pickle.dumps(monitor))
    assert resumed.push(signal) == monitor.push(signal) != holter.Monitor(250).push(signal)


def test_the_shipped_file_is_small_and_complete_and_records_how_it_was_fitted():
    stored = json.loads(SHIPPED.read_text())
    assert stored["version"] == 3
    assert np.count_nonzero(SHIPPED_WEIGHTS.view(np.float32)) <= 14_000
    assert (stored["fit"]["seed"], stored["fit"]["effort"]) == (0, 1)
    assert stored["fit"]["data"]["ltafdb"]["records"] == 56
    for name, network in NETWORKS.items():
        assert list(stored["networks"][name]["input"]) == network.inputs


@given(
    field=st.sampled_from(["bias", "input", "memory", "output", "output_bias", "retention"]),
    value=st.none()
    | st.text("abc")
    | st.just(np.nan)
    | st.lists(st.floats(), min_size=3, max_size=5)
    | st.dictionaries(st.text(), st.floats(), min_size=1),
)
def test_a_damaged_file_is_refused(field, value):
    stored = json.loads(SHIPPED.read_text())
    stored["networks"]["shape"][field] = value
    with pytest.raises(ValueError, match=r"^file is damaged"):
        parse_weights(json.dumps(stored), "file")


def test_a_later_version_is_refused():
    with pytest.raises(ValueError, match="upgrade holter"):
        parse_weights('{"format": "holter-fused", "version": 99}', "file")


def test_the_shipped_weights_fit_in_sixteen_bits_unchanged():
    compact = to_compact(SHIPPED_WEIGHTS)
    assert compact.nbytes < 0.52 * SHIPPED_WEIGHTS.nbytes
    for name in NETWORKS:
        assert (compact[name]["gates"] / 4096 == SHIPPED_WEIGHTS[name]["gates"]).all()
        assert (compact[name]["output"] == SHIPPED_WEIGHTS[name]["output"]).all()


@pytest.mark.parametrize("weight", [0.0001, 8.0, -9.0])
def test_a_weight_that_sixteen_bits_cannot_hold_is_never_rounded(weight):
    weights = SHIPPED_WEIGHTS.copy()
    weights["labeller"]["gates"][0, 0, 0, 0] = weight
    assert to_compact(weights) is None
