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
from holter.formats.text import cells
from holter.formats.text.layout import MAX_LINE, Table, too_long


class Spool:
    """Numbers in a temporary file, so that a pipe can be read twice in bounded memory."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.length = 0

    def append(self, values: Block) -> None:
        self._file.seek(8 * self.length)
        self._file.write(values.astype(np.float64).tobytes())
        self.length += len(values)

    def read(self, first: int, stop: int) -> Block:
        self._file.seek(8 * first)
        return np.frombuffer(self._file.read(8 * (stop - first))).copy()

    def blocks(self, first: int = 0, stop: int | None = None) -> Iterator[Block]:
        stop = self.length if stop is None else stop
        for begin in range(first, stop, BLOCK_SAMPLES):
            yield self.read(begin, min(begin + BLOCK_SAMPLES, stop))


@dataclass
class Batch:
    table: Table
    lines: Sequence[int]
    """Each row's line in the body."""
    columns: dict[int, list[str]]
    unfinished: bool = False
    """This is a last line with no line end, which may have been cut short."""

    def place(self, row: int) -> str:
        return self.table.place(self.lines[row])

    def numbers(self, column: int) -> Block:
        text = self.columns[column]
        decimal = cells.decimal_mark(self.table.sample[column])
        values = cells.bulk_numbers(text, decimal)
        if values is None:
            return self._each(column, partial(cells.number, decimal=decimal), "a number")
        return values

    def clock(self, column: int, day_first: bool) -> Block:
        values = cells.bulk_clock(self.columns[column])
        if values is None:
            return self._each(column, partial(cells.clock_seconds, day_first=day_first), "a time")
        return values

    def _each(self, column: int, parse: Callable[[str], float | None], kind: str) -> Block:
        text = self.columns[column]
        known = {cell: parse(cell) for cell in set(text)}
        values = [known[cell] for cell in text]
        if None in known.values():
            raise InputError(
                f"{self.place(values.index(None))}: {self.table.title(column)} is not {kind}; "
                "correct the line, or start it with # to skip it"
            )
        return np.array(values, dtype=np.float64)


def batches(table: Table, wanted: list[int]) -> Iterator[Batch]:
    rest, first = "", 0
    for chunk in table.body:
        lines = (rest + chunk).split("\n")
        if len(longest := max(lines, key=len)) > MAX_LINE:
            raise too_long(table.place(first + lines.index(longest)))
        rest = lines.pop()
        batch = _regular(table, lines, first, wanted) or _irregular(table, lines, first, wanted)
        if batch.lines:
            yield batch
        first += len(lines)
    if not cells.is_skipped(rest):
        batch = _irregular(table, [rest], first, wanted)
        batch.unfinished = True
        yield batch


def _regular(table: Table, lines: list[str], first: int, wanted: list[int]) -> Batch | None:
    """Split all lines at once, if each is a plain, full row."""
    mark, width = table.delimiter, len(table.names)
    text = (mark or "\n").join(lines)
    if not lines or any(odd in text for odd in (*cells.COMMENTS, '"', "'")):
        return None
    if mark and set(map(str.count, lines, repeat(mark))) != {width - 1}:
        return None
    if not mark and (";" in text or text.endswith(",") or ",\n" in text):
        return None
    flat = text.split(mark) if mark else lines
    columns = {column: flat[column::width] for column in wanted}
    if not all(map(str.strip, flat if mark == " " else columns[wanted[0]])):
        return None
    return Batch(table, range(first, first + len(lines)), columns)


def _irregular(table: Table, lines: list[str], first: int, wanted: list[int]) -> Batch:
    width = len(table.names)
    kept: list[int] = []
    columns: dict[int, list[str]] = {column: [] for column in wanted}
    for index, line in enumerate(lines, first):
        if cells.is_skipped(line) or line in table.header:  # joined files repeat their header
            continue
        row = cells.split(line.split(" #")[0], table.delimiter)
        if any(row[width:]):
            raise InputError(
                f"{table.place(index)} has {len(row)} cells where other lines have {width}; "
                "correct the line, or start it with # to skip it"
            )
        kept.append(index)
        for column in wanted:
            columns[column].append(row[column] if column < len(row) else "")
    return Batch(table, kept, columns)
