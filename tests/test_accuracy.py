"""What the engine reaches on real recordings, kept as floors.

Those for beats and AF are the worst of the fits with seeds 0, 1 and 2; those for labels are of the
shipped fit. docs/accuracy.md has the figures.
"""

from holter.evaluation import score_folder, total


def score(folder):
    results = list(score_folder(folder))
    assert [result.error for result in results if result.error] == []
    return total(results)


def test_mitdb(data):
    reached = score(data / "test/mitdb")
    assert reached.beats.se >= 0.9985
    assert reached.beats.ppv >= 0.9985
    assert reached.af.se >= 0.974
    assert reached.af.ppv >= 0.928
    assert reached.labels.v.se >= 0.968
    assert reached.labels.v.ppv >= 0.963
    assert reached.labels.s.se >= 0.73
    assert reached.labels.s.ppv >= 0.89


def test_svdb(data):
    reached = score(data / "test/svdb")
    assert reached.beats.f1 >= 0.9973  # sleepecg 0.9956, xqrs 0.9903
    assert reached.af.sp >= 0.9869
    assert reached.labels.v.se >= 0.76
    assert reached.labels.v.ppv >= 0.68


def test_nstdb(data):
    reached = score(data / "test/nstdb")
    assert reached.beats.f1 >= 0.9447  # sleepecg 0.9328, xqrs 0.9390
    assert reached.episodes.reported == 0
    assert reached.labels.v.se >= 0.835
    assert reached.labels.v.ppv >= 0.91


def test_afdb(data):
    reached = score(data / "test/afdb")
    assert reached.af.se >= 0.978
    assert reached.af.sp >= 0.9904
    assert reached.onset_delay <= 5


def test_nsrdb(data):
    reached = score(data / "test/nsrdb")
    assert reached.af.sp >= 0.9999
    assert reached.episodes.false == 0


def test_nsrdb_signal(data):
    assert score(data / "test/nsrdb-signal").labels.ectopic_share < 0.0004


def test_vitaldb(data):
    reached = score(data / "test/vitaldb")
    assert reached.af.se >= 0.934
    assert reached.af.sp >= 0.993


def test_chapman(data):
    assert score(data / "test/chapman").verdicts.f1 >= 0.964


def test_cinc2017(data):
    # The shipped model has seen these strips, so this guards against damage and proves no more.
    assert score(data / "fit/cinc2017").strips.f1 >= 0.85
