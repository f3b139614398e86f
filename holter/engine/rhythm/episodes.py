"""Turns the AF flags of single beats into episodes.

An episode opens at a flagged beat. It is confirmed, and only then reported, once it is long enough
and its mean `p_af` is high enough. It closes when the flag has been off for a while. Its onset and
its end are dated back, since the flag trails the rhythm by a few beats. An episode that closes
unconfirmed gives no event, but is counted for the summary.
"""

import math
from typing import Annotated

from ..runtime import Double, Rows, Seconds, State, Total, double_kernel, kernel
from ..runtime.maths import DOUBLE_NAN
from ..runtime.tables import BeatRow, Cursor, post_event
from .event_codes import AF_END, AF_START, CUT_BY_LOSS, CUT_OFF_STEP, NO_DETAIL, NOT_CUT
from .totals import FindingRow, Intervals, add_interval, add_to_finding

# An episode closes after this much readable time without the flag...
UNCONFIRMED_BREAK_S = 5.0
CONFIRMED_BREAK_S = 10.0
LONGEST_BREAK_S = 30.0  # ...or after this much time, readable or not
# The mean p_af that confirms an episode lies this share of the way from the threshold to 1.
CONFIRMATION_MARGIN = 0.6
# An unconfirmed episode is counted if it was flagged for this long. docs/outputs.md says what
# that names.
SHORTEST_UNCONFIRMED_S = 5.0
# The flag usually trails the onset and the end of AF by this many beats.
ONSET_LAG_BEATS = 4
END_LAG_BEATS = 3
RECENT_INSTANTS = max(ONSET_LAG_BEATS, END_LAG_BEATS) + 1


class Instant(State):
    time: Seconds
    readable_time: Seconds  # the total up to that time


class Episodes(State):
    min_length: Seconds  # of readable time
    confirmation_threshold: Double  # the least mean p_af
    open: bool
    confirmed: bool
    flagged: bool  # the flag of the newest beat that could be judged
    intervals: Intervals  # those that end at the open episode's flagged beats
    # The totals of the episodes that have ended
    ended: FindingRow
    unconfirmed: FindingRow

    flagged_time: Seconds  # in the open episode, weighted by p_af
    beats: Total  # since the last gap
    recent: Annotated[list[Instant], RECENT_INSTANTS]
    onset: Instant
    last_flagged: Instant
    end: Instant


@kernel
def follow_af_flag(
    episodes: Episodes, cursor: Cursor, events: Rows, beat: BeatRow, readable_time: float
) -> None:
    """Take in one beat. `readable_time` is the total up to that beat."""
    if math.isnan(beat.rr) or not beat.readable:
        episodes.beats = 0
    _set(episodes.recent[episodes.beats % RECENT_INSTANTS], beat.time, readable_time)
    episodes.beats += 1
    if beat.readable and beat.ready:
        episodes.flagged = beat.af
    if beat.af:
        _extend_episode(episodes, cursor, events, beat, readable_time)
        return
    previous = episodes.recent[(episodes.beats - 2) % RECENT_INSTANTS]
    if episodes.open and episodes.beats > 1 and previous.time == episodes.last_flagged.time:
        _date_back(episodes, episodes.end, END_LAG_BEATS, episodes.onset)
    expire_episode(episodes, cursor, events, beat.time, readable_time)


@kernel
def _extend_episode(
    episodes: Episodes, cursor: Cursor, events: Rows, beat: BeatRow, readable_time: float
) -> None:
    """Open, extend or confirm an episode at a flagged beat."""
    if not episodes.open:
        episodes.open = True
        _date_back(episodes, episodes.onset, ONSET_LAG_BEATS, episodes.end)
        # The beats before the flag rose count neither for the episode nor against it.
        lag = readable_time - episodes.onset.readable_time
        episodes.flagged_time = episodes.confirmation_threshold * lag
        episodes.intervals.count = 0
    elif not math.isnan(beat.rr):
        episodes.flagged_time += beat.p_af * beat.rr
        add_interval(episodes.intervals, beat.rr)
    _set(episodes.last_flagged, beat.time, readable_time)
    _set(episodes.end, beat.time, readable_time)
    length = readable_time - episodes.onset.readable_time
    probable = episodes.flagged_time >= episodes.confirmation_threshold * length
    if not episodes.confirmed and length >= episodes.min_length and probable:
        episodes.confirmed = True
        post_event(cursor, events, AF_START, episodes.onset.time, DOUBLE_NAN, NO_DETAIL)


@kernel
def expire_episode(
    episodes: Episodes, cursor: Cursor, events: Rows, time: float, readable_time: float
) -> None:
    """Close the open episode if the flag has been off for too long."""
    last = episodes.last_flagged
    limit = CONFIRMED_BREAK_S if episodes.confirmed else UNCONFIRMED_BREAK_S
    if readable_time - last.readable_time > limit or time - last.time > LONGEST_BREAK_S:
        close_episode(episodes, cursor, events, CUT_BY_LOSS)


@kernel
def close_episode(episodes: Episodes, cursor: Cursor, events: Rows, cut_off: int) -> None:
    """Close the open episode. It is reported as `cut_off` only if the flag was still on."""
    if episodes.open:
        count_episode(episodes.ended if episodes.confirmed else episodes.unconfirmed, episodes)
    if episodes.confirmed:
        detail = CUT_OFF_STEP * cut_off if episodes.flagged else NO_DETAIL
        post_event(cursor, events, AF_END, episodes.end.time, episodes.onset.time, detail)
    episodes.open = episodes.confirmed = False


@double_kernel
def count_episode(row: FindingRow, episodes: Episodes) -> None:
    """Add the open episode to a finding, whose duration leaves out any unreadable time."""
    onset, end = episodes.onset, episodes.end
    flagged_s = episodes.intervals.count * episodes.intervals.mean
    if episodes.confirmed or flagged_s >= SHORTEST_UNCONFIRMED_S:
        duration = row.duration + (end.readable_time - onset.readable_time)
        add_to_finding(row, onset.time, end.time, episodes.confirmed, episodes.intervals)
        row.duration = duration


@kernel
def interrupt_episode(episodes: Episodes, cursor: Cursor, events: Rows, time: float) -> None:
    """A more severe rhythm began at `time`: close the open episode no later than that."""
    if episodes.open:
        end = episodes.end
        length = end.readable_time - episodes.onset.readable_time
        overlap = min(max(0.0, end.time - time), length)
        _set(end, end.time - overlap, end.readable_time - overlap)
    close_episode(episodes, cursor, events, NOT_CUT)
    episodes.beats = 0


@kernel
def _date_back(episodes: Episodes, instant: Instant, lag: int, earliest: Instant) -> None:
    """Set an instant `lag` beats before the newest, but not across a gap or before `earliest`."""
    earlier = episodes.recent[max(0, episodes.beats - 1 - lag) % RECENT_INSTANTS]
    time = max(earlier.time, earliest.time)
    _set(instant, time, max(earlier.readable_time, earliest.readable_time))


@kernel
def _set(instant: Instant, time: float, readable_time: float) -> None:
    instant.time, instant.readable_time = time, readable_time
