"""A span of one kind of rhythm: its start and end events, and the totals of that kind."""

from typing import Annotated, TypeAlias

from ..runtime import Count, Doubles, Rows, Seconds, State, kernel
from ..runtime.maths import DOUBLE_NAN
from ..runtime.tables import Cursor, post_event
from .event_codes import CUT_OFF_STEP, RHYTHM_END, RHYTHM_KINDS, RHYTHM_START, UNCERTAIN, VT
from .totals import FindingRow, Intervals, add_interval, add_to_finding

MISSED_BEAT_RR_RATIO = 1.5  # in VT, an interval this many times the mean holds a missed beat


class Span(State):
    kind: Count  # an index into RHYTHMS
    # The latest span
    open: bool
    certain: bool
    start: Seconds
    end: Seconds  # while the span is open, the time up to which it has been seen
    intervals: Intervals
    timed_until: Seconds  # the end of the latest of those intervals
    ended: FindingRow  # the totals of the spans that have ended


Spans: TypeAlias = Annotated[list[Span], RHYTHM_KINDS]


@kernel
def extend_span(
    span: Span, cursor: Cursor, events: Rows, start: float, end: float, certain: bool
) -> None:
    """Extend a span to `end`. If it is not open, open it at `start` and post that event."""
    if not span.open:
        span.open = True
        span.certain = certain
        span.start = max(start, span.end)
        span.intervals.count = 0
        span.timed_until = span.start
        post_event(cursor, events, RHYTHM_START, span.start, DOUBLE_NAN, _detail(span))
    span.end = max(span.end, span.start, end)


@kernel
def measure_span_rate(span: Span, times: Doubles, beats: int) -> None:
    """Add the intervals that an open span has come to cover, of the newest `beats` beat times."""
    if span.open:
        for i in range(beats - 1, 0, -1):
            if times[i] >= span.timed_until and times[i - 1] <= span.end:
                add_span_interval(span.intervals, times[i - 1] - times[i], span.kind == VT)
                span.timed_until = times[i - 1]


@kernel
def add_span_interval(intervals: Intervals, rr: float, is_vt: bool) -> None:
    missed_beat = intervals.count > 0 and rr > MISSED_BEAT_RR_RATIO * intervals.mean
    if not (is_vt and missed_beat):
        add_interval(intervals, rr)


@kernel
def trim_span(span: Span, time: float) -> None:
    """Let an open span end no later than `time`, as when a loss of signal is dated back."""
    if span.open and span.end > time:
        span.end = max(time, span.start)


@kernel
def close_span(span: Span, cursor: Cursor, events: Rows, cut_off: int) -> None:
    """Close a span and post that event, if it is open."""
    if span.open:
        span.open = False
        add_to_finding(span.ended, span.start, span.end, span.certain, span.intervals)
        detail = _detail(span) + CUT_OFF_STEP * cut_off
        post_event(cursor, events, RHYTHM_END, span.end, span.start, detail)


@kernel
def _detail(span: Span) -> int:
    return span.kind + (0 if span.certain else UNCERTAIN)
