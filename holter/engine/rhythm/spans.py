"""A span of one kind of rhythm: its start and end events, and the totals of that kind."""

import math
from typing import Annotated, TypeAlias

from ..runtime import Count, Rows, Seconds, State, kernel
from ..runtime.tables import Cursor, post_event
from .event_codes import CUT_OFF_STEP, RHYTHM_END, RHYTHM_KINDS, RHYTHM_START, UNCERTAIN


class Span(State):
    kind: Count  # an index into RHYTHMS
    # The latest span
    open: bool
    certain: bool
    start: Seconds
    end: Seconds  # while the span is open, the time up to which it has been seen
    # All spans
    count: Count
    any_certain: bool
    # The spans that have ended
    duration: Seconds
    longest: Seconds
    longest_start: Seconds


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
        span.count += 1
        span.any_certain |= certain
        post_event(cursor, events, RHYTHM_START, span.start, math.nan, _detail(span))
    span.end = max(span.end, span.start, end)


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
        length = span.end - span.start
        span.duration += length
        if length >= span.longest:
            span.longest, span.longest_start = length, span.start
        detail = _detail(span) + CUT_OFF_STEP * cut_off
        post_event(cursor, events, RHYTHM_END, span.end, span.start, detail)


@kernel
def _detail(span: Span) -> int:
    return span.kind + (0 if span.certain else UNCERTAIN)
