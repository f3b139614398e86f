"""Pauses and asystole, cut into real recordings, and the faults that must not be taken for them."""

import numpy as np
import pytest
import wfdb

import holter
from tests.engine.helpers import errors, kinds, spans

FS = 360


class Patient:
    """A minute and a half of a real record, and its reference beats."""

    def __init__(self, data, name):
        record = str(data / "test/mitdb" / name)
        self.signal = wfdb.rdrecord(record, sampto=90 * FS).p_signal[:, 0]
        annotations = wfdb.rdann(record, "atr", sampto=90 * FS)
        self.samples = annotations.sample[np.isin(annotations.symbol, list("NLRAV"))]
        self.last, self.next = self.samples[40:42]
        self.cut = self.next - round(0.3 * FS)  # after a T wave, and before a P wave
        self.height = np.ptp(self.signal[self.last - 30 : self.last + 30])
        self._muscle = wfdb.rdrecord(str(data / "fit/noise/ma"), sampto=130 * FS).p_signal[:, 0]

    def with_inserted(self, inserted):
        inserted = inserted + self.signal[self.cut]
        return np.concatenate([self.signal[: self.cut], inserted, self.signal[self.cut :]])

    def baseline(self, seconds, kind="white"):
        count = round(seconds * FS)
        noise = np.random.default_rng(0).normal(0, 0.01, count)
        if kind == "muscle":
            noise += 0.2 * (self._muscle[:count] - np.linspace(*self._muscle[[0, count]], count))
        if kind == "P waves":
            wave = self.signal[self.cut : self.next - round(0.075 * FS)]
            wave = np.pad(wave - np.linspace(wave[0], wave[-1], len(wave)), (0, FS // 2))
            noise += np.resize(wave, count) * (np.arange(count) < count - count % len(wave))
        return noise


@pytest.fixture(scope="module", params=["100", "101", "103", "111", "117", "123"])
def patient(request, data):
    return Patient(data, request.param)


@pytest.mark.parametrize("baseline", ["white", "muscle", "P waves"])
@pytest.mark.parametrize("seconds", [1.6, 5, 20, 120])
def test_a_pause_has_its_true_length_and_no_beat_in_it(patient, seconds, baseline):
    result = holter.analyze(patient.with_inserted(patient.baseline(seconds, baseline)), FS)
    true = patient.samples / FS + np.where(patient.samples > patient.cut, seconds, 0)
    start, end = true[40:42]
    assert errors(true, result.beats.time, 5, true[-2]) == []
    assert spans(result, "pause") == [pytest.approx((start, end), abs=0.06)]
    assert spans(result, "asystole") == (spans(result, "pause") if seconds >= 4 else [])
    assert result.beats.rr.max(initial=0, where=result.beats.rr > 0) == pytest.approx(
        end - start, abs=0.03
    )
    assert (result.gaps, result.episodes) == ((), ())
    for span in result.rhythms:
        assert span.kind != "asystole" or span.decided / FS < start + 5


@pytest.mark.parametrize("seconds", [7, 20])
def test_the_beats_after_asystole_are_not_early(patient, seconds):
    result = holter.analyze(patient.with_inserted(patient.baseline(seconds)), FS)
    assert set(result.labels[40:60]) == {"N"}


def test_asystole_that_outlasts_the_recording_is_cut_off(patient):
    signal = patient.with_inserted(patient.baseline(30))[: patient.cut + 30 * FS]
    result = holter.analyze(signal, FS)
    (span,) = result.rhythms
    assert (span.kind, span.certain, span.cut_off) == ("asystole", True, "end_of_recording")
    assert span.end == result.summary.duration == result.summary.readable_time


@pytest.mark.parametrize("gain", [0.08, 0.12, 0.17, 0.25])
@pytest.mark.parametrize("beats", [2, 6, 40])
def test_small_beats_make_no_pause(patient, gain, beats):
    signal, stop = patient.signal.copy(), patient.samples[min(41 + beats, 68)] - round(0.3 * FS)
    chord = np.linspace(signal[patient.cut], signal[stop], stop - patient.cut)
    signal[patient.cut : stop] = chord + gain * (signal[patient.cut : stop] - chord)
    assert kinds(holter.analyze(signal, FS)) == set()


def test_a_change_to_a_poor_lead_is_nearly_never_certain_asystole(data):
    # For some seconds at a time, the second lead of 101 shows no beats even to the eye.
    certain = 0
    for name in ("100", "101", "103", "200", "219"):
        first, other = wfdb.rdrecord(str(data / "test/mitdb" / name), sampto=180 * FS).p_signal.T
        for at in range(30 * FS, 130 * FS, 5 * FS):
            signal = np.append(first[:at], other[at : at + 50 * FS] - other[at] + first[at])
            rhythms = holter.analyze(signal, FS).rhythms
            certain += any(span.certain for span in rhythms if span.kind == "asystole")
    assert certain <= 3  # of 100 changes


@pytest.mark.parametrize("seconds", [3, 20])
@pytest.mark.parametrize("fault", ["flat", "rail", "missing", "hum", "noisy hum"])
def test_a_dead_input_is_lost_signal(patient, fault, seconds):
    noise = patient.baseline(seconds)
    hum = 0.5 * patient.height * np.sin(2 * np.pi * 50.1 * np.arange(len(noise)) / FS)
    inserted = {"flat": 0, "rail": 5, "missing": np.nan, "hum": hum, "noisy hum": hum + noise}[
        fault
    ]
    result = holter.analyze(patient.with_inserted(inserted + 0 * noise), FS)
    assert kinds(result) == set()
    loss, *settling = result.gaps  # The step back from a rail may be noise.
    assert loss.reason == fault.split()[-1]
    assert sum(gap.end - gap.start for gap in settling) <= (3 if fault == "rail" else 0)


def test_hum_that_was_always_there_does_not_hide_asystole(patient):
    signal = patient.with_inserted(patient.baseline(20))
    signal += 0.1 * patient.height * np.sin(2 * np.pi * 60 * np.arange(len(signal)) / FS)
    assert kinds(holter.analyze(signal, FS)) == {"asystole", "pause"}


def test_quiet_after_an_electrode_artefact_is_uncertain(patient):
    inserted = patient.baseline(30)
    inserted += 4 * patient.height * np.exp(-np.arange(len(inserted)) / FS)
    rhythms = holter.analyze(patient.with_inserted(inserted), FS).rhythms
    assert [span.certain for span in rhythms if span.kind == "asystole"] == [False]


def test_the_pauses_of_a_sick_sinus_node_are_those_of_the_reference(data):
    record = str(data / "test/mitdb/232")
    annotations = wfdb.rdann(record, "atr")
    times = annotations.sample[np.isin(annotations.symbol, list("RAj"))] / FS
    true = np.column_stack([times[:-1], times[1:]])
    result = holter.analyze(wfdb.rdrecord(record).p_signal[:, 0], FS)
    for kind, least in (("pause", 2), ("asystole", 4)):
        # An interval within a hundredth of the limit may fall on either side.
        found = [span for span in spans(result, kind) if span[1] - span[0] > least + 0.01]
        clearly_longer = true[np.diff(times) > least + 0.02]
        assert all(np.abs(true - span).max(axis=1).min() < 0.05 for span in found)
        assert len(found) >= 0.97 * len(clearly_longer) > 10
