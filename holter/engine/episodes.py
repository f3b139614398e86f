"""From the live flag of each beat to confirmed AF episodes, with onset and end dated back."""

import math

from .kernels import Record, Rows, kernel, layout
from .outbox import AF_END, AF_START, READABLE, post_mark

LAPSE_S = 5.0  # readable time without the flag that ends an episode not yet confirmed
BREAK_S = 10.0  # the same, once it is confirmed
BRIDGE_S = 30.0  # time without the flag, readable or not, that ends either
FLAGGED_SHARE = 0.7

# A point in time, with the readable seconds up to it
MOMENT = layout(time="f8", readable="f8")
EPISODES = layout(
    shortest="f8",
    open="?",
    confirmed="?",
    count="i8",
    af_time="f8",
    flagged_time="f8",
    previous=MOMENT,
    onset=MOMENT,
    latest=MOMENT,
)


@kernel
def follow_flag(
    episodes: Record, outbox: Record, marks: Rows, beat: Record, readable: float
) -> None:
    """Take in one beat; `readable` is the readable clock at its time."""
    if beat.af:
        if not episodes.open:
            episodes.open, episodes.flagged_time = True, 0.0
            _set(episodes.onset, episodes.previous.time, episodes.previous.readable)
        episodes.flagged_time += readable - episodes.previous.readable
        _set(episodes.latest, beat.time, readable)
        length = readable - episodes.onset.readable
        steady = episodes.flagged_time >= FLAGGED_SHARE * length
        if not episodes.confirmed and length >= episodes.shortest and steady:
            episodes.confirmed = True
            episodes.count += 1
            post_mark(outbox, marks, AF_START, episodes.onset.time, math.nan, READABLE)
    else:
        expire_episode(episodes, outbox, marks, beat.time, readable)
    _set(episodes.previous, beat.time, readable)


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
        episodes.af_time += episodes.latest.readable - episodes.onset.readable
        post_mark(outbox, marks, AF_END, episodes.latest.time, episodes.onset.time, READABLE)
    episodes.open = episodes.confirmed = False


@kernel
def _set(moment: Record, time: float, readable: float) -> None:
    moment.time, moment.readable = time, readable
