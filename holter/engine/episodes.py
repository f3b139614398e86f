"""From the live flag of each beat to confirmed AF episodes, with onset and end dated back."""

import math

from .kernels import Record, Rows, kernel, layout
from .outbox import AF_END, AF_START, READABLE, post_mark

LAPSE_S = 5.0  # readable time without the flag that ends an episode not yet confirmed
BREAK_S = 10.0  # the same, once it is confirmed
BRIDGE_S = 30.0  # time without the flag, readable or not, that ends either
# To be confirmed, its mean p_af must have come this far from the threshold towards certainty.
CONVICTION = 0.6
# Beats by which the flag usually trails the start and the end of AF
ONSET_LAG, END_LAG = 4, 3
REMEMBERED = max(ONSET_LAG, END_LAG) + 1

# A point in time, with the readable seconds up to it
MOMENT = layout(time="f8", readable="f8")
EPISODES = layout(
    shortest="f8",
    least_p="f8",
    open="?",
    confirmed="?",
    count="i8",
    af_time="f8",
    flagged_time="f8",  # weighted by p_af
    beats="i8",  # since the last gap
    recent=(MOMENT, REMEMBERED),
    onset=MOMENT,
    latest=MOMENT,  # the last flagged beat
    end=MOMENT,
)


@kernel
def follow_flag(
    episodes: Record, outbox: Record, marks: Rows, beat: Record, readable: float
) -> None:
    """Take in one beat; `readable` is the readable clock at its time."""
    if math.isnan(beat.rr) or not beat.readable:
        episodes.beats = 0
    _set(episodes.recent[episodes.beats % REMEMBERED], beat.time, readable)
    episodes.beats += 1
    if beat.af:
        if not episodes.open:
            episodes.open = True
            _date_back(episodes, episodes.onset, ONSET_LAG, episodes.end)
            episodes.flagged_time = episodes.least_p * (readable - episodes.onset.readable)
        elif not math.isnan(beat.rr):
            episodes.flagged_time += beat.p_af * beat.rr
        _set(episodes.latest, beat.time, readable)
        _set(episodes.end, beat.time, readable)
        length = readable - episodes.onset.readable
        convincing = episodes.flagged_time >= episodes.least_p * length
        if not episodes.confirmed and length >= episodes.shortest and convincing:
            episodes.confirmed = True
            episodes.count += 1
            post_mark(outbox, marks, AF_START, episodes.onset.time, math.nan, READABLE)
    else:
        just_fell = episodes.recent[(episodes.beats - 2) % REMEMBERED].time == episodes.latest.time
        if episodes.open and episodes.beats > 1 and just_fell:
            _date_back(episodes, episodes.end, END_LAG, episodes.onset)
        expire_episode(episodes, outbox, marks, beat.time, readable)


@kernel
def expire_episode(
    episodes: Record, outbox: Record, marks: Rows, time: float, readable: float
) -> None:
    """End the open episode if the flag has been off for too long."""
    patience = BREAK_S if episodes.confirmed else LAPSE_S
    if readable - episodes.latest.readable > patience or time - episodes.latest.time > BRIDGE_S:
        close_episode(episodes, outbox, marks)


@kernel
def close_episode(episodes: Record, outbox: Record, marks: Rows) -> None:
    if episodes.confirmed:
        episodes.af_time += episodes.end.readable - episodes.onset.readable
        post_mark(outbox, marks, AF_END, episodes.end.time, episodes.onset.time, READABLE)
    episodes.open = episodes.confirmed = False


@kernel
def _date_back(episodes: Record, moment: Record, lag: int, earliest: Record) -> None:
    """Set a moment to `lag` beats before the newest, but not across a gap or before `earliest`."""
    earlier = episodes.recent[max(0, episodes.beats - 1 - lag) % REMEMBERED]
    _set(moment, max(earlier.time, earliest.time), max(earlier.readable, earliest.readable))


@kernel
def _set(moment: Record, time: float, readable: float) -> None:
    moment.time, moment.readable = time, readable
