"""A result in the form that edits change: a table of beats, and a sorted list of spans a kind."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.engine import Result
from holter.engine.options import Options
from holter.engine.recount import EDITED_BEAT, find_spans
from holter.engine.rhythm.event_codes import LABELS
from holter.outputs import spans as span_arithmetic
from holter.outputs.spans import Floats, as_spans
from holter.review.edits import NOISE

EDGE_S = 1e-3  # A beat this near to the edge of a span is on that edge.
ADDED = -1  # the source row of a beat that the reader added
Rows = NDArray[np.intp]
_start, _end = attrgetter("start"), attrgetter("end")


class Span(NamedTuple):
    """A rhythm, an episode of AF or an unreadable stretch. AF that is not `certain` is possible."""

    kind: str
    start: float
    end: float
    certain: bool = True
    reviewed: bool = False  # The reader marked or confirmed it.
    cut_off: str | None = None
    decided: int | None = None
    reason: str = NOISE  # why it is unreadable

    @property
    def length(self) -> float:
        return self.end - self.start


class Reading:
    """The spans of one kind do not overlap. `rejected` are the findings that the reader refused."""

    def __init__(self, proposal: Result, options: Options, has_signal: bool) -> None:
        self.proposal, self.options, self.has_signal = proposal, options, has_signal
        self.duration = proposal.summary.duration
        self.beats: Any = np.zeros(len(proposal.beats), EDITED_BEAT)
        for column in ("time", "rr", "p_af", "af", "readable", "ready"):
            self.beats[column] = proposal.beats[column]
        self.beats["source_row"] = np.arange(len(self.beats))
        for code, label in enumerate(LABELS):
            self.beats["label"][proposal.labels == label] = code
        self.times: Floats = self.beats["time"].copy()  # A search needs them side by side.
        self.spans: defaultdict[str, list[Span]] = defaultdict(list)
        self.rejected: list[Span] = []
        for span in spans_of(proposal):
            self.spans[span.kind].append(span)
        if proposal.summary.unconfirmed_af:
            implied = self.implied_spans(slice(None))["af"]
            self.replace("af", [], [each for each in implied if not self.overlapping(*each[:3])])
        self.possible_af = self.unconfirmed()  # as it was before any edit

    def unconfirmed(self) -> list[Span]:
        return [span for span in self.spans["af"] if not span.certain]

    def copy(self) -> "Reading":
        other = copy(self)
        other.beats = as_bytes(self.beats).copy().view(EDITED_BEAT)
        other.spans, other.rejected = copy(self.spans), list(self.rejected)
        return other

    def set_beats(self, rows: NDArray[np.void]) -> None:
        self.beats = rows.view(EDITED_BEAT)
        self.times = self.beats["time"].copy()

    def rows_in(self, start: float, end: float) -> slice:
        """The beats from `start` to `end`, with those on the edges."""
        return slice(*map(int, np.searchsorted(self.times, (start - EDGE_S, end + EDGE_S))))

    def overlapping(self, kind: str, start: float, end: float) -> list[Span]:
        """The spans that share more than an edge with a stretch, or hold a moment inside them."""
        spans = self.spans[kind]
        first = bisect_right(spans, start + EDGE_S, key=_end)
        return spans[first : bisect_left(spans, end - EDGE_S, key=_start)]

    def replace(self, kind: str, old: Iterable[Span], new: Iterable[Span]) -> None:
        """Take some spans out and put others in. Spans that then overlap become one."""
        gone = set(old)
        spans: list[Span] = []
        kept = (span for span in self.spans[kind] if span not in gone)
        for span in sorted([*kept, *new], key=_start):
            if spans and span.start < spans[-1].end - EDGE_S:
                spans[-1] = _merged(spans[-1], span)
            else:
                spans.append(span)
        self.spans[kind] = spans

    def edges(self, kind: str) -> Floats:
        return as_spans([(span.start, span.end) for span in self.spans[kind]])

    def lost_time(self, stretches: ArrayLike) -> Floats:
        """The unreadable seconds in each of some stretches."""
        return span_arithmetic.overlap(as_spans(stretches), self.edges(NOISE))

    def implied_spans(self, rows: slice) -> defaultdict[str, list[Span]]:
        """The spans that the engine's rules find in some of the beats as they now are."""
        times = self.times[rows]
        readable = times - self.lost_time(np.column_stack([np.zeros(len(times)), times]))
        implied = defaultdict(list)
        for end in find_spans(self.beats[rows], readable, self.options):
            implied[end.kind].append(Span(end.kind, end.start, end.time, end.certain))
        return implied


def as_bytes(table: Any) -> NDArray[np.void]:
    """View rows as plain bytes, which NumPy copies many times faster than fields."""
    return np.asarray(table).view(f"V{table.dtype.itemsize}")


def spans_of(result: Result) -> list[Span]:
    return [
        *(Span("af", each.start, each.end, cut_off=each.cut_off) for each in result.episodes),
        *(Span(**vars(each)) for each in result.rhythms),
        *(Span(NOISE, **vars(each)) for each in result.gaps),
    ]


def _merged(first: Span, second: Span) -> Span:
    last = max(first, second, key=_end)
    return first._replace(
        end=last.end,
        cut_off=last.cut_off,
        certain=first.certain or second.certain,
        reviewed=first.reviewed or second.reviewed,
        decided=second.decided if first.decided is None else first.decided,
    )
