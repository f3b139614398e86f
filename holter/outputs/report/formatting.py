"""Formats the numbers, durations, times and names in the report."""

import html
import math
from datetime import datetime

from holter.formats import Recording
from holter.outputs.terminal import printable

UNKNOWN = "–"
HOUR_S = 3600
DAY_S = 24 * HOUR_S
MAX_LEAD_NAME = 16  # characters, within a picture


def escaped(text: str) -> str:
    return html.escape(printable(text))


def lead_name(name: str, length: int = MAX_LEAD_NAME) -> str:
    """A long name keeps its end, where the leads of one file usually differ."""
    return escaped(name if len(name) <= length else f"…{name[1 - length :]}")


def number(value: float, digits: int = 0) -> str:
    return f"{value:,.{digits}f}" if math.isfinite(value) else UNKNOWN


def count_text(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f} %" if whole > 0 else UNKNOWN


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(int(seconds + 1e-6), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def precise_duration_text(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < 60 else duration_text(seconds)


class Clock:
    """Formats a result's times: as the time of day if known, or else from the record's start.

    `offset` is the time in the record, in seconds, at which the result's own times begin.
    """

    def __init__(self, recording: Recording, offset: float) -> None:
        start = recording.start_time.time() if recording.start_time else recording.start_clock
        self.has_time_of_day = start is not None
        self._has_date = recording.start_time is not None
        self._began_at = recording.clock_at(offset)
        self._wall_clock = recording.wall_clock
        self._start_reading = offset
        if start is not None:
            self._start_reading += (
                datetime.combine(datetime.min, start) - datetime.min
            ).total_seconds()

    def reading(self, seconds: float) -> float:
        """Convert a result's time to the clock's reading, in seconds from the first midnight."""
        elapsed = self._wall_clock.clock_offset_at(seconds) if self._wall_clock else seconds
        return (
            self._start_reading + elapsed + 1e-3
        )  # A rounding error must not lose a whole second.

    def tick_times(self, step: float, duration: float) -> list[float]:
        """The times up to `duration` at which the clock shows a whole multiple of `step`."""
        times: list[float] = []
        elapsed = -self._start_reading % step
        while True:
            time = self._wall_clock.recording_time_at(elapsed) if self._wall_clock else elapsed
            if not time <= duration + 1e-6:
                return times
            if time >= 0:
                times.append(time)
            elapsed += step

    def time(self, seconds: float, *, short: bool = False) -> str:
        minutes, rest = divmod(int(self.reading(seconds)), 60)
        hours = f"{minutes // 60 % 24:02}" if self.has_time_of_day else str(minutes // 60)
        return f"{hours}:{minutes % 60:02}" + ("" if short else f":{rest:02}")

    def time_and_day(self, seconds: float, *, short: bool = False) -> str:
        """Format a time, and add the number of the day after the first midnight."""
        day = self._day(seconds)
        return self.time(seconds, short=short) + (f" (day {day})" if day > 1 else "")

    def time_in_list(self, seconds: float) -> str:
        """A narrower form of `time_and_day`, as in "d2 03:15:00"."""
        day = self._day(seconds)
        return (f"d{day} " if day > 1 else "") + self.time(seconds)

    def _day(self, seconds: float) -> int:
        return 1 + int(self.reading(seconds) // DAY_S) if self.has_time_of_day else 1

    def describe_start(self) -> str:
        if not self.has_time_of_day:
            return "No clock in the file: times are h:mm:ss from its start"
        date = (self._began_at or "")[:10] + " " if self._has_date else ""
        return f"Began {date}{self.time(0)}; times are clock times"
