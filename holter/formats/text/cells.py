"""One line into cells, and cells into numbers or clock times."""

import csv
import math
import re
import unicodedata
from datetime import date

import numpy as np

from holter.formats.recording import Block

DAY = 86400
MISSING = frozenset(("", "!", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"))
COMMENTS = ("#", "%", "//", "```")
CLOCK = re.compile(
    r"\[?(?:(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})[T ,_]+)?(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
    r" ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?\]?",
    re.IGNORECASE | re.ASCII,
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u202f]\d{3})+([.,]\d+)?")  # noqa: RUF001
_EPOCH = date(1970, 1, 1).toordinal()


def is_skipped(line: str) -> bool:
    """Whether a line is a comment or a row with nothing in it."""
    text = line.strip(' \t,;|"')
    return not text or (text.startswith(COMMENTS) and text.upper() != "#N/A")


def split(line: str, delimiter: str) -> list[str]:
    """An empty delimiter means one cell a line, and a space any run of white space."""
    if not delimiter:
        cells = [line.strip().rstrip(",;")]
    elif '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip(" \t\"'") for cell in cells]


def number(cell: str, decimal: str = ",") -> float | None:
    """The cell's value, NaN if it is marked as missing, or None if it is text."""
    cell = unicodedata.normalize("NFKC", cell).strip()
    if _GROUPED.fullmatch(cell):
        if "," in cell and "." in cell:
            decimal = max(",.", key=cell.rfind)
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return math.nan if cell.lower() in MISSING else None
    return value if math.isfinite(value) else math.nan


def decimal_mark(cells: list[str]) -> str:
    """Tell 1,024 beside 998 or 3.5 (thousands) from 1,024 beside 0,998 (a decimal comma)."""
    commas = [cell for cell in cells if "," in cell]
    if any(re.search(r",\d+\.", cell) for cell in commas):
        return "."
    if not all(_GROUPED.fullmatch(cell) and re.search(r",\d{3}$", cell) for cell in commas):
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
    """Seconds on the wall clock since 1970, or since midnight for a stamp with no date."""
    match = CLOCK.fullmatch(cell.strip())
    if not match:
        return math.nan if cell.strip().lower() in MISSING else None
    a, b, c, hours, minutes, seconds, half, _ = match.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    days = 0
    if a:
        year, month, day = (a, b, c) if len(a) == 4 else (c, b, a) if day_first else (c, a, b)
        try:
            days = date(int(year) + 2000 * (len(year) < 3), int(month), int(day)).toordinal()
        except ValueError:
            return None
        days -= _EPOCH
    return days * DAY + hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))


def bulk_clock(cells: list[str]) -> Block | None:
    """Convert cells that are all plain ISO 8601 stamps or times of day, or return None."""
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
