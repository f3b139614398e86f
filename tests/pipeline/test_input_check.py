"""What is no ECG, or none at its stated rate, gets no verdict; a strange real one does."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, resample_poly, square

import holter

TIME = np.arange(60 * 250) / 250
HISS = np.random.default_rng(0).normal(0, 0.002, len(TIME))


@pytest.mark.parametrize("high_pass", [0.05, 0.5])
@pytest.mark.parametrize(("pace", "duty"), [(1, 0.5), (1, 0.2), (2, 0.06), (0.5, 0.1)])
def test_calibration_pulses_behind_a_high_pass(high_pass, pace, duty):
    filtered = butter(1, high_pass, "highpass", fs=250)
    signal = lfilter(*filtered, square(2 * np.pi * pace * TIME, duty)) + HISS
    assert "calibration" in holter.analyze(signal, 250).summary.doubt


def test_an_irregular_pulse_wave_is_not_free_of_af():
    beats = np.zeros(len(TIME))
    beats[np.cumsum(np.random.default_rng(0).integers(150, 260, 55))] = 1
    signal = lfilter(TIME[:220] ** 2 * np.exp(-TIME[:220] / 0.08), 1, beats)
    assert "pulse wave" in holter.analyze(signal, 250).summary.doubt


@pytest.mark.parametrize("name", ["201", "219", "221"])
@pytest.mark.parametrize(("true", "stated"), [(360, 100), (1000, 360), (360, 1000), (200, 500)])
def test_af_at_a_wrong_rate(data, name, true, stated):
    signal = holter.read(data / "test/mitdb" / name).signal()[: 180 * 360]
    result = holter.analyze(resample_poly(signal, true, 360), stated)
    assert "sample rate" in result.summary.doubt and "not judged" in repr(result)
    assert not any(span.certain for span in result.rhythms)


def test_doubled_values_at_a_believable_heart_rate(data):
    signal = holter.read(data / "test/mitdb/202").signal()[1200 * 360 : 1320 * 360]
    assert "720 Hz" in holter.analyze(signal.repeat(2), 360).summary.doubt


def test_a_heart_block_at_26_a_minute_is_believed(data):
    summary = holter.analyze(data / "test/cudb/cu34").summary
    assert summary.doubt is None and summary.findings[0].kind == "vf"
