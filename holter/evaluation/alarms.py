"""Records that end at a bedside monitor's alarm, as those of the CinC 2015 challenge do."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from .counts import AlarmCounts

ALARM_WINDOW_S = 16.0
LATEST_ALARM_S = 300.0  # some of the challenge's own records go on for 30 s after it
# The header's name for each alarm, and the rhythms that raise it
KINDS = {
    "Asystole": ("asystole",),
    "Bradycardia": ("brady",),
    "Tachycardia": ("tachy",),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf", "vt"),
}
_TRUTHS = {"True alarm": True, "False alarm": False}
_LONGEST_HEADER = 1 << 16


class Alarm(NamedTuple):
    rhythms: tuple[str, ...]  # its own kind first
    true: bool


def read_alarm(record: Path) -> Alarm | None:
    """What the header's comments say, if they name an alarm and whether it was true."""
    try:
        with open(f"{record}.hea", encoding="latin-1") as header:
            lines = header.read(_LONGEST_HEADER).splitlines()
    except OSError:
        return None
    comments = [line.strip("# \t") for line in lines if line.lstrip().startswith("#")]
    kinds = [KINDS[comment] for comment in comments if comment in KINDS]
    truths = [_TRUTHS[comment] for comment in comments if comment in _TRUTHS]
    return Alarm(kinds[0], truths[0]) if kinds and truths else None


def score_alarm(alarm: Alarm, rhythms: Iterable[Any], at: float) -> AlarmCounts:
    """`at` is the time of the alarm."""
    lately = (span for span in rhythms if span.end > at - ALARM_WINDOW_S and span.start < at)
    raised = any(span.kind in alarm.rhythms for span in lately)
    return AlarmCounts(((alarm.rhythms[0], alarm.true, raised),))
