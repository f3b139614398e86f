"""What beat times alone can show: pauses, bradycardia and tachycardia."""

from typing import Annotated

from ..features.silence import PAUSE_S
from ..runtime import Count, Double, Doubles, Rows, State, kernel
from ..runtime.tables import Cursor
from .event_codes import BRADY, NOT_CUT, PAUSE, TACHY
from .spans import Span, Spans, close_span, extend_span

BRADY_BEATS, TACHY_BEATS = 5, 17
HYSTERESIS = 0.05  # by which the rate must come back to end a span
ROUNDING_S = 1e-9  # times are sums, so an interval of just 2 s may come out a hair short


class Rates(State):
    # The intervals at the two rates that the user has set
    brady_rr: Double
    tachy_rr: Double
    beats: Count  # in an unbroken row, up to TACHY_BEATS
    heard: Count  # of those, the latest with surely none missed between them
    readable: Count  # the latest that were all readable
    times: Annotated[Doubles, TACHY_BEATS]  # the newest first


@kernel
def follow_pause(
    spans: Spans, cursor: Cursor, events: Rows, previous: float, time: float, certain: bool
) -> None:
    """No beat came between these two."""
    if time - previous >= PAUSE_S - ROUNDING_S:
        extend_span(spans[PAUSE], cursor, events, previous, time, certain)
        close_span(spans[PAUSE], cursor, events, NOT_CUT)


@kernel
def add_beat_time(rates: Rates, time: float, joined: bool, heard: bool, readable: bool) -> None:
    """`joined` if its interval is known; `heard` if the signal also shows no beat within it."""
    for i in range(TACHY_BEATS - 1, 0, -1):
        rates.times[i] = rates.times[i - 1]
    rates.times[0] = time
    rates.beats = min(rates.beats * joined + 1, TACHY_BEATS)
    rates.heard = min(rates.heard * heard + 1, rates.beats)
    rates.readable = min(rates.readable + 1, rates.beats) * readable


@kernel
def follow_rates(rates: Rates, spans: Spans, cursor: Cursor, events: Rows) -> None:
    _follow_rate(rates, spans[BRADY], cursor, events, rates.heard, 1)
    _follow_rate(rates, spans[TACHY], cursor, events, rates.beats, -1)


@kernel
def _follow_rate(
    rates: Rates, span: Span, cursor: Cursor, events: Rows, usable: int, slow: int
) -> None:
    """`slow` is 1 for bradycardia and -1 for tachycardia, which is its mirror."""
    times = rates.times
    beats, limit = (BRADY_BEATS, rates.brady_rr) if slow > 0 else (TACHY_BEATS, rates.tachy_rr)
    limit *= 1 - slow * HYSTERESIS * span.open
    if usable < beats or slow * (times[0] - times[beats - 1] - (beats - 1) * limit) <= ROUNDING_S:
        close_span(span, cursor, events, NOT_CUT)
        return
    start, end, beyond = times[0], times[beats - 1], 0
    for i in range(beats - 1):
        if slow * (times[i] - times[i + 1] - limit) > 0:
            start, end, beyond = times[i + 1], max(end, times[i]), beyond + 1
    if rates.readable and (span.open or beyond > 1):  # one long interval is just a pause
        extend_span(span, cursor, events, start, end, rates.readable >= beats)
