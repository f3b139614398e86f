"""The synthetic heart's signal and beats."""

import math
import subprocess
import sys
import tracemalloc
from itertools import islice

import numpy as np
import pytest
from scipy.signal import find_peaks

from firmware_sim import Heart, Segment, demo_patient


def ecg(heart, size=None):
    return np.concatenate(list(heart.blocks(size)))


def beat_times(heart):
    return np.array([beat.time for beat in heart.beats()])


def test_samples_depend_on_the_seed_but_not_the_block_size():
    segments = [Segment(3, ventricular_ectopy=0.5), Segment(3, af=True)]
    whole = ecg(Heart(segments, 128.5), 10_000)
    assert len(whole) == 771
    for size in (1, 7, None):
        np.testing.assert_allclose(ecg(Heart(segments, 128.5), size), whole, rtol=0, atol=1e-12)
    assert not np.allclose(ecg(Heart(segments, 128.5, seed=1)), whole, atol=0.01)


@pytest.mark.parametrize("fs", [100, 360, 4096])
@pytest.mark.parametrize("rate", [25, 70, 250])
def test_r_peaks_are_at_the_true_times(fs, rate):
    heart = Heart([Segment(20, rate)], fs)
    peaks = find_peaks(ecg(heart), height=0.75, distance=0.15 * fs)[0] / fs
    true = beat_times(heart)
    np.testing.assert_allclose(peaks[peaks < 19.9], true[true < 19.9], atol=0.008)
    assert 60 / np.diff(true).mean() == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize("af", [False, True])
def test_af_is_irregular_and_has_no_p_wave(af):
    heart = Heart([Segment(300, 70, af=af)], wander=0)
    times, signal = beat_times(heart), ecg(heart)
    rr = np.diff(times)
    before_qrs = signal[np.round((times[1:] - 0.15) * heart.fs).astype(int)]
    assert 60 / rr.mean() == pytest.approx(70, rel=0.05)
    if af:
        assert rr.std() / rr.mean() > 0.18 and before_qrs.mean() < 0.03
    else:
        assert 0.01 < rr.std() / rr.mean() < 0.05 and before_qrs.mean() > 0.1


@pytest.mark.parametrize(("origin", "cycles"), [("ventricular", 2.0), ("atrial", 1.8)])
def test_only_ventricular_ectopy_has_a_full_compensatory_pause(origin, cycles):
    heart = Heart([Segment(600, 60, **{f"{origin}_ectopy": 0.1})])
    times = beat_times(heart)
    early = np.flatnonzero([beat.origin == origin for beat in heart.beats()])[:-1]
    assert (times[early] - times[early - 1]).max() < 0.8
    assert (times[early + 1] - times[early - 1]).mean() == pytest.approx(cycles, abs=0.04)


def test_an_endless_heart_runs_in_bounded_memory():
    blocks = Heart([Segment(math.inf, 200, af=True)], fs=50).blocks(500)
    next(blocks)
    tracemalloc.start()
    try:
        assert sum(len(block) for block in islice(blocks, 60)) == 30_000
        assert tracemalloc.get_traced_memory()[1] < 100_000  # all of it would be over 400 kB
    finally:
        tracemalloc.stop()


def test_demo_patient():
    patient = demo_patient()
    assert (patient.duration, patient.af_spans, len(ecg(patient))) == (140, [(40, 100)], 35_000)
    assert {beat.origin for beat in patient.beats()} == {"sinus", "atrial", "ventricular", "af"}
    assert all((beat.origin == "af") == (40 <= beat.time < 100) for beat in patient.beats())


def test_neighbouring_af_segments_are_one_episode():
    assert Heart([Segment(5), Segment(5, af=True), Segment(5, 90, af=True)]).af_spans == [(5, 15)]


@pytest.mark.parametrize("bad", [{"duration": 0}, {"rate": 251}, {"atrial_ectopy": -1}])
def test_impossible_segments_are_refused(bad):
    with pytest.raises(ValueError, match="must be"):
        Segment(**{"duration": 1, **bad})


def test_importing_the_simulator_does_not_import_holter():
    code = "import sys, firmware_sim; sys.exit('holter' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("episode", ["af", "vt", "vf"])
def test_the_other_leads_show_the_same_heart_from_other_sides(episode):
    patient = demo_patient(episode=episode)
    leads = np.concatenate(list(patient.lead_blocks(77)))
    assert np.array_equal(leads[:, 0], np.concatenate(list(patient.blocks())))
    slopes = leads[3:] - leads[:-3]
    assert np.abs(np.corrcoef(slopes.T)[np.triu_indices(3, 1)]).max() < 0.9
    first_beats = [round(beat.time * 250) for beat in patient.beats()][:8]
    assert all((np.ptp(leads[at - 10 : at + 10], axis=0) > 0.7).all() for at in first_beats)


def test_each_lead_has_its_own_noise():
    silent = Heart([Segment(20, rhythm="asystole")], wander=0)
    noise = np.concatenate(list(silent.lead_blocks()))[500:]
    assert np.abs(np.corrcoef(noise.T)[np.triu_indices(3, 1)]).max() < 0.1
