"""The whole product on a real ECG that needs no download: the five minutes that sleepecg ships.

They are lead MLII of mitdb 208, from about 19:35. The rhythm is sinus, with many ventricular and
fusion beats and some strong artefact. Expected values come from the database's annotations and
from two other detectors. The bounds are wide enough for any sound refit of the networks.
"""

import json

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly
from sleepecg import detect_heartbeats, get_toy_ecg
from wfdb.processing import compare_annotations, xqrs_detect

import holter
from holter.cli import main

ECG, FS = get_toy_ecg()
FIRST_SAMPLE_IN_RECORD = 422_820
MATCH_WINDOW_S = 0.15

# These are counted in the annotations of the excerpt.
REFERENCE_BEATS = 509
REFERENCE_V_BEATS = 93
REFERENCE_FUSION_BEATS = 56
FIRST_V_BEAT_S = 47.35


@pytest.fixture(scope="module")
def result():
    return holter.analyze(ECG, FS)


def compare(reference, found):
    return compare_annotations(np.asarray(reference), np.asarray(found), round(MATCH_WINDOW_S * FS))


def test_the_counts_above_are_those_of_the_database(data):
    record = str(data / "test/mitdb/208")
    span = {"sampfrom": FIRST_SAMPLE_IN_RECORD, "sampto": FIRST_SAMPLE_IN_RECORD + len(ECG)}
    np.testing.assert_allclose(wfdb.rdrecord(record, **span).p_signal[:, 0], ECG)
    annotations = wfdb.rdann(record, "atr", shift_samps=True, **span)
    symbols = annotations.symbol
    assert sum(symbol in "NVFQ" for symbol in symbols) == REFERENCE_BEATS
    assert symbols.count("V") == REFERENCE_V_BEATS
    assert symbols.count("F") == REFERENCE_FUSION_BEATS
    assert annotations.sample[symbols.index("V")] / FS == pytest.approx(FIRST_V_BEAT_S, abs=0.01)


def test_beat_count_and_heart_rate(result):
    assert result.summary.beats == pytest.approx(REFERENCE_BEATS, rel=0.04)
    assert result.summary.mean_hr == pytest.approx(REFERENCE_BEATS / 5, rel=0.04)
    assert result.summary.readable_time > 0.9 * len(ECG) / FS


def test_finds_the_beats_that_other_detectors_find(result):
    # Both miss many beats here, so their lists cannot show that a beat of ours is false.
    for reference in (detect_heartbeats(ECG, FS), xqrs_detect(ECG, FS, verbose=False)):
        assert compare(reference, result.beats.sample).sensitivity > 0.97


def test_ventricular_beats_are_counted(result):
    # A fusion beat may be called either N or V.
    most = REFERENCE_V_BEATS + REFERENCE_FUSION_BEATS
    assert 0.8 * REFERENCE_V_BEATS < result.summary.ventricular.beats < 1.1 * most
    assert result.summary.supraventricular.beats < 0.05 * REFERENCE_BEATS  # There are none.


def test_beats_before_the_first_ventricular_one_are_mostly_normal(result):
    # Of these beats, 12 are fusion beats and the other 77 are normal.
    assert np.mean(result.labels[result.beats.time < FIRST_V_BEAT_S - 0.2] == "N") > 0.7


def test_ectopy_and_artefact_are_not_taken_for_af_or_an_arrest(result):
    assert result.summary.verdict == "no_af"
    certain = {span.kind for span in result.rhythms if span.certain}
    assert not certain & {"vf", "asystole"}


def test_unit_offset_and_polarity_do_not_move_the_beats(result):
    match = compare(result.beats.sample, holter.analyze(1024 - 200 * ECG, FS).beats.sample)
    assert min(match.sensitivity, match.positive_predictivity) > 0.99


@pytest.mark.parametrize("fs", [128, 250, 1000])
def test_the_same_beats_are_found_at_other_sample_rates(result, fs):
    times = holter.analyze(resample_poly(ECG, fs, FS), fs).beats.time
    match = compare(result.beats.sample, np.round(times * FS).astype(int))
    assert min(match.sensitivity, match.positive_predictivity) > 0.97


def test_a_monitor_fed_in_small_blocks_finds_the_same_beats(result):
    monitor = holter.Monitor(FS)
    events = [event for block in np.array_split(ECG, 2999) for event in monitor.push(block)]
    events += monitor.flush()
    samples = [event.sample for event in events if isinstance(event, holter.Beat)]
    assert samples == list(result.beats.sample)


def test_the_command_reads_it_from_a_text_file(tmp_path, capsys):
    np.savetxt(tmp_path / "ecg.txt", ECG, fmt="%.3f")
    assert main(["analyze", str(tmp_path / "ecg.txt"), "--fs", str(FS), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert summary["beats"] == pytest.approx(REFERENCE_BEATS, rel=0.04)
    assert summary["verdict"] == "no_af"
