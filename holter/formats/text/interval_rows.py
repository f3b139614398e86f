"""Parses the rows of a list of RR intervals: the values in each, and its timestamps."""

import math
import re

import numpy as np

from holter.formats.messages import InputError, option
from holter.formats.recording import Block
from holter.formats.text import cells
from holter.formats.text.blocks import Batch, batches
from holter.formats.text.header import time_unit
from holter.formats.text.layout import Table
from holter.formats.text.timing import TimeColumn

_MAX_VALUES = 20_000_000  # They are held in memory. This is half a year of beats.
_MIN_MEDIAN_RR_MS = 200  # 300 beats a minute
# A cell may hold several intervals. 812,790 is two intervals, and 0,812 is one.
_SEPARATOR = re.compile(r"[\s;|\[\]]+|,\s|(?<=\d{3}),(?=\d{3,4}\b)")
_SPACE_AFTER_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d?)\s(?=\d{3}(?!\d))")
_SECONDS_OR_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?m?s\b")
_SUMMARY_LABEL = re.compile(
    r"(grand )?(total|sum|summe|gesamt|mean|average|avg|median|min|max|count|sdnn|rmssd)\b",
    re.IGNORECASE,
)


def read_rows(
    table: Table, column: int, clocks: list[TimeColumn], notes: list[str]
) -> tuple[Block, list[Block]]:
    """Return the values as written, and for each usable clock the seconds of each value's row."""
    _note_damaged_first_row(table, column, notes)
    rows = _Rows(table, column)
    stamps: dict[TimeColumn, list[Block]] = {each: [] for each in clocks if each.unit_s}
    for batch in batches(table, list(range(len(table.names)))):
        try:
            kept, counts = rows.add(batch)
        except InputError:
            if not batch.lacks_line_end:
                raise
            notes.append(f"{batch.location(0)} is cut short and was left out")
            continue
        for clock in list(stamps):
            try:
                stamps[clock].append(np.repeat(clock.parse(batch.only(kept)), counts))
            except InputError as error:
                notes.append(f"ignoring the time column: {str(error).rpartition(';')[0]}")
                del stamps[clock]
    for what, (first, count) in rows.oddities.items():
        notes.append(f"{first} {what}" + (f"; {count} rows are like it" if count > 1 else ""))
    return rows.values(), [_seconds(clock, blocks) for clock, blocks in stamps.items()]


class _Rows:
    """Collects the values of one column."""

    def __init__(self, table: Table, column: int) -> None:
        self.oddities: dict[str, tuple[str, int]] = {}  # where each was first seen, and how often
        self._table = table
        self._column = column
        self._decimal = cells.decimal_mark(table.first_cells[column])
        self._holds_values = [
            table.is_clock(each) or bool(table.first_numbers(each))
            for each in range(len(table.names))
        ]
        self._blocks = [np.empty(0)]
        self._may_be_thousands = [np.empty(0, bool)]

    def add(self, batch: Batch) -> tuple[list[int], list[int]]:
        """Return the rows that hold values, and how many each holds."""
        kept, counts, values, may_be_thousands = [], [], [], []
        for row, cell in enumerate(batch.columns[self._column]):
            if self._is_summary(batch, row):
                self._note(batch, row, "has a label like a total, and was left out")
                continue
            text = _UNIT_AFTER_NUMBER.sub("", _SPACE_AFTER_THOUSANDS.sub(r"\1", cell))
            # An empty cell is a row without a beat, and not a gap.
            if parts := list(filter(None, _SEPARATOR.split(text.strip("\"'")))):
                kept.append(row)
                counts.append(len(parts))
                values += [self._parse(part, batch, row) for part in parts]
                may_be_thousands += [bool(_SECONDS_OR_THOUSANDS.fullmatch(part)) for part in parts]
        self._blocks.append(np.array(values, np.float64))
        self._may_be_thousands.append(np.array(may_be_thousands, bool))
        if sum(map(len, self._blocks)) > _MAX_VALUES:
            raise InputError(
                f"{self._table.source} has over {_MAX_VALUES:,} values; split it, "
                f"or leave out {option('rr', True)} if it holds samples"
            )
        return kept, counts

    def values(self) -> Block:
        """Return all values. 1.070 is in thousands if the plain values are in milliseconds."""
        values = np.concatenate(self._blocks)
        may_be_thousands = np.concatenate(self._may_be_thousands)
        plain = values[~may_be_thousands & (values > 0)].clip(max=1e100)
        if len(plain):
            is_in_ms = bool(np.median(plain) >= _MIN_MEDIAN_RR_MS)
        else:
            is_in_ms = time_unit(self._table.names[self._column]) == 1e-3
        if is_in_ms:
            values[may_be_thousands] = np.round(1000 * values[may_be_thousands])
        return values

    def _parse(self, part: str, batch: Batch, row: int) -> float:
        if _SECONDS_OR_THOUSANDS.fullmatch(part):
            return float(part.replace(",", "."))
        if cells.FORMULA_ERROR.fullmatch(part):
            self._note(batch, row, "holds a spreadsheet's error, and is taken as a gap")
            return math.nan
        value = cells.parse_number(part, self._decimal)
        if value is None or value < 0:
            raise InputError(
                f"{batch.location(row)} is not an RR interval; correct it, "
                f"or leave out {option('rr', True)} if the file holds samples"
            )
        return value

    def _is_summary(self, batch: Batch, row: int) -> bool:
        """Whether a row has a word such as Total, or begins with any word in place of a number."""
        for column, holds_values in enumerate(self._holds_values):
            cell = batch.columns[column][row].strip()
            if not cell[:1].isalpha() or cell.lower() in cells.MISSING_MARKERS:
                continue
            may_be_label = holds_values or column in (0, self._column)
            if (
                may_be_label
                and _SUMMARY_LABEL.match(cell)
                and self._table.first_cells[column].count(cell) <= 1
            ):
                return True
            if column == 0 != self._column and holds_values and not re.search(r"\d", cell):
                return True
        return False

    def _note(self, batch: Batch, row: int, what: str) -> None:
        first, count = self.oddities.get(what, (batch.location(row), 0))
        self.oddities[what] = (first, count + 1)


def _note_damaged_first_row(table: Table, column: int, notes: list[str]) -> None:
    """A first row that cannot be parsed looks like the end of the header."""
    if not table.header or cells.is_skipped(table.header[-1]) or table.is_one_line:
        return
    row = cells.split(table.header[-1], table.delimiter)
    if len(row) != len(table.names) or row[column].strip("()[]- ") in table.names[column]:
        return
    # One word above a column without a name is more likely its title.
    if table.names[column] or not row[column].isalpha():
        notes.append(
            f"{table.source}, line {len(table.header)} is not an RR interval, and was left out"
        )


def _seconds(clock: TimeColumn, blocks: list[Block]) -> Block:
    seconds = np.concatenate([np.empty(0), *blocks]).clip(-1e30, 1e30) * (clock.unit_s or 1)
    if period := clock.wrap_period_s:
        is_known = ~np.isnan(seconds)
        wraps = np.diff(seconds[is_known], prepend=-math.inf) < -period / 2
        seconds[is_known] += period * np.cumsum(wraps)
    return seconds
