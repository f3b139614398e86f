"""Splits a line into cells, and parses cells as numbers or clock times.

The `bulk_` functions are fast paths for a whole column. Where they return None, the caller parses
each cell by itself.
"""

import csv
import math
import re
import unicodedata
from datetime import date

import numpy as np

from holter.formats.limits import SECONDS_PER_DAY
from holter.formats.recording import Block

LINE_PREFIX_CHARS = 999  # Slow patterns are tried only on this much of a line.
MISSING_MARKERS = frozenset(("", "!", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"))
COMMENT_PREFIXES = ("#", "%", "//", "```")
# A time with an optional date, whose three parts may be in any usual order. The zone is ignored.
CLOCK_TIME = re.compile(
    r"\[?(?:(?P<date1>\d{1,4})[-/.](?P<date2>\d\d?)[-/.](?P<date3>\d{1,4})[T ,_]+)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r" ?(?P<am_pm>[AP]M)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?\]?",
    re.IGNORECASE | re.ASCII,
)
# A number with separators between its thousands, such as 1,024.5.
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u202f]\d{3})+([.,]\d+)?")  # noqa: RUF001
_UNIX_EPOCH = date(1970, 1, 1)


def is_skipped(line: str) -> bool:
    """Whether a line is a comment or a row with nothing in it."""
    text = line.strip(' \t,;|"')
    return not text or (text.startswith(COMMENT_PREFIXES) and text.upper() != "#N/A")


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells. An empty delimiter gives one cell, and a space means any white space."""
    if not delimiter:
        cells = [line.strip().rstrip(",;")]
    elif '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip(" \t\"'") for cell in cells]


def parse_number(cell: str, decimal: str = ",") -> float | None:
    """Return the cell's value, NaN if it is marked as missing, or None if it is text."""
    cell = unicodedata.normalize("NFKC", cell).strip()
    if _GROUPED_NUMBER.fullmatch(cell):
        if "," in cell and "." in cell:
            decimal = max(",.", key=cell.rfind)  # the one that comes last
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return math.nan if cell.lower() in MISSING_MARKERS else None
    return value if math.isfinite(value) else math.nan


def decimal_mark(cells: list[str]) -> str:
    """Return the decimal mark of a column.

    In 1,024 the comma separates thousands if the column also has 998 or 3.5. It is a decimal mark
    if the column also has 0,998, or if nothing shows which it is.
    """
    commas = [cell for cell in cells if "," in cell]
    if any(re.search(r",\d+\.", cell) for cell in commas):
        return "."
    if not all(_GROUPED_NUMBER.fullmatch(cell) and re.search(r",\d{3}$", cell) for cell in commas):
        return ","
    if commas and not any(re.fullmatch(r"-?(\d{3}|\d+\.\d+)", cell) for cell in cells):
        return ","
    return "."


def bulk_numbers(cells: list[str], decimal: str) -> Block | None:
    """Convert cells that are all plain numbers, or return None."""
    if decimal == ",":
        joined = "\n".join(cells)
        if "." in joined:
            return None
        cells = joined.replace(",", ".").split("\n")
    try:
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        return None
    values[np.isinf(values)] = np.nan
    return values


def clock_seconds(cell: str, day_first: bool = True) -> float | None:
    """Return the local seconds since 1970, or since midnight if the cell has no date.

    The result is NaN for a cell that is marked as missing, and None for any other text.
    """
    match = CLOCK_TIME.fullmatch(cell.strip())
    if not match:
        return math.nan if cell.strip().lower() in MISSING_MARKERS else None
    date1, date2, date3, hours, minutes, seconds, am_pm = match.groups()
    hour = int(hours or 0)
    if am_pm:
        hour %= 12
        if am_pm.upper() == "PM":
            hour += 12
    days = 0
    if date1:
        if len(date1) == 4:
            year, month, day = date1, date2, date3
        elif day_first:
            day, month, year = date1, date2, date3
        else:
            month, day, year = date1, date2, date3
        century = 2000 if len(year) < 3 else 0
        try:
            days = (date(century + int(year), int(month), int(day)) - _UNIX_EPOCH).days
        except ValueError:
            return None
    whole_minutes_s = days * SECONDS_PER_DAY + hour * 3600 + int(minutes) * 60
    return whole_minutes_s + float(seconds.replace(",", "."))


def bulk_clock_seconds(cells: list[str]) -> Block | None:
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
