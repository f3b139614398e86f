"""Finds the unit, the sample rate and the gaps in the time column of a text board."""

from itertools import pairwise
from statistics import fmean, median

from holter.devices.decoder import Sample

TICK_RATES = (1.0, 1e3, 1e6)  # ticks a second: the column is in s, ms or µs
# The sample rates that are plausible. They span a factor of 1000, so only one unit can fit.
MIN_TIMESTAMP_FS = 20
MAX_TIMESTAMP_FS = 20_000
MAX_GAP_SAMPLES = 150_000  # a longer jump means that the board's clock was set
MAX_JITTER_PERIODS = 0.75  # a timestamp that is further from its expected value is a jump
STEPS_TO_UPDATE_PERIOD = 16  # until then, the first estimate of the period is used
STEPS_TO_REPORT_RATE = 250  # timestamps in whole ms need this many to give the rate to 0.4 %
# The expected time follows this share of each error, so that one wrong digit moves it little.
PHASE_CORRECTION = 0.25


def steady_step(timestamps: list[float]) -> float | None:
    """The mean step of a column that rises steadily, or None. One wrong timestamp is allowed."""
    steps = [after - before for before, after in pairwise(timestamps)]
    typical = median(steps)
    steady = [step for step in steps if typical > 0 and 0.5 <= step / typical <= 2]
    return fmean(steady) if len(steady) >= len(steps) - 2 else None


def ticks_per_second(step: float, name: str) -> float | None:
    """The unit that gives a plausible sample rate. None if the column may just count lines."""
    if step == 1 and "ms" not in name and "milli" not in name:
        return None
    for tick_rate in TICK_RATES:
        if MIN_TIMESTAMP_FS <= tick_rate / step < MAX_TIMESTAMP_FS:
            return tick_rate
    return None


class Timeline:
    """Compares each timestamp with its expected value, to measure the rate and find lost lines.

    A line whose timestamp jumps is held. If the next line has jumped by the same amount, lines
    were lost. If not, the timestamp was damaged.
    """

    def __init__(self, step: float, tick_rate: float | None) -> None:
        self._period = step  # in ticks
        self._tick_rate = tick_rate
        # The sum and the number of the steps that were not jumps.
        self._total_ticks = 0.0
        self._steps = 0
        self.restart()

    def restart(self) -> None:
        """Accept any value for the next timestamp. The period is kept."""
        self._expected: float | None = None
        self._previous: float | None = None
        self._held: tuple[float, Sample] | None = None  # its error in periods, and its value

    @property
    def fs(self) -> float | None:
        """The sample rate, once enough steps or a whole second have been measured."""
        if self._tick_rate is None:
            return None
        if self._steps < STEPS_TO_REPORT_RATE and self._total_ticks < self._tick_rate:
            return None
        return self._tick_rate / self._period

    def add(self, timestamp: float | None, value: Sample) -> list[tuple[int, Sample]]:
        """Take a line. Return the values that are ready, each with the samples lost before it."""
        if self._expected is None:
            self._expected = timestamp
        if self._expected is None:
            return [(0, value)]
        error = 0.0 if timestamp is None else (timestamp - self._expected) / self._period

        ready = []
        if self._held:
            held_error, held_value = self._held
            self._held = None
            lost = 0
            jump_is_confirmed = abs(error) > MAX_JITTER_PERIODS and abs(error - held_error) < 1
            if timestamp is not None and jump_is_confirmed:
                if 0 < error < MAX_GAP_SAMPLES:
                    lost = round((error + held_error) / 2)
                self._expected = timestamp
                error = 0.0
            ready.append((lost, held_value))

        if abs(error) > MAX_JITTER_PERIODS:
            self._held = (error, value)
            self._previous = None
            self._expected += self._period
            return ready
        self._update_period(timestamp)
        self._expected += self._period * (1 + PHASE_CORRECTION * error)
        return [*ready, (0, value)]

    def _update_period(self, timestamp: float | None) -> None:
        if timestamp is not None and self._previous is not None and timestamp > self._previous:
            self._total_ticks += timestamp - self._previous
            self._steps += 1
            if self._steps >= STEPS_TO_UPDATE_PERIOD:
                self._period = self._total_ticks / self._steps
        self._previous = timestamp
