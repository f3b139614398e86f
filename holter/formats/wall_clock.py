"""How a recording's own seconds, by its board's clock, map onto those of the wall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class WallClock:
    """At each of `times`: the seconds that had `passed` since the start, and how far the local
    clock had been `shifted` since, as by summer time.
    """

    times: Floats
    passed: Floats
    shifted: Floats

    def shown(self, time: float) -> float:
        """The seconds to add to the start's time of day."""
        shift = self.shifted[max(0, int(np.searchsorted(self.times, time, "right")) - 1)]
        return _carry(time, self.times, self.passed) + float(shift)

    def time_when(self, passed: float) -> float:
        return _carry(passed, self.passed, self.times)


def _carry(value: float, source: Floats, target: Floats) -> float:
    """Beyond the marks, a second is a second."""
    within = min(max(value, source[0]), source[-1])
    return float(np.interp(within, source, target) + value - within)
