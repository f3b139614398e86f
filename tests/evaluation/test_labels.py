"""Expected values are worked out from the definitions."""

import numpy as np

from holter.evaluation import Confusion, Reference
from holter.evaluation.counts import LabelCounts, RunCounts
from holter.evaluation.labels import score_labels


def score(true, given, duration=100):
    """Score two strings of labels, with one beat each second. A space stands for no beat."""
    true, given = np.array(list(true)), np.array(list(given))
    reference = Reference(np.flatnonzero(true != " ") * 1.0, duration, true[true != " "])
    return score_labels(reference, np.flatnonzero(given != " ") + 0.1, given[given != " "])


def test_missed_and_false_beats_count_against_their_class():
    counts = score("NLAVEVF?R aJ", "NVSVQ VSSVNS")
    assert counts.v == Confusion(tp=1, fp=2, fn=2)  # V on F is ignored
    assert counts.s == Confusion(tp=2, fp=1, fn=1)  # and so is S on Q
    assert counts.matrix["V"] == {"N": 0, "S": 0, "V": 1, "Q": 1, "-": 1}
    assert (counts + counts).matrix["-"]["V"] == 2
    assert counts.ectopic_share == 8 / 11


def test_couplets_and_runs():
    counts = score("NVVNVVNVVVVNVVVNNNN", "NVVNVNNNVVVNVVNNVVN")
    assert counts.couplets == RunCounts(true=2, true_hit=1, reported=3, reported_hit=2)
    assert counts.runs == RunCounts(true=2, true_hit=1, reported=1, reported_hit=1)


def test_the_learning_period_and_paced_records_are_left_out():
    assert score("V" * 310, "V" * 310, duration=700).v.tp == 10
    assert score("N//V", "NNNV") == LabelCounts()
