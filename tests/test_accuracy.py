"""Floors on real recordings. docs/accuracy.md has the figures.

Each lies well under what two seeds reach, so that an honest refit passes and a fault does not.
"""

import pytest

from holter.evaluation import find_records, score_folder, total
from holter.evaluation.after_review import score_after_review

ARRESTS = {"vf", "asystole"}


def results_of(*folders, **options):
    results = [result for folder in folders for result in score_folder(folder, **options)]
    assert [result.error for result in results if result.error] == []
    return results


def score(*folders, **options):
    return total(results_of(*folders, **options))


def test_mitdb(data):
    results = results_of(data / "test/mitdb")
    reached = total(results)
    assert min(reached.beats.se, reached.beats.ppv) >= 0.998
    assert reached.af.se >= 0.96 and reached.af.ppv >= 0.91
    assert reached.labels.v.se >= 0.93 and reached.labels.v.ppv >= 0.95
    assert reached.labels.s.se >= 0.45 and reached.labels.s.ppv >= 0.8
    arrests = {result.name for result in results if ARRESTS & set(result.score.rhythms_reported)}
    assert arrests == {"207", "232"}


def test_svdb(data):
    reached = score(data / "test/svdb")
    assert reached.beats.f1 >= 0.9965  # sleepecg 0.9956, xqrs 0.9903
    assert reached.af.sp >= 0.975
    assert not ARRESTS & set(reached.rhythms_reported)
    assert reached.labels.v.se >= 0.65 and reached.labels.v.ppv >= 0.55


def test_svdb_after_review(data):
    records = find_records(data / "test/svdb").items()
    results = [score_after_review(found, all_leads=True) for found in records]
    assert not any(result.error for result in results)
    reached = total(results).labels.v
    assert reached.se >= 0.88 and reached.ppv >= 0.88


def test_nstdb(data):
    reached = score(data / "test/nstdb")
    assert reached.beats.f1 >= 0.94  # sleepecg 0.9328, xqrs 0.9390
    assert reached.episodes.reported == 0
    assert not ARRESTS & set(reached.rhythms_reported)
    assert reached.labels.v.se >= 0.77 and reached.labels.v.ppv >= 0.83


def test_afdb(data):
    reached = score(data / "test/afdb")
    assert reached.af.se >= 0.97 and reached.af.sp >= 0.987
    assert reached.onset_delay <= 7


def test_nsrdb(data):
    reached = score(data / "test/nsrdb")
    assert reached.af.sp >= 0.9998
    assert reached.episodes.false == 0


def test_nsrdb_signal(data):
    reached = score(data / "test/nsrdb-signal")
    assert reached.labels.ectopic_share < 0.001
    assert not ARRESTS & set(reached.rhythms_reported)


def test_arrests(data):
    reached = score(data / "test/vfdb", data / "test/cudb")
    assert reached.ventricular.se >= 0.72 and reached.ventricular.ppv >= 0.87
    assert reached.ventricular.found >= 16
    assert reached.ventricular.delay <= 6
    assert reached.asystole.se >= 0.5


def test_arrests_from_a_cold_start(data):
    reached = score(data / "test/vfdb", data / "test/cudb", cold_start=True)
    assert reached.cold_arrests.share >= 0.77
    assert reached.rate_blamed.count <= 6


def test_cinc2015(data):
    reached = score(data / "test/cinc2015").alarms.confusion()
    assert reached.se >= 0.72 and reached.sp >= 0.8


@pytest.mark.parametrize(
    ("name", "most_errors", "v_se", "v_ppv"),
    [("mitdb", 200, 0.93, 0.95), ("svdb", 70, 0.68, 0.7), ("nstdb", 170, 0.95, 0.95)],
)
def test_beats_in_two_leads(data, name, most_errors, v_se, v_ppv):
    reached = score(data / "test" / name, lead=[0, 1])
    assert reached.beats.fp + reached.beats.fn <= most_errors
    assert reached.labels.v.se >= v_se and reached.labels.v.ppv >= v_ppv


def test_alarms_in_two_leads(data):
    arrests = score(data / "test/vfdb", lead=[0, 1]).ventricular
    assert arrests.se >= 0.8 and arrests.ppv >= 0.88
    alarms = score(data / "test/cinc2015", lead=[0, 1]).alarms.confusion()
    assert alarms.se >= 0.7 and alarms.sp >= 0.85


def test_exercise(data):
    reached = score(data / "test/gudb")
    assert reached.false_svt.count <= 1 and reached.false_early.share <= 0.01


def test_hand_held_strips(data):
    assert score(data / "test/handheld").false_alarms.count <= 4


def test_signals_that_are_no_ecg(data):
    assert score(data / "test/not-ecg").refused.share >= 0.78


def test_vitaldb(data):
    reached = score(data / "test/vitaldb")
    assert reached.af.se >= 0.92 and reached.af.sp >= 0.99


def test_chapman(data):
    assert score(data / "test/chapman").verdicts.f1 >= 0.93


def test_cinc2017(data):
    # The shipped model has seen these strips, so this guards against damage and proves no more.
    assert score(data / "fit/cinc2017").strips.f1 >= 0.82
