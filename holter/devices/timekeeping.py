"""Sets a board's samples against this computer's clock: what is late, what is lost, and when."""

import math
import sys
import time
from collections import deque
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from holter.formats.recording import BLOCK_SAMPLES, Block

FAR_OFF = 1.9  # times the rate: no real clock, but a sped-up simulator
ON_TIME_S = 0.25
# A backlog is being delivered while, over this long, the signal gains this share on the clock.
WATCH_S, GAINING = 0.6, 0.08
SURELY_LATE_S = (
    3 * WATCH_S
)  # the part of a backlog that came so long ago need not wait for the rest
MARK_EVERY_S = 10.0
# The measured rate may be off by so many seconds over the time measured, within these shares.
JITTER_S, LEAST_DRIFT, MOST_DRIFT = 0.3, 0.005, 0.02
SETTLE_S, SHORTEST_MEASURE_S = 1.0, 4.0


def now() -> float:
    """Seconds on a clock that also runs while the computer sleeps."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Silence:
    """A time without samples. They may be lost, or only held up: that shows once they come again.

    Late samples come faster than the board takes them. The time that is still owed when they stop
    doing so is a gap, and lies behind them, since a full buffer keeps its oldest bytes.
    """

    def __init__(self, since: float, fs: float) -> None:
        self.since, self._fs = since, fs
        self.given = self.filled = 0  # samples handed on; and those of them that are missing
        self._held: deque[tuple[float, Block]] = deque()
        self._held_count = 0
        self._lags: deque[tuple[float, float]] = deque()  # of each arrival: its time, and the lag

    @property
    def broken(self) -> bool:
        return bool(self._held)

    def lag(self, at: float) -> float:
        return at - self.since - (self.given + self._held_count) / self._fs

    def fill(self, until: float) -> Iterator[Block]:
        """Give up the signal before `until` for lost."""
        owed = round(self.lag(until) * self._fs)
        for first in range(0, owed, BLOCK_SAMPLES):
            count = min(owed - first, BLOCK_SAMPLES)
            self.given, self.filled = self.given + count, self.filled + count
            yield np.full(count, np.nan)

    def take(self, counts: Block, at: float) -> bool:
        """Hold samples that have come. Return whether their place is now known."""
        self._held.append((at, counts))
        self._held_count += len(counts)
        self._lags.append((at, self.lag(at)))
        while len(self._lags) > 1 and self._lags[1][0] <= at - WATCH_S:
            self._lags.popleft()
        then, lag_then = self._lags[0]
        steady = at - then >= WATCH_S and lag_then - self.lag(at) < GAINING * (at - then)
        return steady or self.lag(at) < ON_TIME_S

    def release(self, before: float = math.inf) -> Iterator[Block]:
        """Hand on, as late and with no gap, what came before then."""
        while self._held and self._held[0][0] < before:
            counts = self._held.popleft()[1]
            self.given, self._held_count = self.given + len(counts), self._held_count - len(counts)
            yield counts
        if not self._held:
            self._lags.clear()

    def close(self) -> Iterator[Block]:
        """The samples held, with the gap in its place among them."""
        first, last = self._held[0][0], self._held[-1][0]
        counts = np.concatenate([counts for _, counts in self._held])
        late = len(counts) - round((last - first) * self._fs)
        place = late if late > ON_TIME_S * self._fs else 0
        if len(jumps := np.flatnonzero(np.isnan(counts))):  # the board's counter knows better
            place = jumps[np.abs(jumps - place).argmin()]
        yield counts[:place]
        if self.lag(last) >= ON_TIME_S:
            yield from self.fill(last)
        yield counts[place:]


class Timekeeper:
    """Follows the arrivals: for marks of the time of day, and for the board's true rate."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._mark_due = 0.0
        self._promptest: tuple[float, int, float] | None = None  # its lag, count and time of day
        self._settled_at = now() + SETTLE_S
        self._from: tuple[float, int] | None = None
        self.drifting_rate: float | None = None

    def restart(self, at: float) -> None:
        """No rate is measured across a gap or a hold-up."""
        self._settled_at, self._from = at + SETTLE_S, None
        self._mark_due = min(self._mark_due, self._settled_at)

    def arrive(self, count: int, at: float) -> tuple[int, datetime] | None:
        """`count` samples had come by `at`. Now and then, return a mark: the least delayed."""
        if at < self._settled_at or self._from is None:
            self._from = at, count
        elif (span := at - self._from[0]) > SHORTEST_MEASURE_S:
            rate = (count - self._from[1]) / span
            allowed = min(max(JITTER_S / span, LEAST_DRIFT), MOST_DRIFT)
            self.drifting_rate = rate if abs(rate / self._fs - 1) > allowed else None
        arrival = at - count / self._fs, count, time.time() - (now() - at)
        self._promptest = min(arrival, self._promptest or arrival)
        if at < self._mark_due:
            return None
        self._mark_due = at + MARK_EVERY_S
        return self.take_mark()

    def take_mark(self) -> tuple[int, datetime] | None:
        promptest, self._promptest = self._promptest, None
        return promptest and (promptest[1], datetime.fromtimestamp(promptest[2]).astimezone())
