"""What the engine reaches on real recordings, kept as floors.

They are of the shipped fit, less a little. docs/accuracy.md has the figures.
"""

from holter.evaluation import score_folder, total

ARRESTS = {"vf", "asystole"}


def score(folder):
    results = list(score_folder(folder))
    assert [result.error for result in results if result.error] == []
    return total(results)


def test_mitdb(data):
    results = list(score_folder(data / "test/mitdb"))
    reached = total(results)
    assert not any(result.error for result in results)
    assert reached.beats.se >= 0.9985
    assert reached.beats.ppv >= 0.9985
    assert reached.af.se >= 0.974
    assert reached.af.ppv >= 0.928
    assert reached.labels.v.se >= 0.958
    assert reached.labels.v.ppv >= 0.963
    assert reached.labels.s.se >= 0.71
    assert reached.labels.s.ppv >= 0.92
    arrests = {result.name for result in results if ARRESTS & set(result.score.rhythms_reported)}
    assert arrests == {"207", "232"}


def test_svdb(data):
    reached = score(data / "test/svdb")
    assert reached.beats.f1 >= 0.9973  # sleepecg 0.9956, xqrs 0.9903
    assert reached.af.sp >= 0.9869
    assert not ARRESTS & set(reached.rhythms_reported)
    assert reached.labels.v.se >= 0.705
    assert reached.labels.v.ppv >= 0.70


def test_nstdb(data):
    reached = score(data / "test/nstdb")
    assert reached.beats.f1 >= 0.9447  # sleepecg 0.9328, xqrs 0.9390
    assert reached.episodes.reported == 0
    assert not ARRESTS & set(reached.rhythms_reported)
    assert reached.labels.v.se >= 0.853
    assert reached.labels.v.ppv >= 0.82


def test_afdb(data):
    reached = score(data / "test/afdb")
    assert reached.af.se >= 0.978
    assert reached.af.sp >= 0.9903
    assert reached.onset_delay <= 5


def test_nsrdb(data):
    reached = score(data / "test/nsrdb")
    assert reached.af.sp >= 0.9999
    assert reached.episodes.false == 0


def test_nsrdb_signal(data):
    reached = score(data / "test/nsrdb-signal")
    assert reached.labels.ectopic_share < 0.0004
    assert not (ARRESTS | {"vt"}) & set(reached.rhythms_reported)


def test_vfdb(data):
    reached = score(data / "test/vfdb")
    assert reached.ventricular.se >= 0.92
    assert reached.ventricular.ppv >= 0.94
    assert reached.ventricular.found == 7
    assert reached.ventricular.delay <= 6
    assert reached.asystole.se >= 0.70


def test_cudb(data):
    reached = score(data / "test/cudb").ventricular
    assert reached.se >= 0.645
    assert reached.found >= 10
    assert reached.delay <= 4


def test_cinc2015(data):
    reached = score(data / "test/cinc2015").alarms.confusion()
    assert reached.se >= 0.8
    assert reached.sp >= 0.79


def test_vitaldb(data):
    reached = score(data / "test/vitaldb")
    assert reached.af.se >= 0.934
    assert reached.af.sp >= 0.993


def test_chapman(data):
    assert score(data / "test/chapman").verdicts.f1 >= 0.964


def test_cinc2017(data):
    # The shipped model has seen these strips, so this guards against damage and proves no more.
    assert score(data / "fit/cinc2017").strips.f1 >= 0.85
