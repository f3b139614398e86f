"""Scores beat labels as WFDB's bxb does, and also ventricular couplets and runs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.outputs.spans import Floats

from .counts import FOUND_CLASSES, TRUE_CLASSES, LabelCounts, RunCounts
from .measures import MATCH_WINDOW_S, pair_beats, scored_beats
from .reference import Reference

# The WFDB beat symbols of each class. Any other beat is of class N.
_SYMBOLS_OF_CLASS = {"S": "AaJS", "V": "VrE", "F": "F", "Q": "/fQ?"}
PACED_SYMBOLS = tuple("/f")
PACED_RECORD_SHARE = 0.1  # A record counts as paced if more than this share of its beats are.


def true_classes(reference: Reference) -> NDArray[np.str_]:
    """Return N, S, V, F or Q for each reference beat."""
    classes = np.full(len(reference.times), "N")
    for name, symbols in _SYMBOLS_OF_CLASS.items():
        classes[np.isin(reference.symbols, tuple(symbols))] = name
    return classes


def score_labels(reference: Reference, times: ArrayLike, labels: ArrayLike) -> LabelCounts:
    """Compare the `labels` of the beats at `times`. A paced record is left out, as EC57 allows."""
    if np.isin(reference.symbols, PACED_SYMBOLS).sum() > PACED_RECORD_SHARE * len(reference.times):
        return LabelCounts()
    found_times, found = np.asarray(times, float), np.asarray(labels, "U1")
    true = true_classes(reference)

    partner = pair_beats(reference.times, found_times)
    given = np.full(len(true), "-")  # the label that each true beat was given
    given[partner[partner >= 0]] = found[partner >= 0]
    true_scored = scored_beats(reference, reference.times)
    found_scored = scored_beats(reference, found_times)
    false = found[found_scored & (partner < 0)]
    cells = {"-" + column: int((false == column).sum()) for column in FOUND_CLASSES}
    for row in (name for name in TRUE_CLASSES if name != "-"):
        in_row = given[true_scored & (true == row)]
        cells |= {row + column: int((in_row == column).sum()) for column in FOUND_CLASSES}

    true_runs = _runs(reference.times[true_scored], np.isin(true[true_scored], ("V", "F")))
    found_runs = _runs(found_times[found_scored], found[found_scored] == "V")
    return LabelCounts(
        tuple(cells[row + column] for row in TRUE_CLASSES for column in FOUND_CLASSES),
        couplets=_compare_runs(true_runs, found_runs, shortest=2, longest=2),
        runs=_compare_runs(true_runs, found_runs, shortest=3, longest=np.inf),
    )


def _runs(times: Floats, ventricular: Any) -> list[Floats]:
    """The beat times of each group of two or more ventricular beats in a row."""
    edges = np.flatnonzero(np.diff(ventricular, prepend=False, append=False)).reshape(-1, 2)
    return [times[first:stop] for first, stop in edges if stop - first > 1]


def _compare_runs(
    true: list[Floats], found: list[Floats], shortest: int, longest: float
) -> RunCounts:
    """A run is a hit if the other side has `shortest` ventricular beats in a row within it."""

    def count(runs: list[Floats], others: list[Floats]) -> tuple[int, int]:
        """Return how many of `runs` have the length asked for, and how many of those are hits."""
        wanted = [run for run in runs if shortest <= len(run) <= longest]
        ends = np.array([other[-1] + MATCH_WINDOW_S for other in others])
        hits = 0
        for run in wanted:
            near = others[np.searchsorted(ends, run[0]) : np.searchsorted(ends, run[-1]) + 1]
            window = (run[0] - MATCH_WINDOW_S, run[-1] + MATCH_WINDOW_S)
            within = (np.searchsorted(other, window) for other in near)
            hits += any(stop - first >= shortest for first, stop in within)
        return len(wanted), hits

    return RunCounts(*count(true, found), *count(found, true))
