"""Lists of RR intervals, as chest straps and their apps export them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from holter.formats.file_access import STDIN
from holter.formats.lead_names import ECG_WORD, Wanted, choose_lead
from holter.formats.limits import GAP_INTERVAL_S
from holter.formats.messages import InputError, option
from holter.formats.recording import Block, Recording
from holter.formats.rr_values import rises_like_beat_times
from holter.formats.text import cells, header
from holter.formats.text.blocks import Batch, Spool, batches
from holter.formats.text.columns import classify_columns
from holter.formats.text.decoding import open_text, record_name, source_name
from holter.formats.text.layout import Table, read_table
from holter.formats.text.rate_and_gaps import MAX_TIME_STEP_S, MAX_TOTAL_GAP_S
from holter.formats.text.timing import TimeColumn

_MIN_MEDIAN_RR_S = 0.2  # 300 beats a minute
_MAX_MEDIAN_RR_S = 3.0  # 20 beats a minute
_INSPECTED_INTERVALS = 2000  # This many decide the unit.
# A cell may hold several intervals. 812,790 is two intervals, and 0,812 is one.
_INTERVAL_SEPARATOR = re.compile(r"[\s;|\[\]]+|,\s|(?<=\d{3}),(?=\d{3,4}\b)")


def open_intervals(path: Path, lead: Wanted) -> Recording:
    with open_text(path) as chunks:
        table = read_table(source_name(path), chunks)
        times, signals = classify_columns(table)
        column = _choose_column(table, signals, lead)
        values = Spool()
        notes = []
        for batch in batches(table, [column]):
            try:
                values.append(_parse_intervals(batch, column))
            except InputError:
                if not batch.lacks_line_end:
                    raise
                notes.append(f"{batch.location(0)} is cut short and was left out")
    unit, reason = _infer_unit(table, column, values.read(0, _INSPECTED_INTERVALS))
    if any((block > MAX_TIME_STEP_S / unit).any() for block in values.blocks()):
        raise InputError(f"{table.source} has an interval of over 24 hours; split the file there")
    total_gap = sum(block[block > GAP_INTERVAL_S / unit].sum() for block in values.blocks())
    if total_gap > MAX_TOTAL_GAP_S / unit:
        raise InputError(f"{table.source} has over 7 days of gaps; split the file")
    unit_name = "s" if unit == 1 else "ms"
    notes.insert(0, f"using {table.title(column)} as RR intervals in {unit_name}, {reason}")

    def read() -> Iterator[Block]:
        for block in values.blocks():
            yield np.where(block > 0, block / round(1 / unit), np.nan)

    time_columns = [TimeColumn(table, index) for index in times]
    return Recording.of_intervals(
        record_name(path),
        read,
        lead=table.title(column),
        start_time=next((each.start_time for each in time_columns if each.start_time), None),
        start_clock=next((each.start_clock for each in time_columns if each.start_clock), None),
        files=() if path == STDIN else (path,),
        notes=(*notes, *table.notes),
    )


def _choose_column(table: Table, signals: list[int], lead: Wanted) -> int:
    named = [column for column, name in enumerate(table.names) if header.RR_NAME.search(name)]
    if lead is not None:
        columns = sorted({*signals, *named}) or [0]
        choice = choose_lead(table.source, [table.title(each) for each in columns], lead)
        if choice.named:
            raise InputError(f"RR intervals are in one column; give {option('lead')} only one")
        return columns[choice.channel]
    columns = named or signals
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError(f"{table.source} has no column of intervals; name that column RR")
    choices = ", ".join(repr(table.title(column)) for column in columns)
    raise InputError(
        f"{table.source}: give {option('lead')} the column of RR intervals, one of {choices}"
    )


def _parse_intervals(batch: Batch, column: int) -> Block:
    decimal = cells.decimal_mark(batch.table.first_cells[column])
    found = []
    for row, cell in enumerate(batch.columns[column]):
        for part in _INTERVAL_SEPARATOR.split(cell):
            if not part:  # An empty cell is a row without a beat, and not a gap.
                continue
            value = cells.parse_number(part, decimal)
            if value is None or value < 0:
                raise InputError(
                    f"{batch.location(row)} is not an RR interval; correct it, "
                    f"or leave out {option('rr', True)} if the file holds samples"
                )
            found.append(value)
    return np.array(found, dtype=np.float64)


def _infer_unit(table: Table, column: int, head: Block) -> tuple[float, str]:
    """Return the unit in seconds and the reason for it. Raise if `head` is not RR intervals."""
    head = head[head > 0].clip(max=1e100)
    if not len(head):
        raise InputError(f"{table.source} holds no RR intervals; check that the export finished")
    steps = np.diff(head)
    if rises_like_beat_times(head):
        raise InputError(
            f"{table.source} holds rising values, like beat times; "
            f"{option('rr', True)} needs their differences"
        )
    median = float(np.median(head))
    unit = next(
        (u for u in (1.0, 1e-3) if _MIN_MEDIAN_RR_S <= median * u <= _MAX_MEDIAN_RR_S), None
    )
    name = table.names[column]
    looks_like_samples = not header.RR_NAME.search(name) and (
        _is_waveform(steps)
        or header.voltage_unit(name, table.header) != "adu"
        or ECG_WORD.search(name)
    )
    if unit is None or looks_like_samples:
        raise InputError(
            f"{table.source} does not look like RR intervals in s or ms (median {median:g}); "
            f"leave out {option('rr', True)} if it holds samples"
        )
    stated = header.time_unit(name)
    if stated and not math.isclose(stated, unit):
        raise InputError(
            f"{table.source}: a median of {median:g} does not fit the unit in "
            f"{table.title(column)!r}; correct the header"
        )
    return unit, "as the header says" if stated else "going by their size"


def _is_waveform(steps: Block) -> bool:
    """Whether successive steps are strongly correlated, as they are along the slopes of a QRS.

    In RR intervals, a large step is usually followed by one in the other direction.
    """
    return bool(len(steps) > 200 and steps[1:] @ steps[:-1] > 0.7 * (steps @ steps))
