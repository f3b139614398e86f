"""Whether the signal can be read, and for how long it could not."""

import math

from .kernels import Record, Rows, kernel, layout
from .outbox import READABLE, SIGNAL_LOST, SIGNAL_RESTORED, post_mark

QUALITY = layout(
    blocked="i8",  # why no signal arrives: missing, flat or rail
    garbled="i8",  # why the signal that arrives is no ECG: noise or no beats
    changed_at="f8",
    lost_before="f8",
)


@kernel
def is_lost(quality: Record) -> bool:
    return quality.blocked != READABLE or quality.garbled != READABLE


@kernel
def set_quality(
    quality: Record, outbox: Record, marks: Rows, blocked: int, garbled: int, time: float
) -> None:
    """Change the reasons for loss as of `time`, and post an event if that is news."""
    was_lost = is_lost(quality)
    quality.blocked, quality.garbled = blocked, garbled
    if is_lost(quality) == was_lost:
        return
    time = max(time, quality.changed_at)
    if was_lost:
        quality.lost_before += time - quality.changed_at
        post_mark(outbox, marks, SIGNAL_RESTORED, time, math.nan, READABLE)
    else:
        post_mark(outbox, marks, SIGNAL_LOST, time, math.nan, blocked or garbled)
    quality.changed_at = time


@kernel
def readable_clock(quality: Record, time: float) -> float:
    """The readable seconds up to `time`: a clock that stands still while the signal is lost."""
    if is_lost(quality):
        time = min(time, quality.changed_at)
    return time - quality.lost_before
