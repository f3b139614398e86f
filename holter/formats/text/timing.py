"""Reads a table's time column: its unit, the start of the recording, and its timestamps."""

import math
from datetime import UTC, datetime, time, timedelta

import numpy as np

from holter.formats.limits import SECONDS_PER_DAY
from holter.formats.messages import InputError, option
from holter.formats.recording import Block
from holter.formats.text import clock_cells
from holter.formats.text.blocks import Batch
from holter.formats.text.header import time_unit
from holter.formats.text.layout import Table
from holter.formats.text.rate_and_gaps import MAX_TIME_STEP_S, Timestamps, Timing, measure_timing

_UNIT_NAMES = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns", 60.0: "min"}
_INFERRED_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)  # These are tried if the column's name states no unit.
_MIN_UNIX_TIME_S = 9e8  # in 1998
_MAX_UNIX_TIME_S = 4.2e9  # in 2103
_MAX_DATETIME_S = 2.5e11  # after 1970; a datetime cannot pass the year 9999
_SAME_TIME_S = 1e-9  # Timestamps that differ by no more than this are equal.
# A phone stamps each packet as it arrives, so a packet may seem to begin before the last has ended.
_MAX_STEP_BACK_S = 0.5
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # A spreadsheet's dates are days from this one.
_MIN_SPREADSHEET_DAY = 30_000  # in 1982
_MAX_SPREADSHEET_DAY = 75_000  # in 2105
_MAX_SPREADSHEET_STEP_DAYS = 5e-5  # 4.3 s. If the column were in seconds, this would be 20 kHz.


class TimeColumn:
    """Infers a column's format from its first cells, and then collects its timestamps."""

    def __init__(self, table: Table, column: int, shortest_step_s: float = 1e-4) -> None:
        """Numbers without a unit step by 1 to 1000 times `shortest_step_s` from row to row."""
        self._shortest_step_s = shortest_step_s
        self.table = table
        self.column = column
        self.is_clock = table.is_clock(column)
        self.unit_s: float | None = 1.0  # None if the unit cannot be inferred
        self.start_time: datetime | None = None
        self.start_clock: time | None = None
        self._format_note = "clock time"
        self._day_first = True
        self._stamps = Timestamps()
        self._row_count = 0
        self._first_value = math.nan  # in the column's own unit
        self._last_time = math.nan  # in seconds from the first
        self.wrap_period_s = 0.0  # A time without a date starts again each day, or each hour.
        self._wrapped_s = 0.0  # the sum of the periods that have passed
        if self.is_clock:
            self._inspect_clock()
        else:
            self._inspect_numbers()

    def _inspect_clock(self) -> None:
        stamp = next(filter(clock_cells.is_time, self.table.first_cells[self.column]))
        match = clock_cells.match_clock(stamp)
        if not match:
            self._format_note = "in the unit of its cells"
            return
        if not match["date1"]:
            has_hours = match["hours"] or match["am_pm"]
            self.wrap_period_s = SECONDS_PER_DAY if has_hours else 3600
            # A clock that starts at zero shows elapsed time, not the time of day.
            if has_hours and (seconds := clock_cells.local_seconds(match)):
                self.start_clock = _time_of_day(seconds)
            return
        if_day_first = clock_cells.local_seconds(match, day_first=True)
        if_month_first = clock_cells.local_seconds(match, day_first=False)
        self._day_first = if_day_first is not None
        seconds = if_day_first if self._day_first else if_month_first
        has_dots = f"{match['date1']}.{match['date2']}." in stamp  # 03.04.2024 is always 3 April.
        is_ambiguous = if_month_first not in (None, seconds) and not has_dots
        if seconds is not None and not is_ambiguous:
            since_1970 = timedelta(seconds=min(seconds, _MAX_DATETIME_S))
            self.start_time = datetime(1970, 1, 1) + since_1970
            return
        self._format_note += "; no start date, as day and month cannot be told apart"
        if seconds is not None:
            self.start_clock = _time_of_day(seconds % SECONDS_PER_DAY)

    def _inspect_numbers(self) -> None:
        values = self.table.first_numbers(self.column)
        self.unit_s = time_unit(self.table.names[self.column])
        steps = np.diff(values)
        if not self.unit_s and _are_spreadsheet_dates(values[0], steps):
            self.unit_s = SECONDS_PER_DAY
            self._format_note = "a spreadsheet's dates"
            milliseconds = round(values[0] * SECONDS_PER_DAY * 1000)
            self.start_time = _SPREADSHEET_EPOCH + timedelta(milliseconds=milliseconds)
            return
        for unit in (self.unit_s,) if self.unit_s else _INFERRED_UNITS_S:
            if _MIN_UNIX_TIME_S < values[0] * unit < _MAX_UNIX_TIME_S:
                self.unit_s = unit
                self._format_note = f"Unix time in {_UNIT_NAMES[unit]}, UTC"
                self.start_time = datetime.fromtimestamp(values[0] * unit, UTC).replace(tzinfo=None)
                return
        self._format_note = f"in {_UNIT_NAMES[self.unit_s]}" if self.unit_s else ""
        if self.unit_s or not (steps > 0).any():
            return
        if np.median(steps) == 1:  # The column may only count rows.
            return
        is_not_gap = steps <= 10 * np.median(steps[steps > 0])
        mean_step = float(steps[is_not_gap].mean())
        # The units are a factor of 1000 apart, so at most one gives steps in the range.
        for unit in _INFERRED_UNITS_S:
            if self._shortest_step_s <= mean_step * unit < 1000 * self._shortest_step_s:
                self.unit_s = unit
                self._format_note = f"in {_UNIT_NAMES[unit]}, going by its steps"

    def parse(self, batch: Batch) -> Block:
        """Return the timestamps of some rows, in units of `unit_s`."""
        if self.is_clock:
            return batch.clock_times(self.column, self._day_first)
        return batch.numbers(self.column)

    def add(self, batch: Batch) -> None:
        """Collect the timestamps of some rows. Raise InputError if they go back or jump far."""
        values = self.parse(batch)
        rows = np.flatnonzero(~np.isnan(values))
        if len(rows):
            if math.isnan(self._first_value):
                self._first_value = values[rows[0]]
                self._last_time = 0.0
                self._stamps.append(rows[:1] + self._row_count, np.zeros(1))
            times = self._seconds_from_start(values[rows])
            latest = np.maximum.accumulate(np.append(self._last_time, times))
            steps = times - latest[:-1]
            bad = np.flatnonzero((steps < -_MAX_STEP_BACK_S) | (steps > MAX_TIME_STEP_S))
            if len(bad):
                fault = "goes backwards" if steps[bad[0]] < 0 else "jumps by more than 24 hours"
                raise InputError(
                    f"{batch.location(rows[bad[0]])}: time {fault}; split the file there, "
                    f"or give {option('fs')} to ignore the time column"
                )
            is_new = steps > _SAME_TIME_S
            self._stamps.append(rows[is_new] + self._row_count, times[is_new])
            self._stamps.step_back_s = max(self._stamps.step_back_s, -steps.min())
            self._last_time = latest[-1]
        self._row_count += len(values)

    def measure(self) -> Timing | None:
        """Return the rate and the gaps, or None if there are too few timestamps."""
        description = f"{self.table.title(self.column)} ({self._format_note})"
        if self._stamps.step_back_s > 1e-3:
            description += f", which steps back by up to {self._stamps.step_back_s:.3f} s"
        return measure_timing(self._stamps, self._row_count, self.table.source, description)

    def _seconds_from_start(self, values: Block) -> Block:
        with np.errstate(over="ignore"):
            times = (values - self._first_value) * (self.unit_s or 1.0) + self._wrapped_s
        times = times.clip(-1e18, 1e18)
        if self.wrap_period_s:
            # The clock has wrapped round where it steps back by nearly a whole period.
            steps = np.diff(times, prepend=self._last_time)
            wraps = np.cumsum(steps < -0.9 * self.wrap_period_s)
            times += wraps * self.wrap_period_s
            self._wrapped_s += wraps[-1] * self.wrap_period_s
        return times


def start_of(table: Table, columns: list[TimeColumn]) -> tuple[datetime | None, time | None]:
    """Return the start, and its time of day. The date may be in a column of its own."""
    start = next((each.start_time for each in columns if each.start_time), None)
    clock = next((each.start_clock for each in columns if each.start_clock), None)
    if clock and not start:
        days = (clock_cells.parse_date(cells[0]) for cells in table.first_cells if cells)
        if day := next(filter(None, days), None):
            start = datetime.combine(day, clock)
    return start, clock


def _are_spreadsheet_dates(first: float, steps: Block) -> bool:
    if not (_MIN_SPREADSHEET_DAY < first < _MAX_SPREADSHEET_DAY and (steps > 0).any()):
        return False
    return bool(np.median(steps[steps > 0]) < _MAX_SPREADSHEET_STEP_DAYS)


def _time_of_day(seconds: float) -> time:
    return (datetime.min + timedelta(seconds=seconds)).time()
