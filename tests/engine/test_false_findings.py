"""What users' devices do to a real ECG, or give in place of one, must not become a finding."""

import numpy as np
import pytest
import wfdb
from scipy.signal import butter, sawtooth, sosfilt

import holter
from tests.engine.helpers import errors, kinds

FS = 360
ALARMS = {"vf", "vt", "asystole", "pause", "svt"}


@pytest.fixture(scope="module", params=["101", "103"])
def normal(data, request):
    """A minute of sinus rhythm in mV, and its annotated beat times."""
    record = str(data / "test/mitdb" / request.param)
    signal = wfdb.rdrecord(record, sampto=60 * FS).p_signal[:, 0]
    marks = wfdb.rdann(record, "atr", sampto=60 * FS)
    return signal - np.median(signal), marks.sample[np.array(marks.symbol) == "N"] / FS


def seconds(length):
    return np.arange(round(length * FS)) / FS


def hiss(length, level=0.005):
    return np.random.default_rng(0).normal(0, level, round(length * FS))


def calibration_pulses(length):
    band = butter(2, (0.1, 40), "bandpass", fs=FS, output="sos")
    return sosfilt(band, seconds(length) % 1 < 0.2) + hiss(length)


def pulse_wave(intervals):
    impulses = np.bincount((np.cumsum(intervals) * FS).astype(int))
    beat = seconds(1) ** 3 * np.exp(-seconds(1) / 0.045)
    wave = np.convolve(impulses, beat / beat.max())
    return wave + hiss(len(wave) / FS)


@pytest.mark.parametrize("seconds_to_peak", [8, 30, 120])
def test_a_rate_that_ramps_up_and_down_has_no_early_beats(seconds_to_peak):
    ramp = np.linspace(0.9, 0.4, round(seconds_to_peak / 0.65))
    rr = np.concatenate([np.full(60, 0.9), ramp, np.full(100, 0.4), ramp[::-1].repeat(2)])
    result = holter.analyze_rr(rr * np.random.default_rng(0).normal(1, 0.01, len(rr)))
    assert kinds(result) <= {"tachy"}
    assert np.mean(result.labels == "S") < 0.01


def test_a_rate_that_doubles_from_one_beat_to_the_next_is_still_svt():
    rr = np.concatenate([np.full(60, 0.85), np.full(12, 0.38), [1.1], np.full(30, 0.85)])
    result = holter.analyze_rr(rr * np.random.default_rng(0).normal(1, 0.01, len(rr)))
    assert "svt" in kinds(result)


@pytest.mark.parametrize(
    "signal",
    [pulse_wave([0.8] * 220), sawtooth(2 * np.pi * seconds(120)), calibration_pulses(120)],
    ids=["pulse", "sawtooth", "calibration"],
)
def test_what_is_no_ecg_is_refused_live_however_long_it_lasts(signal):
    monitor = holter.Monitor(FS)
    events = monitor.push(signal)
    assert (monitor.summary.verdict, monitor.summary.findings) == ("no_ecg", ())
    assert [event.type for event in events if event.type.startswith("signal")][-1] == "signal_lost"


def test_calibration_pulses_at_both_ends_leave_the_ecg_between_them_as_it_is(normal):
    signal, beats = normal
    pulses = calibration_pulses(30)
    result = holter.analyze(np.concatenate([pulses, signal, pulses]), FS)
    assert (result.summary.verdict, result.summary.doubt) == ("no_af", None)
    assert not kinds(result) & ALARMS
    assert errors(beats + 30, result.beats.time, 35, 89) == []
    assert result.summary.readable_time == pytest.approx(60, abs=10)


@pytest.mark.parametrize("size", [5, 50])
def test_a_start_up_swing_gives_no_pause_or_asystole(normal, size):
    signal, beats = normal
    swing = size * np.exp(-seconds(8)) * np.cos(2 * np.pi * 0.7 * seconds(8)) + hiss(8)
    result = holter.analyze(np.concatenate([swing, signal]), FS)
    assert not kinds(result) & ALARMS
    assert errors(beats + 8, result.beats.time, 40, 67) == []


def test_small_beats_after_a_few_large_ones_are_no_certain_asystole(normal):
    signal, _ = normal
    result = holter.analyze(signal * np.where(seconds(60) < 10, 15, 1), FS)
    assert not any(span.certain for span in result.rhythms if span.kind == "asystole")


def test_lost_packets_that_were_filled_with_zeros_are_gaps(normal):
    signal = normal[0].copy()
    for start, end in ((20, 21.7), (40, 41.4)):
        signal[round(start * FS) : round(end * FS)] = 0
    result = holter.analyze(signal, FS)
    assert not kinds(result)
    assert [gap.start for gap in result.gaps] == pytest.approx([20, 40], abs=0.6)


def test_a_standstill_with_a_faint_ripple_is_an_arrest_but_no_certain_vf(normal):
    ripple = 0.04 * np.sin(2 * np.pi * 5 * seconds(30) + np.sin(3 * seconds(30))) + hiss(30, 0.003)
    result = holter.analyze(np.concatenate([normal[0], ripple]), FS)
    assert kinds(result) & {"vf", "vt", "asystole"}
    assert not any(span.certain for span in result.rhythms if span.kind == "vf")


def test_fast_af_is_not_vf(data):
    signal = holter.read(data / "test/mitdb/202", lead=0).signal()[1150 * FS : 1450 * FS]
    result = holter.analyze(signal, 1.25 * FS)  # about 150 beats a minute
    assert result.summary.verdict == "af"
    assert "vf" not in kinds(result)
