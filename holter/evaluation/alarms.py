"""Scores records that end at a bedside monitor's alarm, as those of the CinC 2015 challenge do."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from .counts import AlarmCounts
from .reference import read_comments

ALARM_WINDOW_S = 16.0  # A rhythm counts if it is reported within this time before the alarm.
LATEST_ALARM_S = 300.0  # Some of the challenge's records go on for 30 s after the alarm.
# The header's name for each alarm, and the rhythms that raise it
ALARM_RHYTHMS = {
    "Asystole": ("asystole",),
    "Bradycardia": ("brady",),
    "Tachycardia": ("tachy",),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf", "vt"),
}
_TRUTH_OF_COMMENT = {"True alarm": True, "False alarm": False}


class Alarm(NamedTuple):
    rhythms: tuple[str, ...]  # the rhythms that raise it, with its own kind first
    true: bool  # whether the reviewers found that the alarm was true


def read_alarm(record: Path) -> Alarm | None:
    """Return the alarm that the header's comments name, if they also say whether it was true."""
    comments = read_comments(record)
    kinds = [ALARM_RHYTHMS[comment] for comment in comments if comment in ALARM_RHYTHMS]
    truths = [_TRUTH_OF_COMMENT[comment] for comment in comments if comment in _TRUTH_OF_COMMENT]
    return Alarm(kinds[0], truths[0]) if kinds and truths else None


def score_alarm(alarm: Alarm, rhythms: Iterable[Any], at: float) -> AlarmCounts:
    """Count whether any of the reported `rhythms` raises the alarm, whose time is `at`."""
    recent = (span for span in rhythms if span.end > at - ALARM_WINDOW_S and span.start < at)
    raised = any(span.kind in alarm.rhythms for span in recent)
    return AlarmCounts(((alarm.rhythms[0], alarm.true, raised),))
