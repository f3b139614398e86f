"""A spreadsheet's fullest sheet, as lines of text."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from holter.formats.extras import require
from holter.formats.messages import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
ROWS_AT_ONCE = 20_000


def workbook_text(path: Path) -> Iterator[str]:
    calamine = require("python_calamine", f"{path} is a workbook, which")
    try:
        with calamine.CalamineWorkbook.from_path(path) as book:
            sheets = map(book.get_sheet_by_name, book.sheet_names)
            rows = iter(max(sheets, key=lambda sheet: sheet.height).to_python())
    except (calamine.CalamineError, ValueError) as error:
        raise InputError(f"{path} is a damaged or locked workbook; save it as CSV") from error
    while some := list(islice(rows, ROWS_AT_ONCE)):
        yield "".join("\t".join(" ".join(str(cell).split()) for cell in row) + "\n" for row in some)
