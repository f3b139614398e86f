"""A monitor's options, checked once and with messages fit to show a user."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from .moments import MOST_BEATS
from .rhythm import DETECTORS

LOWEST_FS, HIGHEST_FS = 50.0, 4096.0
FEWEST_BEATS = 5
RR_WINDOW, MOMENT_WINDOW = 8, 5
SHORTEST_BEAT_S, LONGEST_BEAT_S = 0.05, 1.0
DEFAULT_DETECTOR = "fused"


def check_range(name: str, value: object, low: float, high: float, unit: str) -> float:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        allowed = f"{low:g} {unit} or more" if high == math.inf else f"{low:g} to {high:g} {unit}"
        shown = f"{float(value):g}" if isinstance(value, Real) else repr(value)
        raise ValueError(f"{name} is {shown}, but must be {allowed.strip()}")
    return float(value)


@dataclass(frozen=True)
class Options:
    detector: str
    window: int | None
    before: float
    after: float
    min_episode: float
    threshold: float

    def __post_init__(self) -> None:
        if self.detector not in DETECTORS:
            raise ValueError(f"unknown detector {self.detector!r}: use {', '.join(DETECTORS)}")
        if self.window is not None:
            check_range("window", self.window, FEWEST_BEATS, MOST_BEATS, "beats")
            if not isinstance(self.window, Integral):
                raise ValueError(f"window is {self.window}, but must be a whole number of beats")
        check_range("before", self.before, 0, LONGEST_BEAT_S, "s")
        check_range("after", self.after, 0, LONGEST_BEAT_S, "s")
        length = round(self.before + self.after, 9)
        check_range("before + after", length, SHORTEST_BEAT_S, LONGEST_BEAT_S, "s")
        check_range("the minimum episode length", self.min_episode, 0, math.inf, "s")
        check_range("the threshold", self.threshold, 0.01, 0.99, "")
