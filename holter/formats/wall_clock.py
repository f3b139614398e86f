"""Converts between recording time (sample number over rate) and the time of day.

The two drift apart because a board's sample clock is not exact. The time of day can also jump, as
when summer time begins.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class WallClock:
    """The clock marks of one recording. Each array has one value a mark, in seconds."""

    recording_times: Floats
    elapsed: Floats
    """The true time since the start."""
    utc_offset_changes: Floats
    """How far the local clock has been put forward since the start."""

    def clock_offset_at(self, time: float) -> float:
        """Return the seconds to add to the start's time of day, for a recording time."""
        last_mark = max(0, int(np.searchsorted(self.recording_times, time, "right")) - 1)
        elapsed = _interpolate(time, self.recording_times, self.elapsed)
        return elapsed + float(self.utc_offset_changes[last_mark])

    def recording_time_at(self, elapsed: float) -> float:
        """Return the recording time at which `elapsed` true seconds have passed."""
        return _interpolate(elapsed, self.elapsed, self.recording_times)


def _interpolate(value: float, source: Floats, target: Floats) -> float:
    """Interpolate between the marks. Outside them, both clocks are taken to run at one speed."""
    clamped = min(max(value, source[0]), source[-1])
    return float(np.interp(clamped, source, target) + value - clamped)
