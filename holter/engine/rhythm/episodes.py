"""From the live flag of each beat to confirmed AF episodes, with onset and end dated back."""

import math
from typing import Annotated

from ..runtime import Double, Rows, Seconds, State, Total, kernel
from ..runtime.tables import BeatRow, Cursor, post_event
from .event_codes import AF_END, AF_START, BY_A_LOSS, CUT_OFF_STEP, NO_DETAIL, NOT_CUT

LAPSE_S = 5.0  # readable time without the flag that ends an episode not yet confirmed
BREAK_S = 10.0  # the same, once it is confirmed
BRIDGE_S = 30.0  # time without the flag, readable or not, that ends either
# To be confirmed, its mean p_af must have come this far from the threshold towards certainty.
CONFIRMATION_MARGIN = 0.6
# Beats by which the flag usually trails the start and the end of AF
ONSET_LAG, END_LAG = 4, 3
REMEMBERED = max(ONSET_LAG, END_LAG) + 1


class Instant(State):
    time: Seconds
    readable: Seconds  # the readable time up to it


class Episodes(State):
    shortest: Seconds
    confirmation_threshold: Double  # the least mean p_af
    open: bool
    confirmed: bool
    count: Total
    af_time: Seconds
    longest: Seconds  # of those that are over
    longest_start: Seconds
    flagged: bool  # the newest readable beat
    flagged_time: Seconds  # weighted by p_af
    beats: Total  # since the last gap
    recent: Annotated[list[Instant], REMEMBERED]
    onset: Instant
    latest: Instant  # the last flagged beat
    end: Instant


@kernel
def follow_flag(
    episodes: Episodes, cursor: Cursor, events: Rows, beat: BeatRow, readable: float
) -> None:
    """Take in one beat; `readable` is the readable clock at its time."""
    if math.isnan(beat.rr) or not beat.readable:
        episodes.beats = 0
    _set(episodes.recent[episodes.beats % REMEMBERED], beat.time, readable)
    episodes.beats += 1
    if beat.readable and beat.ready:
        episodes.flagged = beat.af
    if beat.af:
        if not episodes.open:
            episodes.open = True
            _date_back(episodes, episodes.onset, ONSET_LAG, episodes.end)
            lag = readable - episodes.onset.readable
            episodes.flagged_time = episodes.confirmation_threshold * lag
        elif not math.isnan(beat.rr):
            episodes.flagged_time += beat.p_af * beat.rr
        _set(episodes.latest, beat.time, readable)
        _set(episodes.end, beat.time, readable)
        length = readable - episodes.onset.readable
        convincing = episodes.flagged_time >= episodes.confirmation_threshold * length
        if not episodes.confirmed and length >= episodes.shortest and convincing:
            episodes.confirmed = True
            episodes.count += 1
            post_event(cursor, events, AF_START, episodes.onset.time, math.nan, NO_DETAIL)
    else:
        just_fell = episodes.recent[(episodes.beats - 2) % REMEMBERED].time == episodes.latest.time
        if episodes.open and episodes.beats > 1 and just_fell:
            _date_back(episodes, episodes.end, END_LAG, episodes.onset)
        expire_episode(episodes, cursor, events, beat.time, readable)


@kernel
def expire_episode(
    episodes: Episodes, cursor: Cursor, events: Rows, time: float, readable: float
) -> None:
    """End the open episode if the flag has been off for too long."""
    patience = BREAK_S if episodes.confirmed else LAPSE_S
    if readable - episodes.latest.readable > patience or time - episodes.latest.time > BRIDGE_S:
        close_episode(episodes, cursor, events, BY_A_LOSS)


@kernel
def close_episode(episodes: Episodes, cursor: Cursor, events: Rows, cut_off: int) -> None:
    """`cut_off` applies only if the flag was still up."""
    if episodes.confirmed:
        start, end = episodes.onset.time, episodes.end.time
        episodes.af_time += episodes.end.readable - episodes.onset.readable
        if end - start >= episodes.longest:
            episodes.longest, episodes.longest_start = end - start, start
        post_event(cursor, events, AF_END, end, start, CUT_OFF_STEP * cut_off * episodes.flagged)
    episodes.open = episodes.confirmed = False


@kernel
def interrupt_episode(episodes: Episodes, cursor: Cursor, events: Rows, time: float) -> None:
    """A graver rhythm has gone on since `time`, and no episode reaches into it."""
    end = episodes.end
    excess = min(max(0.0, end.time - time), end.readable - episodes.onset.readable)
    _set(end, end.time - excess * episodes.open, end.readable - excess * episodes.open)
    close_episode(episodes, cursor, events, NOT_CUT)
    episodes.beats = 0


@kernel
def _date_back(episodes: Episodes, instant: Instant, lag: int, earliest: Instant) -> None:
    """Set an instant `lag` beats before the newest, but not across a gap or before `earliest`."""
    earlier = episodes.recent[max(0, episodes.beats - 1 - lag) % REMEMBERED]
    _set(instant, max(earlier.time, earliest.time), max(earlier.readable, earliest.readable))


@kernel
def _set(instant: Instant, time: float, readable: float) -> None:
    instant.time, instant.readable = time, readable
