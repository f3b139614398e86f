"""The time column: its unit, the start, the mean rate and the gaps."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

import numpy as np

from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block
from holter.formats.text.blocks import Batch, Spool
from holter.formats.text.cells import CLOCK, DAY, clock_seconds
from holter.formats.text.header import time_unit
from holter.formats.text.layout import Table

MAX_GAP = DAY
MAX_GAPS = 100_000
MAX_MISSING = 7 * DAY
_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns", 60.0: "min"}
_UNIX_RANGE = (9e8, 4.2e9)  # 1998 to 2103
_BURST_STEP = 5e-4  # seconds
_NEIGHBOURS = 64  # stamps on each side that must confirm a jump


@dataclass
class Timing:
    fs: float
    gaps: list[tuple[int, int]]
    """The row that follows each gap, and the number of samples missing."""
    reason: str


class TimeColumn:
    """Collects each distinct stamp with the row where it first appears."""

    def __init__(self, table: Table, column: int) -> None:
        self.table, self.column = table, column
        self.start: datetime | None = None
        self.start_clock: time | None = None
        self._rows, self._times = Spool(), Spool()
        self._count = 0
        self._origin = self._last = math.nan
        self._wrap = self._wrapped = 0.0
        self._clock = table.is_clock(column)
        self._day_first = True
        self.unit: float | None = 1.0
        self._kind = "clock time"
        if self._clock:
            self._inspect_clock()
        else:
            self._inspect_numbers()

    def _inspect_clock(self) -> None:
        match = next(filter(None, map(CLOCK.fullmatch, self.table.sample[self.column])))
        if not match[1]:
            self._wrap = DAY if match[4] else 3600
            if match[4] and (seconds := clock_seconds(match[0])):  # from zero, it is elapsed time
                self.start_clock = (datetime.min + timedelta(seconds=seconds)).time()
            return
        readings = [clock_seconds(match[0], order) for order in (True, False)]
        self._day_first = readings[0] is not None
        possible = {seconds for seconds in readings if seconds is not None}
        if len(possible) == 1 or (possible and f"{match[1]}.{match[2]}." in match[0]):
            seconds = readings[0] if readings[0] is not None else possible.pop()
            self.start = datetime(1970, 1, 1) + timedelta(seconds=min(seconds, 2.5e11))
        else:
            self._kind += "; no start date, as day and month cannot be told apart"
            if possible:
                self.start_clock = (datetime.min + timedelta(seconds=possible.pop() % DAY)).time()

    def _inspect_numbers(self) -> None:
        values = self.table.numbers(self.column)
        self.unit = time_unit(self.table.names[self.column])
        for unit in [self.unit] if self.unit else list(_UNITS)[:4]:
            if _UNIX_RANGE[0] < values[0] * unit < _UNIX_RANGE[1]:
                self.unit, self._kind = unit, f"Unix time in {_UNITS[unit]}, UTC"
                self.start = datetime.fromtimestamp(values[0] * unit, UTC).replace(tzinfo=None)
                return
        self._kind = f"in {_UNITS[self.unit]}" if self.unit else ""
        steps = np.diff(values)
        if self.unit or not (steps > 0).any():
            return
        step = float(steps[steps <= 10 * np.median(steps[steps > 0])].mean())
        # Units are 1000 apart, so one at most gives 10 Hz to 10 kHz. Steps of 1 may count rows.
        for unit in list(_UNITS)[:4]:
            if 1e-4 <= step * unit < 0.1 and np.median(steps) != 1:
                self.unit, self._kind = unit, f"in {_UNITS[unit]}, going by its steps"

    def add(self, batch: Batch) -> None:
        if self._clock:
            stamps = batch.clock(self.column, self._day_first)
        else:
            stamps = batch.numbers(self.column)
        rows = np.flatnonzero(~np.isnan(stamps))
        if len(rows):
            if math.isnan(self._origin):
                self._origin, self._last = stamps[rows[0]], 0.0
                self._rows.append(rows[:1].astype(np.float64) + self._count)
                self._times.append(np.zeros(1))
            with np.errstate(over="ignore"):
                times = (stamps[rows] - self._origin) * (self.unit or 1.0) + self._wrapped
            times = times.clip(-1e18, 1e18)
            if self._wrap:
                wraps = np.cumsum(np.diff(times, prepend=self._last) < -0.9 * self._wrap)
                times += wraps * self._wrap
                self._wrapped += wraps[-1] * self._wrap
            steps = np.diff(times, prepend=self._last)
            if len(bad := np.flatnonzero((steps < -1e-9) | (steps > MAX_GAP))):
                what = "goes backwards" if steps[bad[0]] < 0 else "jumps by more than 24 hours"
                raise InputError(
                    f"{batch.place(rows[bad[0]])}: time {what}; split the file there, "
                    "or give --fs to ignore the time column"
                )
            self._rows.append(rows[steps > 1e-9].astype(np.float64) + self._count)
            self._times.append(times[steps > 1e-9])
            self._last = times[-1]
        self._count += len(stamps)

    def measure(self) -> Timing | None:
        """The mean rate outside the gaps, or None if there are too few stamps to tell."""
        total = self._times.length
        rows, times = self._read(0, BLOCK_SAMPLES)
        repeated = total < self._count * 0.9
        # With repeated stamps, a recording may begin or resume part of the way through a stamp.
        skip = int(repeated)
        if total < 2 + skip:
            return None
        steps, counts = np.diff(times)[skip:], np.diff(rows)[skip:]
        low, high = np.quantile(steps, [0.1, 0.9], method="lower")
        usual = steps <= 1.5 * high
        # The rush of rows that follows a stall says nothing about the rate.
        steady = usual & (steps >= low / 2) & (counts <= 2 * np.quantile(counts, 0.9))
        steady = steady if steady.any() else usual
        period = steps[steady].sum() / counts[steady].sum()
        span = max(1, min(1024, len(steps) // 4))
        overall = np.median((times[span:] - times[:-span]) / (rows[span:] - rows[:-span]))
        bursts = overall > 2 * period and period < _BURST_STEP
        if bursts:  # stamped on arrival, a buffer at a time
            period, usual = overall, steps <= np.quantile(steps, 0.999)
        jumps = self._jumps(1.5 * high, period, max(period, high - low) / 2)

        spanned, seconds = 0.0, 0.0
        for first, stop in zip([0, *jumps], [*jumps, total], strict=True):
            if bursts:  # measure between the same point of two buffers
                first += int(self._lateness(first, min(stop, first + _NEIGHBOURS), period).argmin())
                tail = max(first, stop - _NEIGHBOURS)
                stop = tail + 1 + int(self._lateness(tail, stop, period).argmin())
            if stop - 1 > first + skip:
                begin, end = self._read(first + skip, first + skip + 1), self._read(stop - 1, stop)
                spanned += end[0][0] - begin[0][0]
                seconds += end[1][0] - begin[1][0]
        if not seconds:
            return None
        fs = float(spanned / seconds)
        # Prefer a round rate when the stamps are too coarse to tell it from the measured one.
        doubt = (np.ptp(steps[usual]) + skip * period + 1e-6) * math.sqrt(len(jumps) + 1) / seconds
        roundings = (round(fs, digits) for digits in range(7))
        fs = next((near for near in roundings if abs(near - fs) <= fs * min(doubt, 0.005)), fs)

        gaps = []
        for before, jump, after in zip([0, *jumps], jumps, [*jumps[1:], total], strict=False):
            left = self._lateness(max(before, jump - _NEIGHBOURS), jump, 1 / fs)
            right = self._lateness(jump, min(after, jump + _NEIGHBOURS), 1 / fs)
            missing = round((np.median(right) - np.median(left)) * fs)
            if missing > 0:
                gaps.append((int(self._rows.read(jump, jump + 1)[0]), missing))
        if sum(missing for _, missing in gaps) > MAX_MISSING * fs:
            raise InputError(f"{self.table.source} has over 7 days of gaps; split the file")
        return Timing(fs, gaps, f"{self.table.title(self.column)} ({self._kind})")

    def _read(self, first: int, stop: int) -> tuple[Block, Block]:
        return self._rows.read(first, stop), self._times.read(first, stop)

    def _lateness(self, first: int, stop: int, period: float) -> Block:
        rows, times = self._read(first, stop)
        return times - rows * period

    def _jumps(self, long_step: float, period: float, margin: float) -> list[int]:
        """Stamps after which time stays ahead. A stall that is made up for loses no samples."""
        jumps: list[int] = []
        for begin in range(0, self._times.length, BLOCK_SAMPLES):
            steps = np.diff(self._times.read(begin, begin + BLOCK_SAMPLES + 1))
            for at in (np.flatnonzero(steps > long_step) + begin + 1).tolist():
                before = self._lateness(max(0, at - _NEIGHBOURS), at, period)
                if self._lateness(at, at + _NEIGHBOURS, period).min() - before.max() > margin:
                    jumps.append(at)
                if len(jumps) > MAX_GAPS:
                    raise InputError(
                        f"{self.table.source} has over {MAX_GAPS} gaps; split the file"
                    )
        return jumps
