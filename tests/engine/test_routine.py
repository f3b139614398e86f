"""Two networks rest in a plain rhythm. Fitting measures every beat, and so is the reference."""

import numpy as np
import pytest

import holter
from firmware_sim import Heart, Segment
from holter.engine.monitor import measure_features


def signal_of(leads, *segments):
    heart = Heart(segments)
    return np.concatenate(list(heart.lead_blocks()))[:, :leads], list(heart.beats())


def is_routine(beats):
    """A routine beat repeats the evidence of the beat before it."""
    return np.diff(beats["p_consistency"], prepend=np.nan) == 0


@pytest.mark.parametrize("leads", [1, 2])
def test_most_beats_of_a_plain_rhythm_are_routine_but_never_more_than_twelve_in_a_row(leads):
    routine = is_routine(holter.analyze(signal_of(leads, Segment(300))[0], 250).beats)
    assert not routine[:32].any()
    assert routine[40:].mean() > 0.5
    assert np.diff(np.flatnonzero(~routine)).max() == 13


@pytest.mark.parametrize("leads", [1, 2])
def test_a_rare_ectopic_beat_ends_the_routine_and_gets_its_label(leads):
    signal, beats = signal_of(leads, Segment(900, ventricular_ectopy=0.02, atrial_ectopy=0.02))
    expected = np.array(
        [{"sinus": "N", "atrial": "S", "ventricular": "V"}[b.origin] for b in beats]
    )
    result = holter.analyze(signal, 250)
    routine, ectopic = is_routine(result.beats), np.flatnonzero(expected != "N")
    assert routine[ectopic - 1].sum() > 10
    assert not routine[ectopic].any()
    assert result.labels.tolist()[3:-1] == expected.tolist()[3:-1]


def test_af_after_a_routine_is_flagged_as_soon_as_if_every_beat_were_measured():
    signal = signal_of(1, *[Segment(70), Segment(30, rate=110, af=True)] * 6)[0][:, 0]
    beats = holter.analyze(signal, 250).beats
    measured, _ = measure_features(holter.Monitor(250), signal)
    assert is_routine(beats).sum() > 100 and not is_routine(measured).any()
    for onset in range(70, 600, 100):
        first, expected = (np.argmax(each.af & (each.time > onset)) for each in (beats, measured))
        assert onset < beats.time[first] < onset + 10
        assert abs(first - expected) <= 1
