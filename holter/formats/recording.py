"""What every file format is read into: one lead, available in blocks."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from holter.formats.messages import InputError
from holter.formats.wall_clock import WallClock

Block = NDArray[np.float64]

# Large enough to hide a reader's cost per call, small enough (2 MiB) to keep memory flat.
BLOCK_SAMPLES = 1 << 18
INTERVAL_FS = 1000.0
_MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "v": 1e3}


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
    start_clock: time | None = None
    """The time of day at the start, for files that give no date."""
    intervals: bool = False
    """Whether the blocks hold RR intervals in seconds, the first from `first_beat`."""
    first_beat: float = 0.0
    annotation_fs: float | None = None
    pixels: Block | None = field(default=None, repr=False, compare=False)
    """For a picture, the x and y in it of each sample."""
    wall_clock: WallClock | None = field(default=None, repr=False)
    symptoms: tuple[float, ...] = ()
    """When the event button was pressed."""
    leads: tuple[str, ...] = ()
    """The names of all the file's signals, in the order that `lead` counts them."""
    rivals: tuple[int, ...] = field(default=(), repr=False)
    """If the lead was chosen for the user, the others that may hold the ECG."""
    named: bool = field(default=True, repr=False)
    is_table: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "leads", self.leads or (self.lead,))

    def among(self, names: Sequence[str], choice: Any) -> Self:
        return replace(self, leads=tuple(names), rivals=choice.rivals, named=choice.named)

    @classmethod
    def of_intervals(
        cls, name: str, read: Callable[[], Iterator[Block]], lead: str = "RR", **rest: Any
    ) -> Self:
        """A recording of beat times only. NaN is a gap of unknown length."""
        return cls(name, INTERVAL_FS, lead, "s", None, lambda *_: read(), intervals=True, **rest)

    @property
    def millivolts(self) -> float | None:
        """Millivolts in one unit, or None if the signal is not calibrated."""
        return _MILLIVOLTS.get(self.unit.strip().lower())

    def clock_at(self, seconds: float) -> str | None:
        """The local date and time, or time of day, in ISO form; None if the start is unknown."""
        if self.wall_clock:
            seconds = self.wall_clock.shown(seconds)
        if self.start_time:
            with suppress(OverflowError):  # past the year 9999
                moment = self.start_time + timedelta(seconds=seconds)
                return moment.isoformat(timespec="milliseconds")
        if self.start_clock:
            moment = datetime.combine(datetime.min, self.start_clock) + timedelta(seconds=seconds)
            return moment.time().isoformat("milliseconds")
        return None

    def sample_at(self, seconds: float) -> int:
        """The index of the sample nearest to a time."""
        return round(min(seconds * self.fs, 2.0**62))

    def blocks(self, start: float = 0.0, duration: float | None = None) -> Iterator[Block]:
        """Yield `duration` seconds from `start`, or up to the end. NaN is a missing sample."""
        return self.excerpt(start, duration)[1]

    def signal(self) -> Block:
        """All the samples, or intervals, in one array."""
        return np.concatenate([np.empty(0), *self.blocks()])

    def excerpt(
        self, start: float = 0.0, duration: float | None = None
    ) -> tuple[int, Iterator[Block]]:
        """The same blocks, and the sample at which they begin."""
        if not 0 <= start < math.inf:
            raise InputError(f"the start must be 0 seconds or more, not {start:g}")
        if duration is not None and not duration > 0:
            raise InputError(f"the duration must be more than 0 seconds, not {duration:g}")
        if self.intervals:
            return self._interval_excerpt(start, start + (duration or math.inf))
        first = self.sample_at(start)
        stop = None if duration is None else first + self.sample_at(duration)
        if self.length is not None:
            if first >= self.length:
                raise InputError(
                    f"{self.name} lasts {self.length / self.fs:g} s, so it cannot start at "
                    f"{start:g} s; choose an earlier --start"
                )
            stop = self.length if stop is None else min(stop, self.length)
        return first, self.read(first, stop)

    def _interval_excerpt(self, start: float, end: float) -> tuple[int, Iterator[Block]]:
        def timed() -> Iterator[tuple[float, Block]]:
            now = self.first_beat
            for block in self.read(0, None):
                edges = now + np.append(0, np.nancumsum(block))
                kept = np.flatnonzero((edges[:-1] >= start) & (edges[1:] <= end))
                if len(kept):
                    yield edges[kept[0]], block[kept]
                if (now := edges[-1]) > end:
                    return

        pieces = timed()
        began, first = next(pieces, (0.0, None))
        if first is None:
            raise InputError(f"{self.name} has no RR interval there; check --start and --duration")
        return self.sample_at(began), chain([first], (block for _, block in pieces))
