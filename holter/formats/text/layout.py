"""Infers a table's layout from the start of a file: its delimiter, columns and first row.

The header has no fixed form, so the rows are studied first. The later lines with digits give the
delimiter and the number of columns. The first line that looks like them is the first row, and
everything above it is the header.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise

from holter.formats.lead_names import printable
from holter.formats.messages import InputError
from holter.formats.text.cells import (
    FORMULA_ERROR,
    LINE_PREFIX_CHARS,
    MISSING_MARKERS,
    decimal_mark,
    is_skipped,
    parse_number,
    split,
)
from holter.formats.text.clock_cells import is_time
from holter.formats.text.dialects import to_plain_table
from holter.formats.text.header import (
    MAX_NAME_CHARS,
    RATE_IN_HERTZ,
    TIME_NAME,
    channel_units,
    column_names,
    voltage_unit,
)

MAX_LINE_CHARS = 65536
_MAX_COLUMNS = 256
_MAX_HEADER_LINES = 500
_INSPECTED_ROWS = 2000
_MAX_DAMAGED_LONG_ROWS = 2  # If more rows than this have extra cells, the cells are columns.
_MAX_OMITTED_CELLS = 8  # Rows may leave out this many empty cells at their end.
_NUMERIC_LINE = re.compile(r"[-+\d\s.,;|eE!\"\[\]−]*", re.ASCII)


@dataclass
class Table:
    source: str
    """The file's name, for messages."""
    header: list[str]
    """The lines above the first row."""
    delimiter: str
    names: list[str]
    """The name of each column, or an empty string."""
    first_cells: list[list[str]]
    """The first cells of each column."""
    body: Iterator[str]
    """The text below the header, in chunks. It can be read once."""
    is_one_line: bool = False
    """Whether the file has all its values on one line. The body still gives one a line."""
    notes: list[str] = field(default_factory=list)
    """What was left out. The list is complete once the body has been read."""
    fs: float | None = None
    """The rate in Hz, if a dialect or a sidecar gives it."""
    fs_source: str = "the header"
    units: dict[int, str] = field(default_factory=dict)
    """The units that are stated apart from the columns' names."""

    def location(self, index: int) -> str:
        """Say where line `index` of the body is in the file, for a message."""
        first = len(self.header) + 1
        if self.is_one_line:
            return f"{self.source}, line {first}, value {index + 1}"
        return f"{self.source}, line {first + index}"

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def voltage_unit(self, column: int) -> str:
        if column in self.units:
            return voltage_unit(f"({self.units[column]})", [])
        return voltage_unit(self.names[column], self.header)

    def rename(self, names: list[str]) -> None:
        """Name the columns. A delimiter at the end of each row adds one without a name."""
        if len(names) <= len(self.names) <= len(names) + 1:
            self.names[: len(names)] = [printable(name)[:MAX_NAME_CHARS] for name in names]

    def first_numbers(self, column: int) -> list[float]:
        """Return the numbers that a column starts with, or none if it is mostly text."""
        decimal = decimal_mark(self.first_cells[column])
        values = [parse_number(cell, decimal) for cell in self.first_cells[column]]
        if values.count(None) > len(values) / 2:
            return []
        return [value for value in values if value is not None and not math.isnan(value)]

    def is_clock(self, column: int) -> bool:
        """Whether a column mostly holds times, such as 10:00:00.004 or 0.004 s."""
        cells = [cell for cell in self.first_cells[column][:50] if cell]
        return sum(map(is_time, cells)) > len(cells) / 2


def read_table(source: str, chunks: Iterator[str]) -> Table:
    """Infer the layout from the first two chunks of text. The rest are left unread."""
    plain = to_plain_table("".join(islice(chunks, 2)), chunks)
    table = _read_plain_table(source, plain.chunks)
    if plain.names:
        table.rename(plain.names)
    table.fs = plain.fs
    table.units = channel_units(table.header, len(table.names))
    table.notes = plain.notes
    return table


def long_line_error(location: str) -> InputError:
    return InputError(
        f"{location} is longer than {MAX_LINE_CHARS} characters; save one sample a line"
    )


def _read_plain_table(source: str, chunks: Iterator[str]) -> Table:
    head = "".join(islice(chunks, 2))
    line_limit = _MAX_HEADER_LINES + _INSPECTED_ROWS
    lines = head.split("\n", line_limit)[:line_limit]
    # `used` and `numeric` are indices into `lines`.
    used = [index for index, line in enumerate(lines) if not is_skipped(line)]
    if not used:
        raise InputError(f"{source} holds no numbers; check that the export finished")
    numeric = [index for index in used if _is_numeric(lines[index])]
    last = used[-1]
    if numeric == [last] and len(re.findall(r"[\d.]+", lines[last][:LINE_PREFIX_CHARS])) > 4:
        return _one_line_table(source, lines[:last], head.split("\n", last)[-1], chunks)
    for index, line in enumerate(lines):
        if len(line) > MAX_LINE_CHARS:
            raise long_line_error(f"{source}, line {index + 1}")

    typical_lines = [lines[index] for index in used if re.search(r"\d", lines[index])][-200:]
    if len(typical_lines) > 2:  # In a short file, the first half may be header.
        typical_lines = typical_lines[len(typical_lines) // 2 :]
    delimiter = _find_delimiter(typical_lines)
    widths = Counter(len(split(line, delimiter)) for line in typical_lines)
    width = widths.most_common(1)[0][0] if widths else 0
    if width > _MAX_COLUMNS:
        raise InputError(
            f"{source} has {width} columns and the limit is {_MAX_COLUMNS}; save one sample a line"
        )
    if delimiter == "," and len(numeric) > len(used) / 4:
        numeric_lines = [lines[index].strip() for index in numeric]
        if _commas_are_decimal(source, lines[: numeric[0]], numeric_lines):
            delimiter = ""
            width = 1

    value_columns = _value_columns([split(line, delimiter) for line in typical_lines], width)
    start = next((i for i in used if _is_row(split(lines[i], delimiter), value_columns)), None)
    if start is None and len(lines) <= _MAX_HEADER_LINES:
        raise InputError(f"{source} has no rows of numbers; check that the export finished")
    if start is None or start > _MAX_HEADER_LINES:
        raise InputError(
            f"{source} has no rows of numbers within {_MAX_HEADER_LINES} lines of its start; "
            "give a recording, or shorten the header"
        )
    start = _include_damaged_rows(lines, start, delimiter, width)
    header = lines[:start]
    rows = [split(lines[index], delimiter) for index in used if index >= start]
    names = _find_names(header, rows, delimiter, width)
    first_cells = [[row[i] for row in rows if i < len(row)] for i in range(len(names))]
    body = chain([head.split("\n", start)[-1]], chunks)
    return Table(source, header, delimiter, names, first_cells, body)


def _find_names(header: list[str], rows: list[list[str]], delimiter: str, width: int) -> list[str]:
    """Return a name for each column. There may be more columns than most rows have cells."""
    names = column_names(header, delimiter, width)
    if any(names) or not delimiter.strip():
        return names
    # Delimiters at the end of each row make empty columns, which the header may not name.
    filled = max((i + 1 for row in rows for i, cell in enumerate(row) if cell), default=width)
    if filled < width and any(narrower := column_names(header, delimiter, filled)):
        return narrower + [""] * (width - filled)
    for wider in range(width + 1, width + _MAX_OMITTED_CELLS + 1):
        wider_names = column_names(header, delimiter, wider)
        if any(wider_names):
            return wider_names
    long_rows = [len(row) for row in rows if len(row) > width and row[-1]]
    if len(long_rows) > _MAX_DAMAGED_LONG_ROWS:
        return [""] * min(max(long_rows), _MAX_COLUMNS)
    return names


def _is_numeric(line: str) -> bool:
    """Whether a line begins with nothing but numbers, missing values and delimiters."""
    prefix = re.sub(r"(?i)nan|null", "0", line[:LINE_PREFIX_CHARS])
    if len(line) > LINE_PREFIX_CHARS:
        prefix = prefix[:-3]  # The cut may have split a "nan" or "null".
    return bool(_NUMERIC_LINE.fullmatch(prefix))


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, a list of numbers, a clock time or a missing-value marker."""
    if re.fullmatch(r"[\d\[][\d .,;|\]]*", cell) or is_time(cell):
        return True
    return bool(cell) and parse_number(cell) is not None


def _value_columns(rows: list[list[str]], width: int) -> list[int]:
    """Return the columns that hold a value in most rows."""
    return [
        column
        for column in range(width)
        if sum(column < len(row) and _is_value(row[column]) for row in rows) > len(rows) / 2
    ]


def _is_row(cells: list[str], value_columns: list[int]) -> bool:
    """Whether a line is data. A line of dashes under the column names is not."""
    found = [cells[column] for column in value_columns if column < len(cells)]
    if len(found) < len(value_columns) or not any(cell.strip("-") for cell in found):
        return False
    return all(_is_value(cell) or cell.lower() in MISSING_MARKERS for cell in found)


def _include_damaged_rows(lines: list[str], start: int, delimiter: str, width: int) -> int:
    """Move `start` up to the line below the column names, if only damaged rows lie between.

    Those rows then give an error. As a part of the header they would be lost silently.
    """
    for index in range(start - 1, -1, -1):
        cells = split(lines[index], delimiter)
        if len(cells) != width or is_skipped(lines[index]):
            break
        if all(map(FORMULA_ERROR.fullmatch, cells)):
            start = index
        elif not any(_is_value(cell) and re.search(r"\d", cell) for cell in cells):
            holds_names = any(map(TIME_NAME.search, cells))
            return index + 1 if holds_names else start
    return start


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter of these rows, or an empty string if each is one cell."""
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip(" ").rstrip(",;") for line in lines]
    spaced_decimal_commas = re.compile(r"-?\d+,\d+( +-?\d+(,\d+)?)+")  # such as 0,004 1,25
    if sum(bool(spaced_decimal_commas.fullmatch(line)) for line in unquoted) > len(lines) / 2:
        return " "
    if _spaces_group_thousands(unquoted):
        return ""
    for delimiter in "\t;,| ":
        if sum(delimiter in line for line in unquoted) > len(lines) / 4:
            return delimiter
    for delimiter in "\t;,":
        if lines and all(line.endswith(delimiter) for line in lines):
            return delimiter
    return ""


def _spaces_group_thousands(lines: list[str]) -> bool:
    """Whether lines such as 1 070 are one number each. A second column would not begin with 0."""
    spaced = [line for line in lines if " " in line]
    if not spaced or not all(re.fullmatch(r"-?[1-9] \d{3}([.,]\d+)?", line) for line in spaced):
        return False
    return len(spaced) < len(lines) - 1 or any(" 0" in line for line in spaced)


def _commas_are_decimal(source: str, header: list[str], lines: list[str]) -> bool:
    """Whether lines such as 12,5 are one number each and not two. Raise if nothing shows which."""
    if not all(re.fullmatch(r"!|-?\d+(,\d*)?", line) for line in lines):
        return False
    if any(map(RATE_IN_HERTZ.match, header)):  # An Apple Watch export has one lead.
        return True
    if any(column_names(header, ",", 2)):
        return False
    if any(re.match(r"-0,|-?\d+,0\d", line) for line in lines):  # No integer is written -0 or 05.
        return True
    left = [float(line.split(",")[0]) for line in lines if "," in line]
    never_falls = all(earlier <= later for earlier, later in pairwise(left))
    if never_falls and len(set(left)) > len(left) / 50 + 1:  # It is a time or a counter.
        return False
    has_whole_numbers = any("," not in line and line != "!" for line in lines[1:-1])
    if any(column_names(header, "", 1)) or has_whole_numbers or not any(left):
        return True
    raise InputError(
        f"{source}, line {len(header) + 1} may be two columns or one number with a decimal comma; "
        "add a first line that names the columns, such as 'ecg' or 'ch1,ch2'"
    )


def _one_line_table(source: str, header: list[str], head: str, chunks: Iterator[str]) -> Table:
    """Make a table of one column from a file that has all its values on one line."""
    start = head[:MAX_LINE_CHARS].split("\n")[0].strip()
    # A comma before a space separates values. With other spaces in the line, it is a decimal mark.
    found = next((each for each in (";", "\t", "|", ", ", " ") if each in start), ",")
    delimiter = found[0]

    def one_value_a_line() -> Iterator[str]:
        has_ended = False
        for chunk in chain([head], chunks):
            line, line_end, rest = ("", "", chunk) if has_ended else chunk.partition("\n")
            if rest.strip():
                raise InputError(f"{source} has several long rows; save one sample a line")
            has_ended |= bool(line_end)
            yield line.replace("[", "").replace("]", "").replace(delimiter, "\n") + line_end

    cells = [cell.strip(' "[]') for cell in start.split(delimiter)[:_INSPECTED_ROWS]]
    names = column_names(header, "", 1)
    return Table(source, header, "", names, [cells], one_value_a_line(), is_one_line=True)
