"""Finds the tables in a Markdown page, and replaces them.

A table stands between the lines `<!-- table: NAME -->` and `<!-- end of table -->`. A row whose
first cell ends in "(quoted)" is not measured here, and is carried over as it stands.
"""

import re
from collections.abc import Iterable, Sequence

from holter.formats import InputError

QUOTED_MARK = "(quoted) |"


def find_table(page: str, name: str) -> re.Match[str]:
    """Match the lines between a table's markers. They may only be rows, or empty."""
    start, end = f"<!-- table: {name} -->", "<!-- end of table -->"
    found = re.search(rf"(?<={re.escape(start)}\n)(\|.*\n|\n)*(?={end})", page)
    if not found:
        raise InputError(f"the page needs the lines {start} and {end}, with only a table between")
    return found


def format_table(page: str, name: str, rows: Iterable[Sequence[str]]) -> str:
    """Return the Markdown for a heading and rows, followed by the page's quoted rows."""
    heading, *body = rows
    lines = [_line(heading), "|" + "---|" * len(heading), *map(_line, body)]
    quoted = [line for line in find_table(page, name)[0].splitlines() if QUOTED_MARK in line]
    if any(line.count("|") != len(heading) + 1 for line in quoted):
        raise InputError(f"give each quoted row of the table {name} {len(heading)} cells")
    return "\n".join(lines + quoted)


def replace_table(page: str, name: str, table: str) -> str:
    start, end = find_table(page, name).span()
    return f"{page[:start]}\n{table}\n\n{page[end:]}"


def _line(cells: Sequence[str]) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)
