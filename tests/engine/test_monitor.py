import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import holter
from firmware_sim import Segment
from holter.engine import DETECTORS, IntervalMonitor
from tests.engine.helpers import run, synthetic


@pytest.fixture(scope="module")
def eventful():
    signal, _ = synthetic(Segment(15), Segment(50, rate=80, af=True), Segment(25))
    signal[2000:2300] = np.nan
    signal[[5000, 6000, 6001]] = np.nan
    signal[19000:20000] = 0.25
    return signal


def monitor(**options):
    return holter.Monitor(250, min_episode=3, **options)


@pytest.mark.parametrize("detector", DETECTORS)
def test_single_samples_give_the_events_of_one_block(eventful, detector):
    whole = run(monitor(detector=detector), [eventful])
    assert {"beat", "signal_lost", "signal_restored"} <= {event.type for event in whole}
    assert run(monitor(detector=detector), eventful.tolist()) == whole


@given(cuts=st.lists(st.integers(0, 22_500), max_size=12), after=st.sampled_from([0, 0.6]))
def test_any_cutting_and_pickling_gives_the_same_events(eventful, cuts, after):
    resumed, events = monitor(after=after), []
    for block in np.split(eventful, sorted(cuts)):
        events += resumed.push(block)
        resumed = pickle.loads(pickle.dumps(resumed))
    assert events + resumed.flush() == run(monitor(after=after), [eventful])


def test_decided_is_the_sample_whose_push_returns_the_event(eventful):
    live = monitor()
    pairs = [(i, event.decided) for i, x in enumerate(eventful) for event in live.push(x)]
    assert len(pairs) > 80
    assert all(index == decided for index, decided in pairs)


def test_analyze_has_the_columns_and_values_of_the_events(eventful):
    beats = [e for e in run(holter.Monitor(250), [eventful]) if isinstance(e, holter.Beat)]
    table = holter.analyze(eventful, 250).beats
    for field in dataclasses.fields(holter.Beat):
        np.testing.assert_array_equal(table[field.name], [getattr(b, field.name) for b in beats])
    with pytest.raises(dataclasses.FrozenInstanceError):
        beats[0].af = True


@given(
    runs=st.lists(st.tuples(st.floats() | st.floats(-2, 2), st.integers(1, 120)), max_size=150),
    fs=st.sampled_from([50, 250, 4096]),
)
def test_any_input_gives_well_formed_events(runs, fs):
    signal = np.repeat([value for value, _ in runs], [count for _, count in runs])
    events = run(holter.Monitor(fs, min_episode=0), [signal])
    beats = [event for event in events if event.type == "beat"]
    assert all(0 <= b.sample <= b.decided < len(signal) and 0 <= b.p_af <= 1 for b in beats)
    assert (np.diff([beat.sample for beat in beats]) > 0).all()
    assert (np.diff([event.decided for event in events]) >= 0).all()
    for first, second in [("signal_lost", "signal_restored"), ("af_start", "af_end")]:
        kinds = [event.type for event in events if event.type in (first, second)]
        assert kinds == ([first, second] * len(kinds))[: len(kinds)]


def test_more_events_than_one_call_can_return():
    signal = np.tile([1.0, *[np.nan] * 20], 2000)
    events = run(holter.Monitor(250), [signal])
    assert sum(event.type == "signal_lost" for event in events) == 2000


def test_state_is_small_and_constant():
    live = holter.Monitor(360, window=20, before=0.4, after=0.6)
    size = live.state_bytes
    live.push(synthetic(fs=360)[0])
    assert live.state_bytes == size <= 24 * 1024
    pickled = len(pickle.dumps(live))
    live.push(synthetic(fs=360)[0])
    assert len(pickle.dumps(live)) == pickled < 2 * size


@pytest.mark.parametrize(
    "block",
    [
        3,
        np.int16(3),
        [],
        [1, 2],
        (1.5,),
        np.arange(8)[::2],
        np.frombuffer(bytes(16)),
        np.frombuffer(b"512", np.uint8),
        memoryview(bytes(16)).cast("h"),
        np.array([1, 2.5], object),
        np.ma.array([1, 2], mask=[False, True]),
    ],
)
def test_takes_numbers_and_sequences(block):
    live = holter.Monitor(100)
    assert live.push(block) == []
    assert live.summary.duration == np.size(block) / 100


@pytest.mark.parametrize(
    "block",
    [
        "512",
        b"512\n",
        bytearray(b"512\n"),
        memoryview(b"512\n"),
        ["512", "513"],
        [b"512\n"],
        [512, "513"],
        [None, "513"],
        np.array(["512"]),
        np.array([512, "513"], object),
        np.ma.array(["512", "513"], mask=[False, True]),
    ],
)
def test_text_and_bytes_are_refused_and_no_sample_is_taken(block):
    live = holter.Monitor(100)
    with pytest.raises(TypeError, match="not text or bytes: parse it first"):
        live.push(block)
    assert live.summary.duration == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": 49.9}, "50 to 4096"),
        ({"fs": float("nan")}, "50 to 4096"),
        ({"fs": "250"}, "50 to 4096"),
        ({"window": 4}, "5 to 20"),
        ({"window": 7.5}, "whole"),
        ({"detector": "best"}, "irregularity"),
        ({"before": 0.6, "after": 0.6}, "before . after"),
        ({"min_episode": -1}, "0 s or more"),
    ],
)
def test_bad_options_say_what_is_allowed(options, message):
    with pytest.raises(ValueError, match=message):
        holter.Monitor(**{"fs": 250} | options)


def test_a_pickle_of_another_engine_is_refused(monkeypatch):
    saved = pickle.dumps(holter.Monitor(250))
    monkeypatch.setattr("holter.engine.base_monitor.engine_digest", lambda: "another")
    with pytest.raises(ValueError, match="another version"):
        pickle.loads(saved)


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="one lead"):
        holter.Monitor(250).push(np.zeros((100, 2)))
    with pytest.raises(ValueError, match="needs a signal"):
        IntervalMonitor(detector="kurtosis")
    with pytest.raises(ValueError, match="seconds"):
        holter.analyze_rr([0.8, 0.8, -0.8])
    with pytest.raises(ValueError, match="seconds"):
        holter.analyze_rr([800, 810, 790])
    ended = holter.Monitor(250)
    assert ended.flush() == ended.flush() == []
    with pytest.raises(ValueError, match="flushed"):
        ended.push(0.0)
