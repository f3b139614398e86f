import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import holter
from firmware_sim import Segment
from tests.engine.helpers import synthetic


def direct_irregularity(rr_samples):
    """Compute RMSSD, turning-point ratio and entropy on whole samples, where ties are exact."""
    kept = list(rr_samples)
    kept.remove(min(kept))
    kept.remove(max(kept))
    rmssd = math.sqrt(np.mean(np.diff(kept) ** 2)) / np.mean(kept)
    triples = zip(rr_samples, rr_samples[1:], rr_samples[2:], strict=False)
    turns = [a < b > c or a > b < c for a, b, c in triples]
    spread = max(max(kept) - min(kept), 1)
    bins = np.bincount([min(2, 3 * (value - min(kept)) // spread) for value in kept])
    return rmssd, np.mean(turns), stats.entropy(bins, base=3)


@given(
    st.lists(st.integers(90, 110) | st.integers(30, 300), min_size=21, max_size=40),
    st.integers(5, 20),
)
def test_irregularity_equals_direct_calculation(rr_samples, window):
    times = 3600 + np.cumsum([0, *rr_samples]) / 360  # their differences have rounding errors
    beats = holter.analyze_rr(np.diff(times), window=window).beats
    assert np.isnan(beats.rmssd[: window - 1]).all()
    for end in range(window, len(rr_samples) + 1):
        beat = beats[end - 1]
        expected = direct_irregularity(rr_samples[end - window : end])
        assert (beat.rmssd, beat.tpr, beat.entropy) == pytest.approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("fs", "before", "after", "window"),
    [(360, 0.4, 0, 5), (128, 0.4, 0.6, 10), (1000, 1, 0, 20), (250, 0, 1, 7)],
)
def test_moments_equal_scipys(fs, before, after, window):
    signal, _ = synthetic(Segment(15), Segment(20, rate=170, af=True), fs=fs)
    beats = holter.analyze(signal, fs, before=before, after=after, window=window).beats
    back, ahead = round(before * fs), round(after * fs)
    windows = [signal[max(0, r - back) : r + ahead + 1] for r in beats["sample"]]
    assert len(windows) > 60
    for name, moment in [
        ("variance", np.var),
        ("skewness", stats.skew),
        ("kurtosis", lambda x: stats.kurtosis(x, fisher=False)),
    ]:
        expected = [moment(samples) for samples in windows]
        np.testing.assert_allclose(beats[name], expected, rtol=1e-4)
        means = sliding_window_view(expected, window).mean(axis=1)
        np.testing.assert_allclose(beats[f"mean_{name}"][window - 1 :], means, rtol=1e-4)


def test_each_rule_uses_its_published_limit_and_together_they_set_the_af_flag():
    signal, _ = synthetic(Segment(30, ventricular_ectopy=0.2), Segment(60, rate=80, af=True))
    beats = holter.analyze(signal, 250, detector="rules").beats
    assert np.array_equal(beats.rule_rmssd, beats.rmssd > 0.1)
    assert np.array_equal(beats.rule_tpr, beats.tpr > 0.21)
    assert np.array_equal(beats.rule_entropy, beats.entropy > 0.5)
    assert np.array_equal(beats.rule_no_p, beats.p_wave < 0.5)
    irregular = beats.rule_rmssd & beats.rule_tpr & beats.rule_entropy & beats.rule_no_p
    peaked = beats.rule_sa & beats.rule_sad
    assert irregular.any()
    assert np.array_equal(beats.af, irregular & peaked)
    assert np.array_equal(holter.analyze(signal, 250, detector="irregularity").beats.af, irregular)
    assert np.array_equal(holter.analyze(signal, 250, detector="kurtosis").beats.af, peaked)


def test_p_waves_are_found_in_sinus_rhythm():
    beats = holter.analyze(synthetic()[0], 250).beats
    assert np.mean(beats.p_wave[8:]) > 0.9
