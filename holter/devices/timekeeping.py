"""Compares a board's sample count with this computer's clock.

That gives clock marks, which tie a sample to the time of day, and shows if the board's true rate
has drifted from the rate in use.
"""

import sys
import time
from datetime import datetime
from typing import NamedTuple

# Samples that arrive at this many times the board's rate come from a sped-up simulator.
SIMULATOR_RATE_RATIO = 1.9
CLOCK_MARK_INTERVAL_S = 10.0
RATE_SETTLING_S = 1.0  # after the start or a silence, before the rate is measured
MIN_RATE_MEASUREMENT_S = 4.0
# The rate has drifted if it is off by more than this jitter divided by the time measured. That
# share is kept between the two limits below.
ARRIVAL_JITTER_S = 0.3
MIN_DRIFT_TOLERANCE = 0.005
MAX_DRIFT_TOLERANCE = 0.02

ClockMark = tuple[int, datetime]  # a sample count, and the time of day at which it was reached


def now() -> float:
    """Seconds on a monotonic clock that also runs while the computer sleeps."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class _Arrival(NamedTuple):
    delay: float  # seconds, plus an offset that is the same for all arrivals
    sample_count: int
    unix_time: float


class ClockTracker:
    """Takes the arrival time of each block, and gives clock marks and the drifted rate.

    Each mark is made from the least delayed arrival since the mark before it, because that arrival
    is the closest to the time at which the board took the sample.
    """

    def __init__(self, fs: float) -> None:
        self.drifted_rate: float | None = None  # the measured rate in Hz, while it is not `fs`
        self._fs = fs
        self._next_mark_at = 0.0
        self._least_delayed: _Arrival | None = None
        self._settled_at = now() + RATE_SETTLING_S
        self._measured_from: tuple[float, int] | None = None  # a time, and the sample count then

    def restart(self, at: float) -> None:
        """Begin a new measurement after a silence, and make the next mark soon."""
        self._settled_at = at + RATE_SETTLING_S
        self._measured_from = None
        self._next_mark_at = min(self._next_mark_at, self._settled_at)

    def add_arrival(self, count: int, at: float) -> ClockMark | None:
        """Record that `count` samples had arrived by the time `at`. Return a mark if one is due."""
        self._measure_rate(count, at)
        arrival = _Arrival(at - count / self._fs, count, time.time() - (now() - at))
        if self._least_delayed is None or arrival < self._least_delayed:
            self._least_delayed = arrival
        if at < self._next_mark_at:
            return None
        self._next_mark_at = at + CLOCK_MARK_INTERVAL_S
        return self.pop_mark()

    def pop_mark(self) -> ClockMark | None:
        """Make a mark now. None if nothing has arrived since the last one."""
        arrival, self._least_delayed = self._least_delayed, None
        if arrival is None:
            return None
        return arrival.sample_count, datetime.fromtimestamp(arrival.unix_time).astimezone()

    def _measure_rate(self, count: int, at: float) -> None:
        if at < self._settled_at or self._measured_from is None:
            self._measured_from = at, count
            return
        start_time, start_count = self._measured_from
        elapsed = at - start_time
        if elapsed > MIN_RATE_MEASUREMENT_S:
            rate = (count - start_count) / elapsed
            tolerance = max(ARRIVAL_JITTER_S / elapsed, MIN_DRIFT_TOLERANCE)
            tolerance = min(tolerance, MAX_DRIFT_TOLERANCE)
            self.drifted_rate = rate if abs(rate / self._fs - 1) > tolerance else None
