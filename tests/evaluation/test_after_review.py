"""Expected values are worked out from the definition."""

import numpy as np

from holter.evaluation import Reference
from holter.evaluation.after_review import labels_after_review


def review(true, given, cluster):
    """There is one beat each second. A space in `true` makes it a false beat."""
    true, times = np.array(list(true)), np.arange(len(given), dtype=float)
    reference = Reference(times[true != " "], 100, true[true != " "])
    return "".join(labels_after_review(reference, times, np.array(list(given)), np.array(cluster)))


def test_a_cluster_follows_the_majority_of_its_reference_labels():
    assert review("VENAAVAA", "NNNVVVSS", [0, 0, 0, 1, 1, 1, 2, 2]) == "VVVNNNSS"


def test_a_tie_is_not_v_and_false_beats_do_not_vote():
    assert review("V  VF ", "NNNVVV", [0, 0, 0, 1, 1, 2]) == "VVVNNN"


def test_only_the_20_largest_clusters_are_decided():
    assert review("V" * 21 + "N", "N" * 21 + "V", range(22)) == "V" * 20 + "NV"
