"""Numbers, times and names as they are written on the page."""

import html
import math
from datetime import datetime

from holter.formats import Recording
from holter.outputs.terminal import printable

UNKNOWN = "–"


def escaped(text: str) -> str:
    return html.escape(printable(text))


def number(value: float, digits: int = 0) -> str:
    return f"{value:,.{digits}f}" if math.isfinite(value) else UNKNOWN


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f} %" if whole > 0 else UNKNOWN


def length(seconds: float) -> str:
    minutes, rest = divmod(int(seconds + 1e-6), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def fine_length(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < 60 else length(seconds)


class Clock:
    """Names a monitor's times: by time of day where known, else from the record's start."""

    def __init__(self, recording: Recording, offset: float) -> None:
        start = recording.start_time.time() if recording.start_time else recording.start_clock
        self.known = start is not None
        self._date, self._began_at = recording.start_time, recording.clock_at(offset)
        self._wall = recording.wall_clock
        self.at_start = offset
        if start is not None:
            self.at_start += (datetime.combine(datetime.min, start) - datetime.min).total_seconds()

    def _shown(self, seconds: float) -> float:
        """Seconds from the first midnight."""
        return self.at_start + (self._wall.shown(seconds) if self._wall else seconds) + 1e-3

    def whole(self, step: float, duration: float) -> list[float]:
        """The times up to `duration` at which the clock shows a whole multiple of `step`."""
        passed, times = -self.at_start % step, []
        while (time := self._wall.time_when(passed) if self._wall else passed) <= duration + 1e-6:
            times.append(time)
            passed += step
        return [time for time in times if time >= 0]

    def time(self, seconds: float, *, short: bool = False) -> str:
        minutes, rest = divmod(int(self._shown(seconds)), 60)
        hours = f"{minutes // 60 % 24:02}" if self.known else str(minutes // 60)
        return f"{hours}:{minutes % 60:02}" + ("" if short else f":{rest:02}")

    def moment(self, seconds: float, *, short: bool = False) -> str:
        """The time, and its day once midnight has passed."""
        day = int(self._shown(seconds) // 86400) if self.known else 0
        return self.time(seconds, short=short) + (f" (day {day + 1})" if day else "")

    def began(self) -> str:
        if not self.known:
            return "No clock in the file: times are h:mm:ss from its start"
        date = (self._began_at or "")[:10] + " " if self._date else ""
        return f"Began {date}{self.time(0)}; times are clock times"
