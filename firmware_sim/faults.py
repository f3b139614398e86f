"""What can go wrong between a patient and the host."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Faults:
    """Times are seconds into the source; spans are (start, length)."""

    drop: float = 0.0
    """The chance that a byte is lost."""
    flip: float = 0.0
    """The chance that a byte has one bit inverted."""
    lead_off: tuple[float, float] | None = None
    clock_error: float = 0.0
    """How fast the board's clock runs: 0.01 takes 1 % more samples."""
    reboot: float | None = None
    unplug: tuple[float, float] | None = None
    hold_up: tuple[float, float] | None = None
    """The link keeps the bytes back, and then delivers them all."""
    strict_baud: bool = False
    """A host that opens the pty at the wrong baud rate reads garbage."""

    def __post_init__(self) -> None:
        for name, chance in (("drop", self.drop), ("flip", self.flip)):
            if not 0 <= chance <= 1:
                raise ValueError(f"{name} is a chance a byte, from 0 to 1, not {chance:g}")
        if not abs(self.clock_error) <= 0.5:
            raise ValueError(
                f"the clock error is a fraction from -0.5 to 0.5, not {self.clock_error:g}"
            )
        spans = (*(self.lead_off or ()), *(self.unplug or ()), *(self.hold_up or ()))
        for time in (*spans, self.reboot or 0):
            if not 0 <= time < math.inf:
                raise ValueError(f"a fault's time must be 0 seconds or more, not {time:g}")


class Noise:
    """Drops and flips bytes: the same ones for a seed, however the stream is cut."""

    def __init__(self, faults: Faults, seed: int) -> None:
        self._faults = faults
        self._rng = np.random.default_rng([seed, 2])

    def damage(self, data: bytes) -> bytes:
        if not (self._faults.drop or self._faults.flip):
            return data
        drop, flip, bit = self._rng.random((len(data), 3)).T
        masks = ((flip < self._faults.flip) << (8 * bit).astype(int)).astype(np.uint8)
        return (np.frombuffer(data, np.uint8) ^ masks)[drop >= self._faults.drop].tobytes()

    def garbage(self, size: int) -> bytes:
        return self._rng.bytes(size)
