"""Finds the header, the delimiter and the columns from the start of a file."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise

from holter.formats.lead_names import printable
from holter.formats.messages import InputError
from holter.formats.text.cells import CLOCK, MISSING, decimal_mark, is_skipped, number, split
from holter.formats.text.dialects import make_plain
from holter.formats.text.header import HERTZ, TIME_NAME, column_names

MAX_LINE = 65536
MAX_COLUMNS = 256
MAX_HEADER_LINES = 500
FEWEST_RAGGED = 2  # longer rows, before they are taken for a habit and not for damage
_SAMPLE_LINES = 2000
_NUMERIC_LINE = re.compile(r"[-+\d\s.,;|eE!\"\[\]−]*", re.ASCII)


@dataclass
class Table:
    source: str
    header: list[str]
    delimiter: str
    names: list[str]
    sample: list[list[str]]
    """The first cells of each column."""
    body: Iterator[str]
    """The text below the header, in chunks. It can be read once."""
    one_line: bool = False
    notes: list[str] = field(default_factory=list)
    """Of what was passed over; complete once the body has been read."""

    def place(self, index: int) -> str:
        """Where line `index` of the body is, for a message."""
        first = len(self.header) + 1
        if self.one_line:
            return f"{self.source}, line {first}, value {index + 1}"
        return f"{self.source}, line {first + index}"

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def numbers(self, column: int) -> list[float]:
        """The numbers that the column starts with, or none if it is mostly something else."""
        decimal = decimal_mark(self.sample[column])
        values = [number(cell, decimal) for cell in self.sample[column]]
        if values.count(None) > len(values) / 2:
            return []
        return [value for value in values if value is not None and not math.isnan(value)]

    def is_clock(self, column: int) -> bool:
        cells = [cell for cell in self.sample[column][:50] if cell]
        return sum(bool(CLOCK.fullmatch(cell)) for cell in cells) > len(cells) / 2


def read_table(source: str, chunks: Iterator[str]) -> Table:
    plain = make_plain("".join(islice(chunks, 2)), chunks)
    table = _read_plain_table(source, plain.chunks)
    if plain.names and len(plain.names) <= len(table.names) <= len(plain.names) + 1:
        table.names[: len(plain.names)] = [printable(name)[:60] for name in plain.names]
    table.notes = plain.notes
    return table


def _read_plain_table(source: str, chunks: Iterator[str]) -> Table:
    head = "".join(islice(chunks, 2))
    lines = head.split("\n", MAX_HEADER_LINES + _SAMPLE_LINES)[: MAX_HEADER_LINES + _SAMPLE_LINES]
    used = [index for index, line in enumerate(lines) if not is_skipped(line)]
    if not used:
        raise InputError(f"{source} holds no numbers; check that the export finished")
    numeric = [index for index in used if _is_numeric(lines[index])]
    if numeric == used[-1:] and len(re.findall(r"[\d.]+", lines[used[-1]][:999])) > 4:
        first = used[-1]
        return _one_line(source, lines[:first], head.split("\n", first)[-1], chunks)
    for index, line in enumerate(lines):
        if len(line) > MAX_LINE:
            raise too_long(f"{source}, line {index + 1}")

    data = [index for index in used if re.search(r"\d", lines[index])][-200:]
    if len(data) > 2:  # of a short file, the first half may be header
        data = data[len(data) // 2 :]
    delimiter = _delimiter([lines[index] for index in data])
    rows = [split(lines[index], delimiter) for index in data]
    width = max(Counter(map(len, rows)).most_common(1), default=(0, 0))[0]
    if width > MAX_COLUMNS:
        raise InputError(
            f"{source} has {width} columns and the limit is {MAX_COLUMNS}; save one sample a line"
        )
    pairs = [lines[index].strip() for index in numeric]
    if delimiter == "," and pairs and all(re.fullmatch(r"!|-?\d+(,\d*)?", p) for p in pairs):
        above = lines[: numeric[0]]
        if len(numeric) > len(used) / 4 and _decimal_commas(source, above, pairs):
            delimiter, width = "", 1
            rows = [split(lines[index], "") for index in data]
    valued = [
        column
        for column in range(width)
        if sum(column < len(row) and _is_value(row[column]) for row in rows) > len(rows) / 2
    ]
    start = next((i for i in used if _is_row(split(lines[i], delimiter), valued)), None)
    if start is None or start > MAX_HEADER_LINES:
        raise InputError(
            f"{source} has no rows of numbers within {MAX_HEADER_LINES} lines of its start; "
            "give a recording, or shorten the header"
        )
    start = _with_damaged_rows(lines, start, delimiter, width)
    header = lines[:start]
    rows = [split(lines[index], delimiter) for index in used if index >= start]
    names = column_names(header, delimiter, width)
    lengths = [len(row) for row in rows if len(row) > width and row[-1]]
    for wider in range(width + 1, width + 9):  # rows may leave out empty cells at their end
        if not any(names) and delimiter.strip():
            names = max(names, column_names(header, delimiter, wider), key=any)
    if not any(names) and delimiter.strip() and len(lengths) > FEWEST_RAGGED:
        names = [""] * min(max(lengths), MAX_COLUMNS)
    sample = [[row[column] for row in rows if column < len(row)] for column in range(len(names))]
    body = chain([head.split("\n", start)[-1]], chunks)
    return Table(source, header, delimiter, names, sample, body)


def too_long(place: str) -> InputError:
    return InputError(f"{place} is longer than {MAX_LINE} characters; save one sample a line")


def _is_numeric(line: str) -> bool:
    plain = re.sub(r"(?i)nan|null", "0", line[:999])
    return bool(_NUMERIC_LINE.fullmatch(plain[:-3] if len(line) > 999 else plain))


def _is_value(cell: str) -> bool:
    if re.fullmatch(r"[\d\[][\d .,;|\]]*", cell) or CLOCK.fullmatch(cell):
        return True
    return bool(cell) and number(cell) is not None


def _is_row(cells: list[str], valued: list[int]) -> bool:
    found = [cells[column] for column in valued if column < len(cells)]
    whole = len(found) == len(valued) and any(cell.strip("-") for cell in found)
    return whole and all(_is_value(cell) or cell.lower() in MISSING for cell in found)


def _with_damaged_rows(lines: list[str], start: int, delimiter: str, width: int) -> int:
    """Rows between the column names and the first good row are data, to be reported."""
    for index in range(start - 1, -1, -1):
        cells = split(lines[index], delimiter)
        if len(cells) != width or is_skipped(lines[index]):
            break
        if not any(_is_value(cell) and re.search(r"\d", cell) for cell in cells):
            named = any(map(TIME_NAME.search, cells))
            return index + 1 if named else start
    return start


def _delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ").rstrip(",;") for line in lines]
    if sum(bool(re.fullmatch(r"-?\d+,\d+( +-?\d+(,\d+)?)+", b)) for b in bare) > len(bare) / 2:
        return " "
    for mark in "\t;,| ":
        if sum(mark in line for line in bare) > len(bare) / 4:
            return mark
    return next((m for m in "\t;," if lines and all(line.endswith(m) for line in lines)), "")


def _decimal_commas(source: str, header: list[str], lines: list[str]) -> bool:
    """Whether lines such as 12,5 are one number each rather than two."""
    if any(map(HERTZ.match, header)):  # an Apple Watch export has one lead
        return True
    if any(column_names(header, ",", 2)):
        return False
    if any(re.match(r"-0,|-?\d+,0\d", line) for line in lines):
        return True
    left = [float(line.split(",")[0]) for line in lines if "," in line]
    if all(a <= b for a, b in pairwise(left)) and len(set(left)) > len(left) / 50 + 1:
        return False
    if any(column_names(header, "", 1)) or sum("," not in x and x != "!" for x in lines[1:-1]):
        return True
    if not any(left):
        return True
    raise InputError(
        f"{source}, line {len(header) + 1} may be two columns or one number with a decimal comma; "
        "add a first line that names the columns, such as 'ecg' or 'ch1,ch2'"
    )


def _one_line(source: str, header: list[str], head: str, chunks: Iterator[str]) -> Table:
    start = head[:MAX_LINE].split("\n")[0].strip()
    mark = next((mark for mark in (";", "\t", "|", ", ") if mark in start), None)
    mark = mark.strip(" ") if mark else " " if " " in start else ","

    def values() -> Iterator[str]:
        ended = False
        for chunk in chain([head], chunks):
            line, end, rest = ("", "", chunk) if ended else chunk.partition("\n")
            if rest.strip():
                raise InputError(f"{source} has several long rows; save one sample a line")
            ended |= bool(end)
            yield line.replace("[", "").replace("]", "").replace(mark, "\n") + end

    cells = [cell.strip(' "[]') for cell in start.split(mark)[:_SAMPLE_LINES]]
    return Table(source, header, "", column_names(header, "", 1), [cells], values(), one_line=True)
