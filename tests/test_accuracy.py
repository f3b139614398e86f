"""What the engine reaches on real recordings, kept as floors. docs/accuracy.md has the figures."""

from functools import cache

import pytest

from holter.evaluation import score_folder, total


@cache
def score(folder, **options):
    results = list(score_folder(folder, **options))
    assert [result.error for result in results if result.error] == []
    return total(results)


def test_mitdb(data):
    beats = score(data / "test/mitdb").beats
    assert beats.se >= 0.998
    assert beats.ppv >= 0.998


@pytest.mark.parametrize(("database", "best_peer"), [("svdb", 0.9956), ("nstdb", 0.9391)])
def test_beats_are_found_better_than_by_sleepecg_and_xqrs(data, database, best_peer):
    assert score(data / "test" / database).beats.f1 > best_peer
