"""Turns the sheet of a workbook that has the most rows into tab-separated text."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from holter.formats.extras import require
from holter.formats.messages import InputError

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ROWS_PER_CHUNK = 20_000


def workbook_text(path: Path) -> Iterator[str]:
    calamine = require("python_calamine", f"{path} is a workbook, which")
    try:
        with calamine.CalamineWorkbook.from_path(path) as book:
            sheets = map(book.get_sheet_by_name, book.sheet_names)
            rows = iter(max(sheets, key=lambda sheet: sheet.height).to_python())
    except (calamine.CalamineError, ValueError) as error:
        raise InputError(f"{path} is a damaged or locked workbook; save it as CSV") from error
    while chunk := list(islice(rows, _ROWS_PER_CHUNK)):
        yield "".join(map(_as_line, chunk))


def _as_line(row: list[object]) -> str:
    # A tab or line end inside a cell becomes a space, so that it cannot split the row.
    cells = (" ".join(str(cell).split()) for cell in row)
    return "\t".join(cells) + "\n"
