"""Whether the signal can be read, and for how long it could not."""

import math

from .kernels import Record, Rows, kernel, layout
from .outbox import NOISE, READABLE, SIGNAL_LOST, SIGNAL_RESTORED, post_mark

# Log odds of noise at which beats stop being trusted, and at which they are trusted again
DOUBT, TRUST = 1.0, -1.0
# Beyond these, a lost signal gives no beats at all: after a rhythm has been seen, and before
CERTAIN_NOISE, LIKELY_NOISE = 5.5, 2.5
LONGEST_DOUBT_S = 2.0

QUALITY = layout(
    blocked="i8",  # why no signal arrives: missing, flat, rail or hum
    garbled="i8",  # why the signal that arrives is no ECG: noise or no beats
    doubted="?",
    trusted_at="f8",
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
def judge_noise(quality: Record, outbox: Record, marks: Rows, time: float, log_odds: float) -> bool:
    """Return whether the beat at `time` is readable. Doubt that lasts is a loss of signal."""
    quality.doubted = log_odds > (TRUST if quality.doubted or quality.garbled else DOUBT)
    if not quality.doubted:
        quality.trusted_at = time
        set_quality(quality, outbox, marks, quality.blocked, READABLE, time)
    elif time - quality.trusted_at > LONGEST_DOUBT_S:
        set_quality(quality, outbox, marks, quality.blocked, NOISE, quality.trusted_at)
    return not quality.doubted


@kernel
def readable_clock(quality: Record, time: float) -> float:
    """The readable seconds up to `time`: a clock that stands still while the signal is lost."""
    if is_lost(quality):
        time = min(time, quality.changed_at)
    return time - quality.lost_before
