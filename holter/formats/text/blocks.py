"""Reads a table's body in batches of rows, and keeps parsed numbers on disk."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat

import numpy as np

from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block
from holter.formats.text import cells, clock_cells
from holter.formats.text.layout import MAX_LINE_CHARS, Table, long_line_error

_FLOAT64_BYTES = 8


class Spool:
    """Numbers in a temporary file, so that a pipe can be read twice in bounded memory."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.length = 0

    def append(self, values: Block) -> None:
        self._file.seek(_FLOAT64_BYTES * self.length)
        self._file.write(values.astype(np.float64).tobytes())
        self.length += len(values)

    def read(self, first: int, stop: int) -> Block:
        self._file.seek(_FLOAT64_BYTES * first)
        return np.frombuffer(self._file.read(_FLOAT64_BYTES * (stop - first))).copy()

    def blocks(self, first: int = 0, stop: int | None = None) -> Iterator[Block]:
        stop = self.length if stop is None else stop
        for begin in range(first, stop, BLOCK_SAMPLES):
            yield self.read(begin, min(begin + BLOCK_SAMPLES, stop))


@dataclass
class Batch:
    """Consecutive rows of a table, with the cells of the wanted columns."""

    table: Table
    lines: Sequence[int]
    """The index of each row's line in the body."""
    columns: dict[int, list[str]]
    lacks_line_end: bool = False
    """Whether this is a last line without a line end, which may have been cut short."""

    def location(self, row: int) -> str:
        return self.table.location(self.lines[row])

    def only(self, rows: list[int]) -> "Batch":
        columns = {column: [text[row] for row in rows] for column, text in self.columns.items()}
        return Batch(self.table, [self.lines[row] for row in rows], columns)

    def numbers(self, column: int) -> Block:
        text = self.columns[column]
        evidence = self.table.first_cells[column]
        if not _has_mark(evidence) and _has_mark(text):
            evidence = evidence + text
        decimal = cells.decimal_mark(evidence)
        values = cells.bulk_numbers(text, decimal)
        if values is None:
            return self._parse_each(
                column, partial(cells.parse_number, decimal=decimal), "a number"
            )
        return values

    def clock_times(self, column: int, day_first: bool) -> Block:
        values = clock_cells.bulk_seconds(self.columns[column])
        if values is None:
            return self._parse_each(
                column, partial(clock_cells.parse_seconds, day_first=day_first), "a time"
            )
        return values

    def _parse_each(self, column: int, parse: Callable[[str], float | None], kind: str) -> Block:
        text = self.columns[column]
        parsed = {cell: parse(cell) for cell in set(text)}
        values = [parsed[cell] for cell in text]
        if None in parsed.values():
            raise InputError(
                f"{self.location(values.index(None))}: {self.table.title(column)} is not {kind}; "
                "correct the line, or start it with # to skip it"
            )
        return np.array(values, dtype=np.float64)


def _has_mark(text: list[str]) -> bool:
    joined = "".join(text)
    return "." in joined or "," in joined


def batches(table: Table, wanted: list[int]) -> Iterator[Batch]:
    """Yield the `wanted` columns of the table's body, a chunk at a time."""
    rest = ""  # the start of a line that continues in the next chunk
    first = 0
    for chunk in table.body:
        lines = (rest + chunk).split("\n")
        longest = max(lines, key=len)
        if len(longest) > MAX_LINE_CHARS:
            raise long_line_error(table.location(first + lines.index(longest)))
        rest = lines.pop()
        batch = _split_at_once(table, lines, first, wanted)
        if batch is None:
            batch = _split_line_by_line(table, lines, first, wanted)
        if batch.lines:
            yield batch
        first += len(lines)
    if not cells.is_skipped(rest):
        batch = _split_line_by_line(table, [rest], first, wanted)
        batch.lacks_line_end = True
        yield batch


def _split_at_once(table: Table, lines: list[str], first: int, wanted: list[int]) -> Batch | None:
    """Split all lines at once, which is fast. Return None unless each is a plain, full row."""
    delimiter = table.delimiter
    width = len(table.names)
    text = (delimiter or "\n").join(lines)
    if not lines or any(special in text for special in (*cells.COMMENT_PREFIXES, '"', "'")):
        return None
    if delimiter and set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
        return None
    if not delimiter and (";" in text or text.endswith(",") or ",\n" in text):
        return None
    flat = text.split(delimiter) if delimiter else lines
    columns = {column: flat[column::width] for column in wanted}
    # An empty cell may be a blank row, or come from several spaces in a row.
    if not all(map(str.strip, flat if delimiter == " " else columns[wanted[0]])):
        return None
    return Batch(table, range(first, first + len(lines)), columns)


def _without_comment(line: str) -> str:
    text, _, comment = line.partition(" #")
    return line if cells.FORMULA_ERROR.match(f"#{comment}") else text


def _split_line_by_line(table: Table, lines: list[str], first: int, wanted: list[int]) -> Batch:
    width = len(table.names)
    kept: list[int] = []
    columns: dict[int, list[str]] = {column: [] for column in wanted}
    for index, line in enumerate(lines, first):
        if cells.is_skipped(line) or line in table.header:  # Joined files repeat their header.
            continue
        row = cells.split(_without_comment(line), table.delimiter)
        extra = next(filter(None, row[width:]), "")
        if extra and not extra.startswith("#"):  # LabChart writes a comment after the last cell.
            raise InputError(
                f"{table.location(index)} has {len(row)} cells where other lines have {width}; "
                "correct the line, or start it with # to skip it"
            )
        kept.append(index)
        for column in wanted:
            columns[column].append(row[column] if column < len(row) else "")
    return Batch(table, kept, columns)
