"""Turns the sheet of a workbook that has the most rows into tab-separated text."""

from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from holter.formats.extras import require
from holter.formats.messages import InputError

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ROWS_PER_CHUNK = 20_000


def workbook_text(path: Path) -> Iterator[str]:
    calamine = require("python_calamine", f"{path} is a workbook, which")
    try:
        with calamine.CalamineWorkbook.from_path(path) as book:
            sheets = map(book.get_sheet_by_name, book.sheet_names)
            table = max(sheets, key=lambda sheet: sheet.height).to_python()
    except (calamine.CalamineError, ValueError) as error:
        raise InputError(f"{path} is a damaged or locked workbook; save it as CSV") from error
    _restore_midnights(table)
    _mark_missing_values(table)
    rows = iter(table)
    while chunk := list(islice(rows, _ROWS_PER_CHUNK)):
        yield "".join(map(_as_line, chunk))


def _restore_midnights(rows: list[list[Any]]) -> None:
    """Calamine gives a date without a time for a timestamp at exactly midnight."""
    for column, cells in enumerate(zip(*rows, strict=True)):
        if {date, datetime} <= set(map(type, cells)):
            for row in rows:
                if type(row[column]) is date:
                    row[column] = datetime.combine(row[column], time())


def _mark_missing_values(rows: list[list[Any]]) -> None:
    """Keep the place of an empty cell in the only column of values. A blank line is skipped."""
    filled = [index for index, row in enumerate(rows) if not all(isinstance(c, str) for c in row)]
    columns = {i for row in rows for i, cell in enumerate(row) if not isinstance(cell, str)}
    if len(columns) != 1:
        return
    (column,) = columns
    blank = [row for row in rows[filled[0] : filled[-1]] if not any(cell != "" for cell in row)]
    is_double_spaced = all(later - earlier == 2 for earlier, later in pairwise(filled))
    if not is_double_spaced:
        for row in blank:
            row[column] = "nan"


def _as_line(row: list[Any]) -> str:
    # A tab or line end inside a cell becomes a space, so that it cannot split the row.
    cells = (" ".join(str(cell).split()) for cell in row)
    return "\t".join(cells) + "\n"
