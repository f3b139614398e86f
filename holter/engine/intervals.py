"""The path of an RR interval through the engine, for sources that give beat times only."""

import math

from .episodes import expire_episode
from .kernels import Record, Rows, kernel, layout
from .outbox import MISSING, READABLE, open_beat
from .qrs import RELEARN_S
from .quality import readable_clock, set_quality
from .rhythm import RHYTHM

INTERVAL_FS = 1000.0  # the rate at which `sample` and `decided` are counted

INTERVAL_STATE = layout(time="f8", rhythm=RHYTHM)


@kernel
def open_interval(state: Record, beats: Rows, marks: Rows, rr: float) -> None:
    """Open a row for the beat that ends an interval. NaN, or a very long one, is a gap."""
    rhythm, previous = state.rhythm, state.time
    if not math.isnan(rr):
        state.time += rr
    sample = rhythm.outbox.decided = round(state.time * INTERVAL_FS)
    if not rr <= RELEARN_S:
        rr = math.nan
        set_quality(rhythm.quality, rhythm.outbox, marks, MISSING, READABLE, previous)
        readable = readable_clock(rhythm.quality, state.time)
        expire_episode(rhythm.episodes, rhythm.outbox, marks, state.time, readable)
        set_quality(rhythm.quality, rhythm.outbox, marks, READABLE, READABLE, state.time)
    open_beat(rhythm.outbox, beats, sample, state.time, rr)
