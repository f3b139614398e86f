"""The faults that a virtual board can inject, and the damage that they do to its bytes."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Faults:
    """The faults to inject. A time is in seconds into the source, and a pair is (start, length)."""

    drop: float = 0.0
    """The chance that a byte is lost."""
    flip: float = 0.0
    """The chance that a byte has one bit inverted."""
    lead_off: tuple[float, float] | None = None
    """An electrode of the first lead is off."""
    clock_error: float = 0.0
    """How fast the board's clock runs: 0.01 takes 1 % more samples."""
    reboot: float | None = None
    """The board resets at this time."""
    unplug: tuple[float, float] | None = None
    """The port disappears, and then returns under the same name."""
    hold_up: tuple[float, float] | None = None
    """The bytes are delayed, and then all delivered."""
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


class ByteErrors:
    """Drops bytes and flips bits. A seed gives the same errors however the stream is divided."""

    def __init__(self, faults: Faults, seed: int) -> None:
        self._faults = faults
        self._rng = np.random.default_rng([seed, 2])

    def damage(self, data: bytes) -> bytes:
        if not (self._faults.drop or self._faults.flip):
            return data
        drop_draws, flip_draws, bit_draws = self._rng.random((len(data), 3)).T
        is_kept = drop_draws >= self._faults.drop
        is_flipped = flip_draws < self._faults.flip
        masks = np.where(is_flipped, 1 << (8 * bit_draws).astype(int), 0).astype(np.uint8)
        return (np.frombuffer(data, np.uint8) ^ masks)[is_kept].tobytes()

    def garbage(self, size: int) -> bytes:
        """Random bytes, as a host at the wrong baud rate would read."""
        return self._rng.bytes(size)
