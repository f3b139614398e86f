"""Decides on bradycardia and tachycardia, from the mean rate of the latest beats."""

from typing import Annotated

from ..runtime import Count, Double, Doubles, Rows, State, kernel
from ..runtime.tables import Cursor
from .event_codes import BRADY, NOT_CUT, TACHY
from .spans import Span, Spans, close_span, extend_span

# The beats over which the rate is taken
BRADY_BEATS = 5
TACHY_BEATS = 17
RATE_HYSTERESIS = 0.05  # share by which the mean interval must come back to end a span
TIME_ROUNDING_S = 1e-9  # times are sums, so an interval of exactly 2 s may come out just under


class Rates(State):
    # The RR intervals, in seconds, of the two rates that the user has set
    brady_rr: Double
    tachy_rr: Double
    # How many of the latest beats in a row, up to TACHY_BEATS...
    beats: Count  # ...are joined by known intervals
    beats_none_missed: Count  # ...also have surely no missed beat between them
    readable_beats: Count  # ...are joined, and readable
    times: Annotated[Doubles, TACHY_BEATS]  # the newest first


@kernel
def add_beat_time(
    rates: Rates, time: float, rr_known: bool, none_missed: bool, readable: bool
) -> None:
    for i in range(TACHY_BEATS - 1, 0, -1):
        rates.times[i] = rates.times[i - 1]
    rates.times[0] = time
    rates.beats = min(rates.beats + 1, TACHY_BEATS) if rr_known else 1
    rates.beats_none_missed = min(rates.beats_none_missed + 1, rates.beats) if none_missed else 1
    rates.readable_beats = min(rates.readable_beats + 1, rates.beats) if readable else 0


@kernel
def forget_beat_times(rates: Rates) -> None:
    rates.beats = 0


@kernel
def follow_rates(rates: Rates, spans: Spans, cursor: Cursor, events: Rows) -> None:
    """Raise, extend or end both spans. A missed beat could feign only bradycardia."""
    _follow_rate(rates, spans[BRADY], cursor, events, rates.beats_none_missed, 1)
    _follow_rate(rates, spans[TACHY], cursor, events, rates.beats, -1)


@kernel
def _follow_rate(
    rates: Rates, span: Span, cursor: Cursor, events: Rows, usable_beats: int, direction: int
) -> None:
    """`direction` is 1 for bradycardia, with intervals above the limit, and -1 for tachycardia."""
    times = rates.times
    beats = BRADY_BEATS if direction > 0 else TACHY_BEATS
    limit = rates.brady_rr if direction > 0 else rates.tachy_rr
    if span.open:
        limit *= 1 - direction * RATE_HYSTERESIS
    excess_s = direction * (times[0] - times[beats - 1] - (beats - 1) * limit)
    if usable_beats < beats or excess_s <= TIME_ROUNDING_S:
        close_span(span, cursor, events, NOT_CUT)
        return

    # The span reaches from the first interval that is beyond the limit to the last.
    start, end = times[0], times[beats - 1]
    beyond_limit = 0
    for i in range(beats - 1):
        if direction * (times[i] - times[i + 1] - limit) > 0:
            start, end = times[i + 1], max(end, times[i])
            beyond_limit += 1
    if rates.readable_beats and (span.open or beyond_limit > 1):  # one long interval is a pause
        extend_span(span, cursor, events, start, end, rates.readable_beats >= beats)
