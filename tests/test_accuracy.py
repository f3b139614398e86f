"""What the engine reaches on real recordings, kept as floors. docs/accuracy.md has the figures."""

from holter.evaluation import score_folder, total


def score(folder):
    results = list(score_folder(folder))
    assert [result.error for result in results if result.error] == []
    return total(results)


def test_mitdb(data):
    reached = score(data / "test/mitdb")
    assert reached.beats.se >= 0.9985
    assert reached.beats.ppv >= 0.9985
    assert reached.af.se >= 0.97
    assert reached.af.ppv >= 0.90


def test_svdb(data):
    reached = score(data / "test/svdb")
    assert reached.beats.f1 >= 0.9965  # sleepecg 0.9956, xqrs 0.9903
    assert reached.af.sp >= 0.985


def test_nstdb(data):
    reached = score(data / "test/nstdb")
    assert reached.beats.f1 >= 0.94  # sleepecg 0.9328, xqrs 0.9390
    assert reached.episodes.reported == 0


def test_afdb(data):
    reached = score(data / "test/afdb")
    assert reached.af.se >= 0.975
    assert reached.af.sp >= 0.989
    assert reached.onset_delay <= 5


def test_nsrdb(data):
    reached = score(data / "test/nsrdb")
    assert reached.af.sp >= 0.9995
    assert reached.episodes.false_per_day <= 0.5


def test_cinc2017(data):
    # The shipped model has seen these strips, so this guards against damage and proves no more.
    assert score(data / "fit/cinc2017").strips.f1 >= 0.85
