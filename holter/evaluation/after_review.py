"""Scores the V labels that remain after a reader has decided on the largest shape clusters."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.formats import InputError
from holter.outputs.spans import Floats
from holter.pipeline.analysis import analyze_recording, monitor_for
from holter.pipeline.reading import read_recording
from holter.review.shapes import cluster_shapes

from .counts import Score
from .labels import score_labels, true_classes
from .measures import pair_beats
from .records import RecordResult
from .reference import Reference, read_reference

DECISIONS = 20  # The reader decides on this many clusters, the largest.


def labels_after_review(
    reference: Reference, times: Floats, labels: NDArray[np.str_], cluster: NDArray[np.int16]
) -> NDArray[np.str_]:
    """Make each of the largest clusters V or not V, by the majority of its reference labels.

    Clusters are numbered by size. A false beat has no reference label, and a tie is not V.
    """
    partner = pair_beats(reference.times, times)
    is_matched = partner >= 0
    votes = np.where(true_classes(reference)[partner[is_matched]] == "V", 1, -1)
    balance = np.bincount(cluster[is_matched], votes, minlength=cluster.max(initial=0) + 1)
    decided = np.where(balance[cluster] > 0, "V", np.where(labels == "V", "N", labels))
    return np.where(cluster < DECISIONS, decided, labels)


def score_after_review(
    found: tuple[Path, str | None], *, all_leads: bool = False, **options: Any
) -> RecordResult:
    """Score the beat labels of one item of `find_records`, or say why they cannot be scored."""
    record, _ = found
    try:
        reference = read_reference(record)
        header = f"{record}.hea"
        recording = read_recording(header) if all_leads else read_recording(header, most_leads=1)
        result = analyze_recording(recording, monitor_for(recording, **options))
        cluster = cluster_shapes(recording, result).cluster
    except (InputError, ValueError, OSError) as error:
        return RecordResult(record.name, error=str(error))
    times = result.beats.time
    labels = labels_after_review(reference, times, result.labels, cluster)
    return RecordResult(record.name, "signal", Score(labels=score_labels(reference, times, labels)))
