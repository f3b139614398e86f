"""Faults of electrodes and cheap boards, laid over real recordings."""

import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly

import holter
from holter import formats
from tests.engine.helpers import errors, synthetic

RECOVERY_S = 10  # the time that the detector may take to adapt
FAULT_S = 40  # when a passing fault comes


@pytest.fixture(scope="module", params=[("100", 360), ("103", 250), ("212", 128)], ids=str)
def clean(request, data):
    """Two minutes of sinus rhythm: the signal, its rate, its beats and its QRS height."""
    name, fs = request.param
    signal = np.concatenate(list(formats.open_recording(data / "test/mitdb" / name).blocks(0, 120)))
    signal = resample_poly(signal, fs, 360, padtype="line")
    return signal, fs, holter.analyze(signal, fs).beats.time, np.ptp(signal[: 2 * fs])


def seconds(signal, fs):
    return np.arange(len(signal)) / fs


def with_drops(signal, rng):
    signal = signal.copy()
    for start in rng.choice(np.arange(0, len(signal), 12), len(signal) // 100, replace=False):
        signal[start + 3 : start + 3 + rng.integers(1, 5)] = 0
    return signal


def with_non_finite_samples(signal, rng):
    signal = signal.copy()
    signal[100::97] = rng.choice([np.nan, np.inf, -np.inf], len(signal[100::97]))
    return signal


def tall_t_waves(signal, fs, beats, height):
    t = seconds(signal, fs)
    return signal + sum(1.5 * height * np.exp(-0.5 * ((t - r - 0.28) / 0.04) ** 2) for r in beats)


LASTING_FAULTS = {
    "inverted": lambda x, fs, beats, height, rng: -x,
    "counts": lambda x, fs, beats, height, rng: np.round(200 * x + 1024),
    "volts": lambda x, fs, beats, height, rng: x / 1000,
    **{
        f"{hz} Hz hum": lambda x, fs, beats, height, rng, hz=hz: (
            x + height * np.sin(2 * np.pi * hz * seconds(x, fs))
        )
        for hz in (49.8, 50, 60, 60.2)
    },
    "tall T": lambda x, fs, beats, height, rng: tall_t_waves(x, fs, beats, height),
    "clipped R": lambda x, fs, beats, height, rng: np.minimum(x, np.median(x) + 0.4 * height),
    "drops in counts": lambda x, fs, beats, height, rng: with_drops(np.round(200 * x + 512), rng),
    "drops in mV": lambda x, fs, beats, height, rng: with_drops(x, rng),
    "NaN and infinity": lambda x, fs, beats, height, rng: with_non_finite_samples(x, rng),
}


@pytest.mark.parametrize("fault", LASTING_FAULTS)
def test_lasting_faults_change_no_beat(clean, fault):
    signal, fs, beats, height = clean
    result = holter.analyze(
        LASTING_FAULTS[fault](signal, fs, beats, height, np.random.default_rng(0)), fs
    )
    assert errors(beats, result.beats.time, RECOVERY_S, 119) == []
    late = result.beats[result.beats.time > RECOVERY_S]
    assert late.readable.all()
    assert not late.af.any()
    assert np.abs(late.time[:100] - beats[beats > RECOVERY_S][:100]).max() < 0.025


PASSING_FAULTS = {
    "step": lambda x, t, height: x + 5 * height * (t > FAULT_S),
    "spike": lambda x, t, height: x + 500 * height * (np.abs(t - FAULT_S) < 1e-9),
    "wide spike": lambda x, t, height: x + 300 * height * np.exp(-(((t - FAULT_S) / 0.03) ** 2)),
    "gain falls": lambda x, t, height: np.where(t > FAULT_S, x / 6, x),
    "gain rises": lambda x, t, height: np.where(t > FAULT_S, x * 6, x),
    "flat start": lambda x, t, height: np.where(t > FAULT_S, x, 3.0),
    "distorted start": lambda x, t, height: (
        x + 40 * height * np.sign(np.sin(t**1.7)) * (t < FAULT_S)
    ),
}


@pytest.mark.parametrize("fault", PASSING_FAULTS)
def test_beats_are_back_within_ten_seconds(clean, fault):
    signal, fs, beats, height = clean
    result = holter.analyze(PASSING_FAULTS[fault](signal, seconds(signal, fs), height), fs)
    assert errors(beats, result.beats.time, FAULT_S + RECOVERY_S, 119) == []
    assert result.beats.readable[result.beats.time > FAULT_S + 1.5 * RECOVERY_S].all()
    assert result.episodes == ()


def no_heart(reason, count, fs, seed=0):
    rng, t = np.random.default_rng(seed), np.arange(count) / fs
    return {
        "missing": np.full(count, np.nan),
        "flat": np.zeros(count),
        "rail": np.full(count, 5.0),
        "hum": np.sin(2 * np.pi * 50.05 * t) + 0.002 * rng.normal(size=count),
        "noise": lfilter([0.5], [1, -0.9 * (seed % 2)], rng.normal(size=count)),
    }[reason]


@pytest.mark.parametrize("reason", ["missing", "flat", "rail", "hum", "noise"])
def test_a_loss_is_reported_with_its_reason_and_spanned_by_no_interval(reason):
    signal, _ = synthetic(wander=0)
    signal[5000:10_000] = no_heart(reason, 5000, 250)
    result = holter.analyze(signal, 250)
    (gap,) = result.gaps
    assert gap.reason == reason
    assert gap.start == pytest.approx(20, abs=2)
    assert 40 <= gap.end < 40 + (RECOVERY_S if reason == "noise" else 0.5)
    assert result.summary.readable_time == pytest.approx(60 - (gap.end - gap.start))
    readable = result.beats[result.beats.readable]
    assert not ((readable.time > gap.start) & (readable.time - readable.rr < gap.end)).any()
    assert not result.beats.af.any()


@pytest.mark.parametrize("detector", ["fused", "irregularity"])
@pytest.mark.parametrize(("fs", "seed"), [(50, 0), (128, 1), (250, 2), (360, 3), (1000, 4)])
@pytest.mark.parametrize("reason", ["missing", "flat", "hum", "noise"])
def test_no_heart_is_no_ecg(reason, fs, seed, detector):
    result = holter.analyze(no_heart(reason, 300 * fs, fs, seed), fs, detector=detector)
    assert result.summary.verdict == "no_ecg"
    assert result.summary.readable_time < 15
    assert not result.beats.af[result.beats.time > 5].any()  # Noise is known after a few beats.


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("name", ["bw", "em", "ma"])
def test_real_noise_is_no_ecg(data, name, lead):
    noise = np.concatenate(
        list(formats.open_recording(data / "fit/noise" / name, lead=lead).blocks())
    )
    result = holter.analyze(noise, 360)
    assert result.episodes == ()
    if (name, lead) != ("em", 1):  # in that one, the volunteer's own pulse shows through
        assert result.summary.verdict == "no_ecg"
