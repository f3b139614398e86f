"""Notices when nothing but a flat line, a rail or mains hum comes in."""

import math

from .kernels import Floats, Record, kernel, layout
from .outbox import FLAT, HUM, RAIL, READABLE

LONGEST_STILLNESS_S = 2.0  # the line between two beats at 25 bpm is shorter
HUM_ONLY = 0.01  # what passes the filters, as a share of the input's ripple
RAIL_DISTANCE = 0.75  # from the baseline, in QRS spans

STILLNESS = layout(since="f8", ripple="f8", baseline="f8")


@kernel
def check_stillness(
    stillness: Record, recent: Floats, height: float, span: float, now: float
) -> int:
    """Return why the signal is still, or READABLE.

    `recent` are the newest input samples, and `height` the most that has passed the filters
    since the last check.
    """
    low, high = math.inf, -math.inf
    for i in range(len(recent)):
        low, high = min(low, recent[i]), max(high, recent[i])
    ripple = high - low
    stillness.ripple += 0.1 * (min(ripple, 3 * span) - stillness.ripple)
    if height > HUM_ONLY * ripple:
        stillness.since = now
        stillness.baseline += 0.05 * (high - stillness.baseline)
    if now - stillness.since < LONGEST_STILLNESS_S:
        return READABLE
    if ripple > 0:
        return HUM
    return RAIL if abs(high - stillness.baseline) > RAIL_DISTANCE * span > 0 else FLAT
