"""Decides, after a time with no samples, how many were lost and where the gap belongs.

The samples of a silence may be lost, or only delayed in a buffer. That shows when samples arrive
again. The lag is the time since the silence began, less the length of the signal since then:

1. While the lag shrinks, a backlog is being delivered. Its samples are held.
2. If the lag falls to nearly 0, nothing was lost.
3. If the lag stops shrinking before that, what remains of it is the gap. The gap goes after the
   backlog, because a full buffer keeps its oldest bytes and drops the newest.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from holter.formats.recording import BLOCK_SAMPLES, Block

MAX_ON_TIME_LAG_S = 0.25  # a smaller lag is normal delay, and not a gap
# A backlog is being delivered while the lag shrinks at this rate or faster, over this window.
MIN_CATCH_UP_RATE = 0.08  # seconds of lag a second
CATCH_UP_WINDOW_S = 0.6
# Samples that have been held this long are part of the backlog, so they need not wait for its end.
MAX_BACKLOG_HOLD_S = 3 * CATCH_UP_WINDOW_S


class Silence:
    """One silence of a board, from its last sample until the signal is on time again.

    All times are seconds on the clock `timekeeping.now`.
    """

    def __init__(self, started_at: float, fs: float, leads: int = 1) -> None:
        self.started_at = started_at
        self.output_samples = 0  # yielded since the silence began, including the missing ones
        self.missing_samples = 0
        self._fs = fs
        self._sample_shape = () if leads == 1 else (leads,)
        self._held: deque[tuple[float, Block]] = deque()  # each block, after its arrival time
        self._held_samples = 0
        self._lags: deque[tuple[float, float]] = deque()  # recent arrival times, and the lag then

    @property
    def holds_samples(self) -> bool:
        return bool(self._held)

    def hold(self, counts: Block, at: float) -> None:
        """Keep samples that arrived at the time `at`, until their position is known."""
        self._held.append((at, counts))
        self._held_samples += len(counts)
        self._lags.append((at, self._lag(at)))
        while len(self._lags) > 1 and self._lags[1][0] <= at - CATCH_UP_WINDOW_S:
            self._lags.popleft()

    @property
    def backlog_has_ended(self) -> bool:
        """Whether the lag has gone or stopped shrinking, as of the latest call to `hold`."""
        first_time, first_lag = self._lags[0]
        last_time, last_lag = self._lags[-1]
        if last_lag < MAX_ON_TIME_LAG_S:
            return True
        elapsed = last_time - first_time
        return elapsed >= CATCH_UP_WINDOW_S and first_lag - last_lag < MIN_CATCH_UP_RATE * elapsed

    def release(self, arrived_before: float = math.inf) -> Iterator[Block]:
        """Yield held samples as delayed ones, with no gap before them."""
        while self._held and self._held[0][0] < arrived_before:
            _, counts = self._held.popleft()
            self.output_samples += len(counts)
            self._held_samples -= len(counts)
            yield counts
        if not self._held:
            self._lags.clear()

    def fill_gap(self, until: float) -> Iterator[Block]:
        """Yield NaN for each sample that was due before the time `until` and has not arrived."""
        missing = round(self._lag(until) * self._fs)
        for first in range(0, missing, BLOCK_SAMPLES):
            count = min(missing - first, BLOCK_SAMPLES)
            self.output_samples += count
            self.missing_samples += count
            yield np.full((count, *self._sample_shape), np.nan)

    def finish(self) -> Iterator[Block]:
        """Yield the held samples, with the gap, if there is one, at its position among them."""
        first_time, _ = self._held[0]
        last_time, _ = self._held[-1]
        counts = np.concatenate([block for _, block in self._held])
        # The backlog is the samples beyond those that the board took while these were arriving.
        backlog = len(counts) - round((last_time - first_time) * self._fs)
        gap_index = backlog if backlog > MAX_ON_TIME_LAG_S * self._fs else 0
        # The decoder puts NaN where the board's counter jumps. That is more exact than timing.
        jumps = np.flatnonzero(np.isnan(counts).reshape(len(counts), -1).all(axis=1))
        if len(jumps):
            gap_index = jumps[np.abs(jumps - gap_index).argmin()]
        yield counts[:gap_index]
        if self._lag(last_time) >= MAX_ON_TIME_LAG_S:
            yield from self.fill_gap(last_time)
        yield counts[gap_index:]

    def _lag(self, at: float) -> float:
        return at - self.started_at - (self.output_samples + self._held_samples) / self._fs
