"""A column of timestamps: its unit, its rate, and the gaps that it really shows."""

from itertools import pairwise
from statistics import fmean, median

LONGEST_GAP = 150_000  # samples; a longer jump is a clock being set
STEPS_FOR_RATE = 250  # stamps in whole milliseconds need this many to give the rate to 0.4 %
TOLERANCE = 0.75  # of a period


def steady_step(stamps: list[float]) -> float | None:
    """The step of a column that rises like a clock, allowing for one bad stamp."""
    steps = [after - before for before, after in pairwise(stamps)]
    usual = median(steps)
    steady = [step for step in steps if usual > 0 and 0.5 <= step / usual <= 2]
    return fmean(steady) if len(steady) >= len(steps) - 2 else None


def ticks_per_second(step: float, name: str) -> float | None:
    """Only one unit gives a rate fit for an ECG. None for what may be a mere line count."""
    if step == 1 and "ms" not in name and "milli" not in name:
        return None
    return next((unit for unit in (1.0, 1e3, 1e6) if 20 <= unit / step < 20_000), None)


class Timeline:
    """Follows the stamps. A line that jumps is held until the next one confirms or denies it."""

    def __init__(self, step: float, unit: float | None) -> None:
        self._period, self._unit = step, unit
        self._span, self._steps = 0.0, 0
        self.restart()

    def restart(self) -> None:
        self._due: float | None = None
        self._previous: float | None = None
        self._held: tuple[float, float] | None = None  # how late it was, and its value

    @property
    def fs(self) -> float | None:
        if self._unit is None or (self._steps < STEPS_FOR_RATE and self._span < self._unit):
            return None
        return self._unit / self._period

    def place(self, stamp: float | None, value: float) -> list[tuple[int, float]]:
        """The values now settled, each with the number of samples lost before it."""
        settled = []
        if self._due is None:
            self._due = stamp
        if self._due is None:
            return [(0, value)]
        late = 0.0 if stamp is None else (stamp - self._due) / self._period
        if self._held:
            (was_late, held), self._held, lost = self._held, None, 0
            if stamp is not None and abs(late) > TOLERANCE and abs(late - was_late) < 1:
                lost = round((late + was_late) / 2) if 0 < late < LONGEST_GAP else 0
                self._due, late = stamp, 0.0
            settled.append((lost, held))
        if abs(late) > TOLERANCE:
            self._held, self._previous = (late, value), None
            self._due += self._period
            return settled
        if stamp is not None and self._previous is not None and stamp > self._previous:
            self._span += stamp - self._previous
            self._steps += 1
            if self._steps >= 16:
                self._period = self._span / self._steps
        self._previous = stamp
        # Following only part of the error keeps one wrong digit from moving the clock.
        self._due += self._period * (1 + late / 4)
        return [*settled, (0, value)]
