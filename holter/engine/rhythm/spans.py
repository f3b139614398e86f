"""A span of one kind of rhythm: its two events, and the totals of that kind."""

import math
from typing import Annotated, TypeAlias

from ..runtime import Count, Rows, Seconds, State, kernel
from ..runtime.tables import Cursor, post_event
from .event_codes import CUT_OFF_STEP, RHYTHM_END, RHYTHM_START, RHYTHMS, UNCERTAIN


class Span(State):
    kind: Count
    open: bool
    certain: bool
    any_certain: bool
    start: Seconds
    end: Seconds  # while it is open: as far as it has been seen to last
    count: Count
    # Of those that are over
    duration: Seconds
    longest: Seconds
    longest_start: Seconds


Spans: TypeAlias = Annotated[list[Span], len(RHYTHMS)]


@kernel
def extend_span(
    span: Span, cursor: Cursor, events: Rows, start: float, end: float, certain: bool
) -> None:
    """The rhythm has lasted until `end`. If that is news, it began at `start`."""
    if not span.open:
        span.open, span.certain, span.start = True, certain, max(start, span.end)
        span.count += 1
        span.any_certain |= certain
        detail = span.kind + UNCERTAIN * (not certain)
        post_event(cursor, events, RHYTHM_START, span.start, math.nan, detail)
    span.end = max(span.end, span.start, end)


@kernel
def close_span(span: Span, cursor: Cursor, events: Rows, cut_off: int) -> None:
    if span.open:
        span.open = False
        span.duration += span.end - span.start
        if span.end - span.start >= span.longest:
            span.longest, span.longest_start = span.end - span.start, span.start
        detail = span.kind + CUT_OFF_STEP * cut_off + UNCERTAIN * (not span.certain)
        post_event(cursor, events, RHYTHM_END, span.end, span.start, detail)
