"""RR intervals from the standard Bluetooth Heart Rate service. There is no I/O.

A notification has a byte of flags, the heart rate, perhaps the energy spent, and then any number
of intervals. It has no time stamp, so only this computer's clock can show a loss.
"""

import math
import struct

import numpy as np

from holter.formats.recording import Block

WIDE_RATE_FLAG = 0x01
CONTACT_FLAG = 0x02
CONTACT_IS_REPORTED_FLAG = 0x04
ENERGY_FLAG = 0x08
INTERVALS_FLAG = 0x10
TICKS_PER_S = 1024
MAX_LAG_S = 2.0  # Straps notify about once a second, so a longer lag means that beats were lost.
MAX_CLOCK_DRIFT = 0.005  # of the strap's clock against this computer's


def parse_intervals(notification: bytes) -> list[float]:
    """The intervals in seconds. There are none while the strap says that it is off the skin."""
    flags = notification[0] if notification else 0
    is_off_skin = flags & CONTACT_IS_REPORTED_FLAG and not flags & CONTACT_FLAG
    if is_off_skin or not flags & INTERVALS_FLAG:
        return []
    data = notification[2 + bool(flags & WIDE_RATE_FLAG) + 2 * bool(flags & ENERGY_FLAG) :]
    return [ticks / TICKS_PER_S for ticks in struct.unpack_from(f"<{len(data) // 2}H", data)]


class IntervalStream:
    """Puts a gap where the intervals fall behind this computer's clock.

    A gap is NaN and then its length, so that a monitor does not take it for a pause of the heart.
    One too short for that has no length, and its time is added to the next.
    """

    def __init__(self) -> None:
        self._last_at: float | None = None
        self._lag = 0.0  # seconds behind the least delayed notification
        self._owed = 0.0  # seconds that were lost and are in no gap yet

    def add(self, intervals: list[float], at: float, is_resumed: bool) -> tuple[float, Block]:
        """Return the seconds lost before intervals that arrived at `at`, and a monitor's block.

        `is_resumed` says that the link was broken since the last call.
        """
        values = [interval or math.nan for interval in intervals]  # Straps send 0 for a lost one.
        last_at, self._last_at = self._last_at, at
        if last_at is None:
            return 0.0, np.array(values)
        self._lag = max(0.0, self._lag + (at - last_at) * (1 - MAX_CLOCK_DRIFT) - sum(intervals))
        if self._lag <= MAX_LAG_S and not is_resumed:
            return 0.0, np.array(values)
        lost, self._lag = self._lag + (at - last_at) * MAX_CLOCK_DRIFT, 0.0
        self._owed += lost
        gap = [math.nan]
        if self._owed >= MAX_LAG_S:
            # In whole ticks, like the intervals, so that a recording holds it exactly.
            gap.append(math.ceil(self._owed * TICKS_PER_S) / TICKS_PER_S)
            self._owed = 0.0
        return lost, np.array([*gap, *values])
