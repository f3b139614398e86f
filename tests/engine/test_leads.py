"""Several leads: one stream of beats, which survives the loss of any lead but the last."""

import pickle

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

import holter
from firmware_sim import Segment
from holter.engine import analyze
from tests.engine.helpers import errors, kinds, run, spans, synthetic

FS = 360


def two_leads(*segments):
    """A simulated heart at 250 Hz. The second lead is smaller, inverted, later and noisier."""
    first, beats = synthetic(*segments)
    second = -0.5 * np.append(np.full(4, first[0]), first[:-4])
    second += np.random.default_rng(0).normal(0, 0.01, len(first))
    return np.column_stack([first, second]), beats


MIXED, _ = two_leads(
    Segment(14, atrial_ectopy=0.3), Segment(8, rhythm="vf"), Segment(8, rhythm="asystole")
)


@pytest.fixture(scope="module")
def patient(data):
    """Six minutes of both leads of mitdb 123, and the annotated beat times."""
    record = str(data / "test/mitdb/123")
    marks = wfdb.rdann(record, "atr", sampto=360 * FS)
    beats = marks.sample[np.isin(marks.symbol, list("NV"))] / FS
    return wfdb.rdrecord(record, sampto=360 * FS).p_signal, beats


@pytest.fixture(scope="module")
def electrode_noise(data):
    return wfdb.rdrecord(str(data / "fit/noise/em"), sampto=360 * FS).p_signal[:, 0]


faults = st.tuples(
    st.sampled_from([0, 1, 2, slice(None)]),
    st.integers(0, len(MIXED)),
    st.sampled_from([1, 3, 14, 20, 40, 700]),
    st.sampled_from([np.nan, 0.0, 50.0, np.inf]),
)


@settings(max_examples=60)
@given(st.integers(2, 3), st.lists(faults, max_size=6), st.lists(st.integers(0, len(MIXED))))
def test_any_cutting_of_any_faults_gives_the_same_orderly_events(leads, faults, cuts):
    signal = np.column_stack([MIXED, MIXED.sum(axis=1)])
    for lead, start, length, value in faults:
        signal[start : start + length, lead] = value
    signal = signal[:, :leads]
    whole = run(holter.Monitor(250, leads=leads), [signal])
    assert run(holter.Monitor(250, leads=leads), np.split(signal, sorted(cuts))) == whole

    assert np.all(np.diff([event.decided for event in whole]) >= 0)
    beats = [event for event in whole if event.type == "beat"]
    assert np.all(np.diff([beat.sample for beat in beats]) > 0)
    assert all(beat.sample <= beat.decided and 0 <= beat.p_af <= 1 for beat in beats)
    for lead in (None, *range(leads)):
        changes = [
            event
            for event in whole
            if event.type.startswith(("signal", "lead")) and getattr(event, "lead", None) == lead
        ]
        assert [event.type.endswith("lost") for event in changes] == [
            i % 2 == 0 for i in range(len(changes))
        ]
        assert np.all(np.diff([event.time for event in changes]) >= 0)


def test_a_row_at_a_time_and_a_pickle_change_nothing():
    monitor = holter.Monitor(250, leads=2)
    size = monitor.state_bytes
    events = [event for row in MIXED[:3001] for event in monitor.push(row)]
    resumed = pickle.loads(pickle.dumps(monitor))
    assert events + run(resumed, [MIXED[3001:]]) == run(holter.Monitor(250, leads=2), [MIXED])
    assert resumed.state_bytes == size


@pytest.mark.parametrize("shape", [(10,), (2, 10), (10, 3), (5, 2, 1)])
def test_a_block_of_another_shape_is_refused(shape):
    with pytest.raises(ValueError, match=r"shape \(n, 2\)"):
        holter.Monitor(250, leads=2).push(np.zeros(shape))


@pytest.mark.parametrize("leads", [0, 4, 2.0, "2", True])
def test_the_number_of_leads_is_checked(leads):
    with pytest.raises(ValueError, match="1 to 3"):
        holter.Monitor(250, leads=leads)


def test_each_leads_unit_and_polarity_do_not_matter(patient):
    signal, _ = patient
    plain, scaled = analyze(signal, FS), analyze(signal * [-1024, 1 / 64] + [300, 1e9 / 2**14], FS)
    assert np.abs(plain.beats.sample - scaled.beats.sample).max() <= 1
    assert list(plain.labels) == list(scaled.labels)


def test_a_beat_comes_at_most_100_ms_later_than_with_one_lead(patient):
    signal, true = patient
    one, two = analyze(signal[:, 0], FS).beats, analyze(signal, FS).beats
    assert errors(true, two.time) == []
    assert np.max(two.decided - one.decided) <= 0.1 * FS


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("fault", ["missing", "flat", "noise"])
def test_with_one_lead_lost_for_minutes_the_beats_are_the_others(
    patient, electrode_noise, lead, fault
):
    signal, true = patient[0].copy(), patient[1]
    part = slice(60 * FS, 300 * FS)
    signal[part, lead] = {"missing": np.nan, "flat": 0, "noise": electrode_noise[part]}[fault]
    result = analyze(signal, FS)
    assert len(errors(true, result.beats.time)) <= (2 if fault == "noise" else 0)
    assert result.gaps == result.lead_gaps[1 - lead] == ()
    assert not kinds(result) & {"vt", "vf", "asystole", "pause", "svt"}
    assert result.lead_gaps[lead][0].reason == fault
    assert result.summary.lead_readable_time[lead] == pytest.approx(120, abs=25)
    assert result.summary.lead_readable_time[1 - lead] == result.summary.readable_time == 360


@pytest.mark.parametrize("lead", [0, 1])
def test_a_lead_that_is_noise_from_the_start_costs_hardly_a_beat(lead):
    signal, true = two_leads(Segment(30))
    signal[:, lead] = np.random.default_rng(lead).normal(0, 0.3, len(signal))
    assert len(errors(true, analyze(signal, 250).beats.time)) <= 1


def test_the_signal_is_lost_only_while_every_lead_is():
    signal, _ = two_leads(Segment(60))
    signal[20 * 250 : 35 * 250, 0] = signal[30 * 250 : 45 * 250, 1] = np.nan
    result = analyze(signal, 250)
    assert [(gap.start, gap.end) for gap in result.gaps] == [(30, 35)]
    assert [[(gap.start, gap.end) for gap in gaps] for gaps in result.lead_gaps] == [
        [(20, 35)],
        [(30, 45)],
    ]
    assert result.summary.lead_readable_time == (45, 45)
    assert np.isnan(result.beats.rr[result.beats.time > 35][0])


@pytest.mark.parametrize("quiet", [[0], [1], [0, 1]])
def test_asystole_needs_every_lead_to_be_quiet_and_is_then_certain(patient, quiet):
    signal, true = patient[0].copy(), patient[1]
    first, last = (round((true[i] + 0.6) * FS) for i in (50, 60))
    # With this much noise, one lead alone could not be certain.
    noise = np.random.default_rng(0).normal(0, 0.04, (last - first, len(quiet)))
    signal[first:last, quiet] = signal[first, quiet] + noise
    found = [span for span in analyze(signal, FS).rhythms if span.kind == "asystole"]
    expected = [(pytest.approx(true[50], abs=0.2), True)] if len(quiet) == 2 else []
    assert [(span.start, span.certain) for span in found] == expected


def test_asystole_is_found_in_one_lead_while_the_other_is_missing():
    signal, _ = two_leads(Segment(40), Segment(15, rhythm="asystole"), Segment(10))
    signal[20 * 250 :, 1] = np.nan
    assert spans(analyze(signal, 250), "asystole") == [pytest.approx((40, 55), abs=1.5)]


@pytest.mark.parametrize("lead", [0, 1])
def test_an_ordinary_qrs_in_one_lead_overrules_waves_like_vt_in_the_other(patient, lead):
    signal = patient[0].copy()
    signal[200 * FS : 215 * FS, lead] = 2 * np.sin(2 * np.pi * 3.5 * np.arange(15 * FS) / FS)
    assert kinds(analyze(signal[:, lead], FS)) & {"vt", "vf"}
    assert not kinds(analyze(signal, FS)) & {"vt", "vf"}


@pytest.mark.parametrize("lead", [0, 1])
def test_vf_is_found_in_one_lead_while_the_other_is_noise(data, electrode_noise, lead):
    # By its annotations, the fibrillation lasts from 702 s to 776 s.
    signal = wfdb.rdrecord(
        str(data / "fit/vfdb/430"), sampfrom=660 * 250, sampto=770 * 250
    ).p_signal
    signal[20 * 250 :, lead] = electrode_noise[: 90 * 250]
    result = analyze(signal, 250)
    assert sum(end - start for start, end in spans(result, "vf") + spans(result, "vt")) > 55
