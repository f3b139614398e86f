"""What every file format is read into: one lead, available in blocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float64]

# Large enough to hide a reader's cost per call, small enough (2 MiB) to keep memory flat.
BLOCK_SAMPLES = 1 << 18


class InputError(Exception):
    """Input that cannot be used. The message is one line, ready to show to the user."""


@dataclass(frozen=True)
class Recording:
    """One lead of a recording. Samples are read only as `blocks` is consumed."""

    name: str
    fs: float
    lead: str
    unit: str
    length: int | None
    """Samples in the lead, or None when the file does not say."""
    read: Callable[[int, int | None], Iterator[Block]] = field(repr=False)
    """The format's reader: yields samples first to stop (None for the end) in blocks."""
    start_time: datetime | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    """Lines to tell the user, such as a choice made on their behalf."""

    def sample_at(self, seconds: float) -> int:
        """The index of the sample nearest to a time."""
        return round(min(seconds * self.fs, 2.0**62))

    def blocks(self, start: float = 0.0, duration: float | None = None) -> Iterator[Block]:
        """Yield `duration` seconds from `start`, or up to the end. NaN is a missing sample."""
        if not 0 <= start < math.inf:
            raise InputError(f"the start must be 0 seconds or more, not {start:g}")
        if duration is not None and not duration > 0:
            raise InputError(f"the duration must be more than 0 seconds, not {duration:g}")
        first = self.sample_at(start)
        stop = None if duration is None else first + self.sample_at(duration)
        if self.length is not None:
            if first >= self.length:
                raise InputError(
                    f"{self.name} lasts {self.length / self.fs:g} s, so it cannot start at "
                    f"{start:g} s; choose an earlier --start"
                )
            stop = self.length if stop is None else min(stop, self.length)
        return self.read(first, stop)
