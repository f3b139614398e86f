import numpy as np
import pytest

import holter
from firmware_sim import Segment
from tests.engine.helpers import errors, run, synthetic


@pytest.mark.parametrize("fs", [50, 62.5, 100, 128, 192.3, 239, 250, 360, 512.4, 1000, 4096])
def test_beats_sit_on_the_r_peak_at_any_rate(fs):
    signal, true = synthetic(Segment(30), fs=fs)
    beats = holter.analyze(signal, fs).beats
    assert len(beats) == len(true)
    assert np.abs(beats.time - true).max() <= 0.003 + 0.7 / fs
    assert np.array_equal(beats.time, beats["sample"] / fs)
    assert (beats.decided >= beats["sample"]).all()


@pytest.mark.parametrize("rate", [25, 32, 45, 70, 120, 180, 220, 250])
@pytest.mark.parametrize("fs", [128, 360])
def test_follows_any_heart_rate(rate, fs):
    signal, true = synthetic(Segment(60, rate=rate), fs=fs)
    assert errors(true, holter.analyze(signal, fs).beats.time, end=59.9) == []


@pytest.mark.parametrize("rate", [25, 40, 70, 150])
@pytest.mark.parametrize("phase", np.arange(0, 1, 0.125))
def test_a_short_strip_loses_at_most_its_first_beat(rate, phase):
    signal, true = synthetic(Segment(20, rate=rate))
    first = round(250 * (3 + phase * 60 / rate))
    true = true[(true > first / 250) & (true < first / 250 + 10)] - first / 250
    found = holter.analyze(signal[first : first + 2500], 250).beats.time
    assert errors(true, found, start=true[0] + 0.15, end=9.9) == []


def test_follows_sudden_changes_of_rate_and_ectopic_beats():
    signal, true = synthetic(
        Segment(20, rate=50),
        Segment(20, rate=200),
        Segment(20, rate=40),
        Segment(30, rate=80, ventricular_ectopy=0.4, atrial_ectopy=0.2),
        Segment(30, rate=130, af=True),
    )
    assert errors(true, holter.analyze(signal, 250).beats.time, end=119.9) == []


def test_search_back_finds_a_small_beat():
    signal, true = synthetic(Segment(30), wander=0)
    middle = round(true[20] * 250)
    signal[middle - 60 : middle + 110] *= 0.25
    beats = holter.analyze(signal, 250).beats
    assert errors(true, beats.time) == []
    assert beats.decided[20] - beats["sample"][20] > 0.3 * 250


@pytest.mark.parametrize(
    ("gain", "offset"),
    [(-1, 0), (1e-3, 0), (200, 1024), (-4e4, 8e6), (1, 1e9), (1e-9, 0), (1e12, 0)],
)
def test_unit_gain_offset_and_polarity_do_not_matter(gain, offset):
    signal, _ = synthetic(Segment(20), Segment(40, rate=100, af=True))
    plain, changed = (holter.analyze(x, 250).beats for x in (signal, gain * signal + offset))
    for column in ("sample", "decided", "af"):
        assert np.array_equal(plain[column], changed[column])
    for column in ("p_af", "kurtosis", "p_wave"):
        np.testing.assert_allclose(plain[column], changed[column], atol=1e-4)


def test_a_large_offset_that_comes_midway_costs_no_precision():
    signal, true = synthetic(Segment(90))
    plain = holter.analyze(signal, 250).beats
    moved = holter.analyze(signal + 1e6 * (np.arange(len(signal)) > 5000), 250).beats
    assert errors(true, moved.time, start=35, end=89.9) == []
    np.testing.assert_allclose(moved.kurtosis[-50:], plain.kurtosis[-50:], rtol=1e-4)


def test_times_are_exact_beyond_two_to_the_31_samples():
    signal, _ = synthetic(Segment(30), fs=4096)
    monitor, stride = holter.Monitor(4096), 4096 // 120
    skipped = 30 * 86_400 * 4096 // stride
    # Set the counters as if a month of signal had been pushed.
    frontend = monitor._state.lead.frontend
    frontend.taken = frontend.signal.samples = frontend.signal.filtered = skipped * stride
    frontend.signal.newest += skipped
    frontend.check_at += skipped * stride
    late = [event for event in run(monitor, [signal]) if event.type == "beat"]
    early = holter.analyze(signal, 4096).beats
    assert [beat.sample - skipped * stride for beat in late[-30:]] == list(early["sample"][-30:])
    assert [beat.rr for beat in late[-30:]] == list(early.rr[-30:])
    assert all(beat.time == beat.sample / 4096 for beat in late)


def waves(*parts, seconds=30, fs=360, rr=0.81):
    """Beats made of bell curves, each as (height, seconds after R, width); and the R times."""
    t, true = np.arange(seconds * fs) / fs, np.arange(0.4, seconds - 0.6, rr)
    after_r = t[:, None] - true
    bells = (size * np.exp(-0.5 * ((after_r - at) / width) ** 2) for size, at, width in parts)
    return sum(bells).sum(axis=1), true


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("fs", [128, 360, 1000])
def test_the_mark_stays_on_r_beside_a_broad_s_that_is_nearly_as_deep(fs, sign):
    signal, true = waves((1, 0, 0.009), (-0.85, 0.04, 0.015), (0.15, 0.28, 0.05), fs=fs)
    np.testing.assert_allclose(holter.analyze(sign * signal, fs).beats.time, true, atol=0.01)


@pytest.mark.parametrize("height", [2, 3, 5])
@pytest.mark.parametrize(("fs", "delay"), [(128, 0.25), (250, 0.33), (360, 0.28)])
def test_a_t_wave_that_is_taller_than_r_is_no_beat(fs, delay, height):
    signal, true = waves((1, 0, 0.009), (-0.2, 0.025, 0.008), (height, delay, 0.032), fs=fs)
    assert errors(true, holter.analyze(signal, fs).beats.time) == []
