"""The artefacts, other signals and model-made labels that the examples are built from."""

import numpy as np
import pytest
from scipy.signal import find_peaks, periodogram

from firmware_sim import Segment
from holter.training.artefacts import ArtefactMaker, find_bursts
from holter.training.beats import NO_BEATS, Lead
from holter.training.other_signals import draw_body_signal, draw_pulse_wave, draw_test_signal
from tests.engine.helpers import synthetic

ECG, _ = synthetic(Segment(30))  # at 250 Hz


def test_a_burst_is_cut_from_a_normal_strip_but_not_from_one_with_an_arrhythmia():
    moved = ECG.copy()
    moved[2500:3000] += 5 * np.sin(np.arange(500) / 8)  # 2 s
    ((burst, fs),) = find_bursts([Lead(moved, 250, NO_BEATS, kind) for kind in "NAO"])
    assert 2 < len(burst) / fs < 4 and np.ptp(burst) > 10
    assert find_bursts([Lead(ECG, 250, NO_BEATS, "N")]) == []


def test_hum_is_at_a_mains_frequency_and_is_never_aliased():
    maker = ArtefactMaker([], np.random.default_rng(0))
    frequencies, power = periodogram(maker.hum(5000, 500), 500)
    assert round(frequencies[power.argmax()]) in (50, 60)
    assert not maker.hum(1000, 90).any()


@pytest.mark.parametrize("seed", range(20))
def test_other_signals_are_finite_and_about_1_high(seed):
    rng = np.random.default_rng(seed)
    breathing = Lead(np.sin(np.arange(15_000) / 80), 125, NO_BEATS)
    for signal in (
        draw_pulse_wave(30, 128, rng),
        draw_test_signal(30, 128, rng),
        draw_body_signal([breathing], 30, 128, rng),
    ):
        assert len(signal) == 30 * 128
        assert np.ptp(signal) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("seed", range(20))
def test_a_pulse_wave_never_begins_as_fast_as_vt(seed):
    start = draw_pulse_wave(60, 128, np.random.default_rng(seed))[: 12 * 128]
    upright = start * np.sign(np.mean((start - start.mean()) ** 3))
    peaks, _ = find_peaks(upright, prominence=0.5 * np.ptp(upright))
    assert 3 < len(peaks) <= 12 * 2  # 120 a minute
