"""Scores ventricular rhythms and asystole against the reference, second by second."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from holter.outputs.spans import Floats, as_spans, inside, join, lengths

from .counts import Score, SpanCounts
from .reference import Reference

SHORTEST_STRETCH_S = 10.0  # The delay is measured only for true stretches at least this long.
VENTRICULAR_RHYTHMS = ("vt", "vf")


class ReportedRhythm(NamedTuple):
    """A reported rhythm. Times are in seconds, and `decided` is when it was first reported."""

    kind: str
    start: float
    end: float
    decided: float


def score_rhythms(
    reference: Reference, reported: Sequence[ReportedRhythm], timed: bool = True
) -> Score:
    """`timed` says whether the `decided` times are known. If not, no delays are measured."""
    ventricular = [span for span in reported if span.kind in VENTRICULAR_RHYTHMS]
    asystole = [span for span in reported if span.kind == "asystole"]
    return Score(
        ventricular=_compare(reference, reference.ventricular, ventricular, timed),
        asystole=_compare(reference, reference.asystole, asystole, timed),
        rhythms_reported=tuple(span.kind for span in reported),
    )


def _compare(
    reference: Reference, true: Floats, reported: list[ReportedRhythm], timed: bool
) -> SpanCounts:
    seconds = np.arange(0.5, reference.duration)
    seconds = seconds[~inside(seconds, reference.noise)]
    is_true = inside(seconds, true)
    is_reported = inside(seconds, join(as_spans([(span.start, span.end) for span in reported])))
    # Without rhythm labels, nothing says that a reported second is false.
    checked = is_reported & reference.has_rhythm_labels
    long_stretches = true[lengths(true) >= SHORTEST_STRETCH_S].tolist() if timed else []
    return SpanCounts(
        seconds=len(seconds),
        true=int(is_true.sum()),
        true_hit=int((is_true & is_reported).sum()),
        reported=int(checked.sum()),
        reported_hit=int((checked & is_true).sum()),
        delays=tuple(_delay(start, end, reported) for start, end in long_stretches),
    )


def _delay(start: float, end: float, reported: list[ReportedRhythm]) -> float:
    """The time from a true stretch's start to the first report that overlaps it, or infinity."""
    decided = [span.decided for span in reported if span.start < end and span.end > start]
    return max(0.0, min(decided, default=math.inf) - start)
