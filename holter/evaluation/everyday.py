"""Scores everyday signals, in which any finding is false.

These are the beat times of healthy people, strips labelled normal, and signals that are no ECG.
"""

from pathlib import Path

import numpy as np

from holter.engine import Result

from .counts import Score, Share
from .reference import read_comments

NORMAL_STRIP = "N"  # the class in REFERENCE.csv
ALARMING_RHYTHMS = {"vf", "vt", "asystole", "pause", "svt"}
# A header's comment names the signal: a finger pulse, arterial pressure or respiration.
NOT_ECG_COMMENTS = {"PLETH", "ABP", "RESP"}


def is_not_ecg(record: Path) -> bool:
    """Whether the header's only comment says that the record holds another signal than an ECG."""
    comments = read_comments(record)
    return len(comments) == 1 and comments[0] in NOT_ECG_COMMENTS


def score_normal_beats(result: Result) -> Score:
    """Score the intervals of a record whose beats are all normal."""
    early = int(np.isin(result.labels, ("S", "V")).sum())
    return Score(
        false_svt=Share.of_one("svt" in _kinds_found(result)),
        false_early=Share(early, len(result.labels)),
    )


def score_normal_strip(result: Result) -> Score:
    return Score(false_alarms=Share.of_one(bool(_kinds_found(result) & ALARMING_RHYTHMS)))


def score_not_ecg(result: Result) -> Score:
    refused = result.summary.verdict == "no_ecg" and not _kinds_found(result)
    return Score(refused=Share.of_one(refused))


def _kinds_found(result: Result) -> set[str]:
    """Every rhythm that a user is shown, in the summary or as a span, certain or not."""
    return {each.kind for each in result.summary.findings} | {span.kind for span in result.rhythms}
