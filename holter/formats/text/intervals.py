"""Lists of RR intervals, as chest straps and their apps export them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from holter.formats.lead_names import choose_lead
from holter.formats.messages import InputError
from holter.formats.recording import Block, Recording
from holter.formats.text import cells, header
from holter.formats.text.blocks import Batch, Spool, batches
from holter.formats.text.decoding import STDIN, label, open_text, record_name
from holter.formats.text.layout import Table, read_table
from holter.formats.text.samples import classify_columns
from holter.formats.text.timing import MAX_GAP, MAX_MISSING, TimeColumn

_LONGEST = 8.0  # seconds: any more is a gap
_TYPICAL = (0.2, 3.0)  # seconds: where the median interval of any heart lies


def open_intervals(path: Path, lead: str | int | None) -> Recording:
    with open_text(path) as chunks:
        table = read_table(label(path), chunks)
        times, signals = classify_columns(table)
        column = _choose_column(table, signals, lead)
        values = Spool()
        notes = []
        for batch in batches(table, [column]):
            try:
                values.append(_intervals(batch, column))
            except InputError:
                if not batch.unfinished:
                    raise
                notes.append(f"{batch.place(0)} is cut short and was left out")
    unit, reason = _unit(table, column, values.read(0, 2000))
    if any((block > MAX_GAP / unit).any() for block in values.blocks()):
        raise InputError(f"{table.source} has an interval of over 24 hours; split the file there")
    if sum(block[block > _LONGEST / unit].sum() for block in values.blocks()) > MAX_MISSING / unit:
        raise InputError(f"{table.source} has over 7 days of gaps; split the file")
    notes.insert(
        0, f"using {table.title(column)} as RR intervals in {'s' if unit == 1 else 'ms'}, {reason}"
    )

    def read() -> Iterator[Block]:
        for block in values.blocks():
            yield np.where(block > 0, block / round(1 / unit), np.nan)

    clocks = [TimeColumn(table, index) for index in times]
    return Recording.of_intervals(
        record_name(path),
        read,
        lead=table.title(column),
        start_time=next((clock.start for clock in clocks if clock.start), None),
        start_clock=next((clock.start_clock for clock in clocks if clock.start_clock), None),
        files=() if path == STDIN else (path,),
        notes=(*notes, *table.notes),
    )


def _choose_column(table: Table, signals: list[int], lead: str | int | None) -> int:
    named = [column for column, name in enumerate(table.names) if header.RR_NAME.search(name)]
    if lead is not None:
        columns = sorted({*signals, *named}) or [0]
        return columns[choose_lead(table.source, [table.title(c) for c in columns], lead).channel]
    columns = named or signals
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError(f"{table.source} has no column of intervals; name that column RR")
    choices = ", ".join(repr(table.title(column)) for column in columns)
    raise InputError(f"{table.source}: give --lead the column of RR intervals, one of {choices}")


def _intervals(batch: Batch, column: int) -> Block:
    decimal = cells.decimal_mark(batch.table.sample[column])
    found = []
    for row, cell in enumerate(batch.columns[column]):
        # An empty cell is a row in which no beat fell. 812,790 is two intervals and 0,812 one.
        for part in re.split(r"[\s;|\[\]]+|,\s|(?<=\d{3}),(?=\d{3,4}\b)", cell):
            if not part:
                continue
            value = cells.number(part, decimal)
            if value is None or value < 0:
                raise InputError(
                    f"{batch.place(row)} is not an RR interval; correct it, or leave out --rr "
                    "if the file holds samples"
                )
            found.append(value)
    return np.array(found, dtype=np.float64)


def _unit(table: Table, column: int, head: Block) -> tuple[float, str]:
    head = head[head > 0].clip(max=1e100)
    if not len(head):
        raise InputError(f"{table.source} holds no RR intervals; check that the export finished")
    steps = np.diff(head)
    if len(steps) >= 4 and (steps > 0).all() and (len(steps) > 30 or steps.min() > head[0] / 4):
        raise InputError(
            f"{table.source} holds rising values, like beat times; --rr needs their differences"
        )
    median = float(np.median(head))
    unit = next((u for u in (1.0, 1e-3) if _TYPICAL[0] <= median * u <= _TYPICAL[1]), None)
    name = table.names[column]
    samples = not header.RR_NAME.search(name) and (
        _is_waveform(steps)
        or header.voltage_unit(name, table.header) != "adu"
        or re.search("e[ck]g", name, re.IGNORECASE)
    )
    if unit is None or samples:
        raise InputError(
            f"{table.source} does not look like RR intervals in s or ms (median {median:g}); "
            "leave out --rr if it holds samples"
        )
    stated = header.time_unit(table.names[column])
    if stated and not math.isclose(stated, unit):
        raise InputError(
            f"{table.source}: a median of {median:g} does not fit the unit in "
            f"{table.title(column)!r}; correct the header"
        )
    return unit, "as the header says" if stated else "going by their size"


def _is_waveform(steps: Block) -> bool:
    """Whether large steps continue in one direction, as on a QRS slope. A rhythm's rebound."""
    return bool(len(steps) > 200 and steps[1:] @ steps[:-1] > 0.7 * (steps @ steps))
