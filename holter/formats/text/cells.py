"""Splits a line into cells, and parses cells as numbers.

`bulk_numbers` is a fast path for a whole column. Where it returns None, the caller parses each cell
by itself.
"""

import csv
import math
import re
import unicodedata

import numpy as np

from holter.formats.recording import Block

LINE_PREFIX_CHARS = 999  # Slow patterns are tried only on this much of a line.
MISSING_MARKERS = frozenset(("", "!", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"))
COMMENT_PREFIXES = ("#", "%", "//", "```")
# What a spreadsheet shows for a formula that failed, such as #DIV/0!, #NAME? or #WERT!.
FORMULA_ERROR = re.compile(r"#(?:DIV/0!|N/A|NV|[¡¿]?[A-ZÀ-Ý]{3,8}[!?]|¡DIV/0!)")
# A number with separators between its thousands, such as 1,024.5.
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u202f]\d{3})+([.,]\d+)?")  # noqa: RUF001
_POINT_AFTER_THOUSANDS = re.compile(r"-?[1-9]\d?\.\d{3}")


def is_skipped(line: str) -> bool:
    """Whether a line is a comment or a row with nothing in it."""
    if line == '""':  # This is how a table of one column writes an empty cell.
        return False
    text = line.strip(' \t,;|"')
    if text.startswith(COMMENT_PREFIXES):
        first_cell = re.split('[,;|"\t]', text, maxsplit=1)[0]
        return not (FORMULA_ERROR.fullmatch(first_cell) or first_cell.upper() == "#N/A")
    return not text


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
    if the column also has 0,998, or if nothing shows which it is. In 1.024 the point separates
    thousands if the column also has 998, and no value below 1 or with other decimals.
    """
    points = [cell for cell in cells if "." in cell]
    is_grouped = bool(points) and all(map(_POINT_AFTER_THOUSANDS.fullmatch, points))
    if is_grouped and any(re.fullmatch(r"-?\d{3}", cell) for cell in cells):
        return ","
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
