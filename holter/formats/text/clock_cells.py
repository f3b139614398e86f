"""Parses cells as times: a date and a time of day, or a number with a unit, such as 0.004 s."""

import math
import re
from datetime import date

import numpy as np

from holter.formats.limits import SECONDS_PER_DAY
from holter.formats.recording import Block
from holter.formats.text.cells import MISSING_MARKERS

_MAX_TIME_CHARS = 80
# A time with an optional date, whose three parts may be in any usual order.
_CLOCK_TIME = re.compile(
    r"\[?(?:(?P<date1>\d{1,4})[-/.](?P<date2>\d\d?)[-/.](?P<date3>\d{1,4})[T ,_]+)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r" ?(?P<am_pm>[AP]M)? ?(?:Z|UTC|GMT)?"
    r"(?:(?P<zone_sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?\]?",
    re.IGNORECASE | re.ASCII,
)
# How the months begin in English, and where German, French, Spanish or Dutch differ.
_MONTHS = (
    "jan|ene", "feb|f[eé]v", "m[aä]r|mrz|mrt", "a[pvb]r", "ma[yi]|mei", "jun|juin",
    "jul|juil", "aug|ao[uû]|ago", "sep", "o[ck]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )?"
_MONTH = r"(?P<month>[^\W\d]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_DATES_IN_WORDS = (
    re.compile(rf"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH}[-/ ,]*(?P<year>\d{{4}}|\d\d)(?![\d:])(?: at)?"),
    re.compile(rf"{_WEEKDAY}{_MONTH}[-/ ]+{_DAY}[-/ ,]+(?P<year>\d{{4}})(?: at)?"),
    re.compile(rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}"),
)
_DURATION = re.compile(r"(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?) ?([muµμn]?)s(?:ecs?)?")
_PREFIX_FACTORS = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_UNIX_EPOCH = date(1970, 1, 1)


def is_time(cell: str) -> bool:
    return bool(match_clock(cell) or _DURATION.fullmatch(cell))


def match_clock(cell: str) -> re.Match[str] | None:
    """Return the parts of a clock time, or None if the cell is something else."""
    if ":" not in cell or len(cell) > _MAX_TIME_CHARS:
        return None
    cell = cell.strip().replace("\u202f", " ")
    return _CLOCK_TIME.fullmatch(cell) or _CLOCK_TIME.fullmatch(_with_month_as_number(cell))


def _with_month_as_number(cell: str) -> str:
    """Turn "25 Mar 2024 10:00:00" into "2024-3-25 10:00:00"."""
    for pattern in _DATES_IN_WORDS:
        if match := pattern.match(cell):
            for month, start in enumerate(_MONTHS, 1):
                if re.match(start, match["month"], re.IGNORECASE):
                    year = match["year"] if len(match["year"]) == 4 else f"20{match['year']}"
                    return f"{year}-{month}-{match['day']}{cell[match.end() :]}"
    return cell


def _date(match: re.Match[str], day_first: bool) -> date | None:
    day, month, year = match.group("date1", "date2", "date3")
    if len(day) == 4:
        day, year = year, day
    elif not day_first:
        day, month = month, day
    century = 2000 if len(year) < 3 else 0
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def parse_date(cell: str) -> date | None:
    """Return the date in a cell without a time. None also if day and month cannot be told apart."""
    match = match_clock(f"{cell} 00:00:00")
    if not (match and match["date1"]):
        return None
    if "." in cell:  # 03.04.2024 is always 3 April.
        return _date(match, day_first=True)
    days = {_date(match, day_first=True), _date(match, day_first=False)} - {None}
    return days.pop() if len(days) == 1 else None


def local_seconds(match: re.Match[str], day_first: bool = True) -> float | None:
    """Return the seconds since 1970 as the clock showed them, or since midnight without a date."""
    hours, minutes, seconds, am_pm = match.group("hours", "minutes", "seconds", "am_pm")
    if not hours and (match["date1"] or am_pm) and seconds.isdigit():
        hours, minutes, seconds = minutes, seconds, "0"  # After a date, 10:30 is half past ten.
    hour = int(hours or 0)
    if am_pm:
        hour = hour % 12 + (12 if am_pm.upper() == "PM" else 0)
    day = _date(match, day_first) if match["date1"] else _UNIX_EPOCH
    if day is None:
        return None
    whole_minutes_s = (day - _UNIX_EPOCH).days * SECONDS_PER_DAY + hour * 3600 + int(minutes) * 60
    return whole_minutes_s + float(seconds.replace(",", "."))


def parse_seconds(cell: str, day_first: bool = True) -> float | None:
    """Return a time in seconds, less its zone's offset, so that summer time makes no jump.

    The result is NaN for a cell that is marked as missing, and None for any other text.
    """
    if match := match_clock(cell):
        seconds = local_seconds(match, day_first)
        if seconds is None or not match["zone_sign"]:
            return seconds
        offset = 3600 * int(match["zone_hours"]) + 60 * int(match["zone_minutes"] or 0)
        return seconds - offset if match["zone_sign"] == "+" else seconds + offset
    if match := _DURATION.fullmatch(cell.strip()):
        return float(match[1].replace(",", ".")) * _PREFIX_FACTORS[match[2]]
    return math.nan if cell.strip().lower() in MISSING_MARKERS else None


def bulk_seconds(cells: list[str]) -> Block | None:
    """Convert cells that are all plain ISO 8601 timestamps or times of day, or return None."""
    joined = "\n".join(cells) + "\n"
    if re.fullmatch(r"(?:\d\d:\d\d:[\d.]{2,12}\n)++", joined):
        cells = ["1970-01-01T" + cell for cell in cells]
    elif re.fullmatch(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[\d.]{2,12}Z?\n)++", joined):
        cells = joined.replace("Z", "").split("\n")[:-1]
    else:
        return None
    if not re.fullmatch(r"(?:[^\n]*:\d\d(?:\.\d+)?Z?\n)++", joined):
        return None
    try:
        return np.array(cells, dtype="datetime64[us]").astype(np.int64) / 1e6
    except ValueError:
        return None
