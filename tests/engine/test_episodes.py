import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import holter
from firmware_sim import Segment
from tests.engine.helpers import run, synthetic


def paroxysm(seconds=90):
    return synthetic(Segment(40), Segment(seconds, rate=100, af=True), Segment(40))


def test_an_episode_is_confirmed_after_its_minimum_length_and_dated_back():
    events = run(holter.Monitor(250), [paroxysm()[0]])
    start, end = (event for event in events if event.type not in ("beat", "ectopic"))
    assert (start.type, end.type) == ("af_start", "af_end")
    assert start.time == end.start == pytest.approx(40, abs=2)
    assert end.time == pytest.approx(130, abs=3)
    assert 30 <= start.decided / 250 - start.time < 32
    first_flag = next(event.time for event in events if event.type == "beat" and event.af)
    assert 40 < first_flag < 47


def test_the_minimum_length_can_be_set():
    signal, _ = paroxysm(18)
    assert holter.analyze(signal, 250).episodes == ()
    assert len(holter.analyze(signal, 250, min_episode=10).episodes) == 1


def test_flush_ends_an_open_episode():
    monitor = holter.Monitor(250)
    monitor.push(paroxysm()[0][: 100 * 250])
    assert monitor.summary.af_time == pytest.approx(60, abs=4)
    assert monitor.flush()[-1].time == pytest.approx(100, abs=1.5)


@pytest.mark.parametrize(("lost", "episodes"), [(15, 1), (45, 2)])
def test_a_short_loss_is_bridged_and_is_no_part_of_the_burden(lost, episodes):
    signal, _ = paroxysm(150)
    signal[90 * 250 : (90 + lost) * 250] = np.nan
    result = holter.analyze(signal, 250)
    assert len(result.episodes) == episodes
    assert result.summary.af_burden == pytest.approx((150 - lost) / (230 - lost), abs=0.03)


def test_an_episode_ends_during_a_long_loss():
    monitor = holter.Monitor(250)
    events = monitor.push(np.append(paroxysm()[0][: 100 * 250], np.full(40 * 250, np.nan)))
    assert [event.type for event in events[-2:]] == ["signal_lost", "af_end"]


def test_ectopy_is_not_af():
    signal, _ = synthetic(Segment(300, ventricular_ectopy=0.2, atrial_ectopy=0.2))
    result = holter.analyze(signal, 250)
    assert result.summary.verdict == "no_af"
    assert result.beats.af.mean() < 0.01


def test_a_long_loss_at_the_end_keeps_the_verdict():
    signal = np.append(synthetic(Segment(20, rate=100, af=True))[0], np.full(200 * 250, np.nan))
    assert holter.analyze(signal, 250).summary.verdict == "possible_af"


def test_the_threshold_does_not_affect_the_rules():
    rr = np.diff(paroxysm()[1])
    strict = holter.analyze_rr(rr, detector="irregularity", threshold=0.99).episodes
    assert strict == holter.analyze_rr(rr, detector="irregularity").episodes != ()


def test_af_is_found_from_beat_times_alone():
    _, true = paroxysm()
    result = holter.analyze_rr(np.diff(true))
    np.testing.assert_allclose(result.beats.time, true[1:] - true[0])
    (episode,) = result.episodes
    assert (episode.start, episode.end) == pytest.approx((40, 130), abs=6)


def test_a_long_interval_is_a_gap():
    result = holter.analyze_rr([1] * 20 + [60] + [1] * 20)
    assert result.gaps == (holter.Gap(20, 80, "missing"),)
    assert np.isnan(result.beats.rr[20])
    assert (result.summary.readable_time, result.summary.mean_hr) == (40, 60)


def test_the_threshold_trades_sensitivity_for_precision():
    signal, _ = paroxysm()
    flagged = [holter.analyze(signal, 250, threshold=p).beats.af.sum() for p in (0.02, 0.5, 0.98)]
    assert flagged[0] > flagged[1] > flagged[2]


@pytest.mark.parametrize(
    ("segment", "verdict"),
    [
        (Segment(10, rate=55), "no_af"),
        (Segment(10, rate=90, af=True), "possible_af"),
        (Segment(3), "too_short"),
    ],
)
def test_a_short_strip_gets_a_verdict(segment, verdict):
    assert holter.analyze(synthetic(segment)[0], 250).summary.verdict == verdict


@pytest.mark.parametrize("rate", [30, 50, 75, 110, 150, 183, 210, 245])
@pytest.mark.parametrize("fs", [128, 360])
def test_a_steady_rhythm_without_p_waves_is_not_af_at_any_rate_or_length(rate, fs):
    rr = 60 / rate * (1 + np.random.default_rng(rate).normal(0, 0.01, 1500))
    spikes = np.bincount(np.round(np.cumsum(rr) * fs * 4).astype(int))
    signal = gaussian_filter1d(spikes.astype(float), 0.011 * fs * 4)[::4]
    signal += np.random.default_rng(0).normal(0, 0.01 * signal.max(), len(signal))
    result = holter.analyze(signal, fs)
    assert len(result.beats) > 1490
    assert result.summary.verdict == "no_af" and result.beats.af.mean() < 0.05
    assert not holter.analyze_rr(np.tile(rr, 100)).beats.af.any()
