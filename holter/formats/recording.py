"""`Recording`, which the reader of every file format returns."""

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

from holter.formats.lead_names import LeadChoice
from holter.formats.messages import InputError, option
from holter.formats.wall_clock import WallClock

Block = NDArray[np.float64]
Reader = Callable[[int, int | None], Iterator[Block]]
"""Yields the samples from the first index to the second (None for the end) in blocks."""

# A block is 512 KiB: large enough to hide a reader's cost per call, small enough to stay in cache.
BLOCK_SAMPLES = 1 << 16
INTERVAL_FS = 1000.0  # Hz; the rate at which sample numbers count when there are only beat times
_MAX_SAMPLE_INDEX = 2.0**62  # keeps the index of a huge time within 64 bits
_MILLIVOLTS_PER_UNIT = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "v": 1e3}


@dataclass(frozen=True)
class Recording:
    """One to three leads of a recording, as `holter.read` returns it.

    Get the main lead from `signal` or `blocks`, and all that are used from `signals` or
    `lead_blocks`. Or pass the recording to `holter.analyze` or `holter.watch`. Most formats are
    read only then, so keep the file in place.

    Attributes
    ----------
    name : str
        The name of the file or record, without its folder and extension.
    fs : float
        The sampling rate in Hz. For RR intervals it is 1000.
    lead : str
        The name of the main lead.
    used : tuple of str
        The names of the leads that are used, with the main lead first.
    leads : tuple of str
        The names of all the file's signals. A lead number is an index into these.
    unit : str
        The unit of the samples, such as "mV". It is "adu" (analog-to-digital units) if the file
        gives no calibration, "px" for a picture without a grid, and "s" for RR intervals.
    length : int or None
        The number of samples, gaps included. It is None for RR intervals and serial captures.
    start_time : datetime.datetime or None
        The date and time of the first sample, without a time zone, if the file gives both.
    notes : tuple of str
        What was assumed or left out while reading, such as which column holds the ECG.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from sleepecg import get_toy_ecg
    >>> import holter
    >>> ecg, fs = get_toy_ecg()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/toy.npz", MLII=ecg, fs=fs)
    ...     recording = holter.read(f"{folder}/toy.npz")
    >>> recording.name, recording.lead, recording.fs
    ('toy', 'MLII', 360.0)
    >>> recording.length / recording.fs
    300.0
    """

    name: str
    fs: float
    lead: str
    unit: str
    length: int | None
    read: Reader = field(repr=False)
    """The format's reader of the main lead."""
    start_time: datetime | None = None
    files: tuple[Path, ...] = ()
    """Every file that the recording is read from."""
    notes: tuple[str, ...] = ()
    start_clock: time | None = None
    """The time of day at the start, for files that give no date."""
    intervals: bool = False
    """Whether the blocks hold RR intervals in seconds, and not samples."""
    first_beat: float = 0.0
    """The time in seconds at which the first RR interval begins."""
    annotation_fs: float | None = None
    """The rate in Hz at which the source's annotations count samples, where that is not `fs`."""
    pixels: Block | None = field(default=None, repr=False, compare=False)
    """For a picture, the x and y of each sample in it."""
    wall_clock: WallClock | None = field(default=None, repr=False)
    """For a recording that holter made, how its times map to the time of day."""
    symptoms: tuple[float, ...] = ()
    """The times in seconds at which the event button was pressed."""
    leads: tuple[str, ...] = ()
    lead_choice: LeadChoice | None = field(default=None, repr=False, compare=False)
    """What the signals' names say about the leads to use, if the format has a choice."""
    open_other: "Callable[[int], Recording | None] | None" = field(
        default=None, repr=False, compare=False
    )
    """Opens another lead from what has been read already. None means that it cannot."""
    is_table: bool = field(default=False, repr=False)
    """Whether it was read from a text file or spreadsheet, whose layout had to be inferred."""
    is_rate_stated: bool = field(default=False, repr=False)
    """Whether the file's header or time stamps state `fs`. Any other rate is checked."""
    has_one_rate: bool = field(default=False, repr=False)
    """Whether the file gives one rate for all its signals, even if their lengths differ."""
    other_leads: tuple[str, ...] = ()
    """The names of the leads that are used beside the main one."""
    channels: tuple[int, ...] = field(default=(0,), repr=False)
    """The numbers of the leads that are used."""
    other_units: tuple[str, ...] = field(default=(), repr=False)
    """Their units, if those may differ from `unit`."""
    read_leads: Reader | None = field(default=None, repr=False)
    """If there are other leads, the reader of blocks of shape (n, leads)."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "leads", self.leads or (self.lead,))

    def with_lead_choice(self, names: Sequence[str], choice: LeadChoice) -> Self:
        """Return a copy that lists all the file's signals, and those that may hold the ECG."""
        return replace(self, leads=tuple(names), channels=(choice.channel,), lead_choice=choice)

    @classmethod
    def of_intervals(
        cls, name: str, read: Callable[[], Iterator[Block]], lead: str = "RR", **fields: Any
    ) -> Self:
        """Make a recording of RR intervals in seconds. NaN is a gap of unknown length."""
        return cls(name, INTERVAL_FS, lead, "s", None, lambda *_: read(), intervals=True, **fields)

    @property
    def used(self) -> tuple[str, ...]:
        """The names of the leads that are used, with the main lead first."""
        return (self.lead, *self.other_leads)

    @property
    def millivolts(self) -> float | None:
        """Millivolts in one unit, or None if the signal is not calibrated."""
        return _MILLIVOLTS_PER_UNIT.get(self.unit.strip().lower())

    @property
    def lead_millivolts(self) -> tuple[float | None, ...]:
        """`millivolts` for each lead in `used`. A file may calibrate only some of its leads."""
        units = (self.unit, *self.other_units) if self.other_units else [self.unit] * len(self.used)
        return tuple(_MILLIVOLTS_PER_UNIT.get(unit.strip().lower()) for unit in units)

    @property
    def time_zero(self) -> int:
        """The sample at which a result's times begin. For beat times, it is the first beat."""
        return self.sample_at(self.first_beat) if self.intervals else 0

    def clock_at(self, seconds: float) -> str | None:
        """Return the local date and time, or the time of day, in ISO form; None if unknown."""
        if self.wall_clock:
            seconds = self.wall_clock.clock_offset_at(seconds)
        if self.start_time:
            with suppress(OverflowError):  # past the year 9999
                moment = self.start_time + timedelta(seconds=seconds)
                return moment.isoformat(timespec="milliseconds")
        if self.start_clock:
            moment = datetime.combine(datetime.min, self.start_clock) + timedelta(seconds=seconds)
            return moment.time().isoformat("milliseconds")
        return None

    def sample_at(self, seconds: float) -> int:
        """Return the index of the sample nearest to a time."""
        return round(min(seconds * self.fs, _MAX_SAMPLE_INDEX))

    def blocks(self, start: float = 0.0, duration: float | None = None) -> Iterator[Block]:
        """Read the main lead a block at a time, so that a long recording is never held whole.

        Parameters
        ----------
        start : float, optional
            Where to begin, in seconds from the first sample.
        duration : float, optional
            How many seconds to read. By default, all up to the end.

        Returns
        -------
        iterator of numpy.ndarray
            One-dimensional float64 arrays of consecutive samples in `unit`. Their lengths vary,
            and NaN is a missing sample. A recording of RR intervals gives, in seconds, the
            intervals that lie wholly within the span.

        Raises
        ------
        InputError
            If the span is empty or begins after the end. Also while iterating, if the file proves
            to be damaged.

        Examples
        --------
        >>> import tempfile
        >>> import numpy as np
        >>> from sleepecg import get_toy_ecg
        >>> import holter
        >>> ecg, fs = get_toy_ecg()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.savez(f"{folder}/toy.npz", MLII=ecg, fs=fs)
        ...     recording = holter.read(f"{folder}/toy.npz")
        ...     sum(len(block) for block in recording.blocks(start=60, duration=10))
        3600
        """
        _, blocks = self.excerpt(start, duration)
        return blocks

    def signal(self) -> Block:
        """Read the whole main lead into one array.

        A day at 250 Hz takes 173 MB. Use `blocks` to read a part, or to keep memory use fixed.

        Returns
        -------
        numpy.ndarray
            The samples in `unit`, as a one-dimensional float64 array. NaN is a missing sample. A
            recording of RR intervals gives the intervals in seconds.

        Raises
        ------
        InputError
            If the file proves to be damaged.

        Examples
        --------
        >>> import tempfile
        >>> import numpy as np
        >>> from sleepecg import get_toy_ecg
        >>> import holter
        >>> ecg, fs = get_toy_ecg()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.savez(f"{folder}/toy.npz", MLII=ecg, fs=fs)
        ...     samples = holter.read(f"{folder}/toy.npz").signal()
        >>> samples.shape
        (108000,)
        >>> np.array_equal(samples, ecg)
        True
        """
        return np.concatenate([np.empty(0), *self.blocks()])

    def lead_blocks(self, start: float = 0.0, duration: float | None = None) -> Iterator[Block]:
        """Read all the leads in `used` a block at a time.

        Parameters
        ----------
        start, duration : float, optional
            As for `blocks`.

        Returns
        -------
        iterator of numpy.ndarray
            Arrays of shape (n, leads). Every calibrated lead is in `unit`, if the main one is.

        Examples
        --------
        >>> import numpy, holter
        >>> from sleepecg import get_toy_ecg
        >>> numpy.save("ecg.npy", get_toy_ecg()[0])
        >>> next(holter.read("ecg.npy", fs=360).lead_blocks(duration=10)).shape
        (3600, 1)
        """
        _, blocks = self.excerpt(start, duration, every_lead=True)
        return (block.reshape(-1, len(self.used)) for block in blocks)

    def signals(self) -> Block:
        """Read the whole of all the leads in `used` into one array.

        Returns
        -------
        numpy.ndarray
            Of shape (n, leads). The first column is `signal()`.

        Examples
        --------
        >>> import numpy, holter
        >>> from sleepecg import get_toy_ecg
        >>> ecg, fs = get_toy_ecg()
        >>> numpy.savez("two.npz", II=ecg, V1=numpy.gradient(ecg), fs=fs)
        >>> recording = holter.read("two.npz")
        >>> recording.used, recording.signals().shape
        (('II', 'V1'), (108000, 2))
        """
        return np.concatenate([np.empty((0, len(self.used))), *self.lead_blocks()])

    def excerpt(
        self, start: float = 0.0, duration: float | None = None, *, every_lead: bool = False
    ) -> tuple[int, Iterator[Block]]:
        """Return the index of the sample at which `blocks` begins, and those blocks.

        With `every_lead` they are what a monitor takes: 1-D for one lead, or else (n, leads).
        """
        if not 0 <= start < math.inf:
            raise InputError(f"the start must be 0 seconds or more, not {start:g}")
        if duration is not None and not duration > 0:
            raise InputError(f"the duration must be more than 0 seconds, not {duration:g}")
        if self.intervals:
            return self._interval_excerpt(start, duration)
        first = self.sample_at(start)
        stop = None if duration is None else first + self.sample_at(duration)
        if self.length is not None:
            if self.length == 0:
                raise InputError(
                    f"{self.name} is too short to give one sample at {self.fs:g} Hz; "
                    "check the file and its sampling rate"
                )
            if first >= self.length:
                raise InputError(
                    f"{self.name} lasts {self.length / self.fs:g} s, so it cannot start at "
                    f"{start:g} s; choose an earlier {option('start')}"
                )
            stop = self.length if stop is None else min(stop, self.length)
        read = self.read_leads if every_lead and self.read_leads else self.read
        return first, read(first, stop)

    def _interval_excerpt(
        self, start: float, duration: float | None
    ) -> tuple[int, Iterator[Block]]:
        timed_blocks = self._intervals_between(start, start + (duration or math.inf))
        first_time, first_block = next(timed_blocks, (0.0, None))
        if first_block is None:
            span = {"start": start, "duration": duration}
            given = " and ".join(option(name) for name, value in span.items() if value)
            if not given:
                raise InputError(f"{self.name} has no RR interval; check the input")
            raise InputError(f"{self.name} has no RR interval there; check {given}")
        later_blocks = (block for _, block in timed_blocks)
        return self.sample_at(first_time), chain([first_block], later_blocks)

    def _intervals_between(self, start: float, end: float) -> Iterator[tuple[float, Block]]:
        """Yield blocks of the intervals within a span, each with the time at which it begins."""
        last_beat = self.first_beat
        for block in self.read(0, None):
            beat_times = last_beat + np.append(0, np.nancumsum(block))
            inside = np.flatnonzero((beat_times[:-1] >= start) & (beat_times[1:] <= end))
            if len(inside):
                yield beat_times[inside[0]], block[inside]
            last_beat = beat_times[-1]
            if last_beat > end:
                return
