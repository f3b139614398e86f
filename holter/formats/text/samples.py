"""Opens a table of samples as a Recording."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from holter.formats.file_access import STDIN
from holter.formats.lead_names import LeadChoice, Wanted
from holter.formats.limits import MAX_STATED_FS
from holter.formats.messages import InputError, option
from holter.formats.recording import Block, Recording
from holter.formats.stretches import nan_blocks
from holter.formats.text import header, sidecar
from holter.formats.text.blocks import Batch, Spool, batches
from holter.formats.text.columns import choose_signal, classify_columns, rr_advice
from holter.formats.text.decoding import open_text, record_name, source_name
from holter.formats.text.layout import Table, read_table
from holter.formats.text.rate_and_gaps import Timing
from holter.formats.text.timing import TimeColumn, start_of

_MAX_RATE_MISMATCH = 0.02  # the share by which the time column may differ from a stated rate


class _OtherColumns:
    """The columns of further leads. A fault in one is raised only when that lead is opened."""

    def __init__(self, columns: list[int]) -> None:
        self.values = {column: Spool() for column in columns}
        self.errors: dict[int, InputError] = {}

    def add(self, batch: Batch) -> None:
        for column in self.values.keys() - self.errors.keys():
            try:
                self.values[column].append(batch.numbers(column))
            except InputError as error:
                if batch.lacks_line_end:
                    self.values[column].append(np.full(1, np.nan))
                else:
                    self.errors[column] = error


def open_lead(path: Path, lead: Wanted, fs: float | None, several: bool = False) -> Recording:
    """With `several`, the columns of further leads are kept too, so the text is read only once."""
    with open_text(path) as chunks:
        table = read_table(source_name(path), chunks)
        sidecars = sidecar.describe(table, path)
        times, signals = classify_columns(table)
        choice = choose_signal(table, times, signals, lead)
        column = signals[choice.channel]
        further = (*choice.named, *choice.candidates[1:]) if several else ()
        others = _OtherColumns([signals[channel] for channel in further])
        notes: list[str] = []
        stated_fs = None if fs else table.fs or header.stated_rate(table.source, table.header)
        time_columns = [TimeColumn(table, index) for index in times]
        usable = [each for each in time_columns if each.unit_s]
        # Numbers come before clock times: a device's own timestamps are steadier than the clock
        # of the phone that received the samples.
        usable.sort(key=lambda each: each.is_clock)
        if not (fs or stated_fs or usable):
            raise _no_rate_error(table, times)
        time_column = usable[0] if usable else None
        values, timing = _parse_rows(table, column, others, time_column, fs, notes)

    if not values.length:
        raise InputError(f"{table.source} holds no samples; check that the export finished")
    rate, rate_source = _choose_rate(table, times, fs, stated_fs, timing)
    gaps = timing.gaps if timing else []
    missing = sum(count for _, count in gaps)
    if gaps:
        notes.append(f"gaps in the time column: {len(gaps)}, {missing / rate:g} s in all")
    start_time, start_clock = start_of(table, usable)
    spools = {column: values, **others.values}
    titles = [table.title(each) for each in signals]

    def open_column(choice: LeadChoice) -> Recording:
        column, title = signals[choice.channel], titles[choice.channel]
        if column in others.errors:
            raise others.errors[column]
        using = f"using {title} at {rate:g} Hz, the rate from {rate_source}"
        return Recording(
            name=record_name(path),
            fs=float(rate),
            lead=title,
            unit=table.voltage_unit(column),
            length=values.length + missing,
            read=partial(_read_with_gaps, spools[column], gaps),
            start_time=start_time,
            start_clock=start_clock,
            files=() if path == STDIN else (path, *sidecars),
            notes=(using, *choice.notes, *notes, *table.notes),
            is_table=True,
            is_rate_stated=not fs or bool(timing and _agree(timing.fs, fs)),
        ).with_lead_choice(titles, choice)

    def open_other(channel: int) -> Recording | None:
        return open_column(LeadChoice(channel, [])) if signals[channel] in spools else None

    return replace(open_column(choice), open_other=open_other)


def _choose_rate(
    table: Table, times: list[int], fs: float | None, stated_fs: float | None, timing: Timing | None
) -> tuple[float, str]:
    """Return the rate and where it is from: the user, or else the header, or the time column."""
    if fs:
        source = option("fs")
        if timing and not _agree(timing.fs, fs):
            source += f", though the time column gives {timing.fs:g} Hz"
        return fs, source
    if stated_fs:
        if timing and not _agree(timing.fs, stated_fs):
            raise InputError(
                f"{table.source}: the header says {stated_fs:g} Hz and the time column "
                f"{timing.fs:g} Hz; give the true rate with {option('fs')}"
            )
        rate, source = stated_fs, table.fs_source
    elif timing:
        rate, source = timing.fs, timing.description
    else:
        raise _no_rate_error(table, times)
    if rate > MAX_STATED_FS:
        raise InputError(
            f"{table.source} gives a rate of {rate:g} Hz; give the true one with {option('fs')}"
        )
    return rate, source


def _agree(measured_fs: float, fs: float) -> bool:
    return abs(measured_fs / fs - 1) <= _MAX_RATE_MISMATCH


def _no_rate_error(table: Table, times: list[int]) -> InputError:
    cause = "does not state its sampling rate"
    if times:
        cause = f"has no rate that can be told from {table.title(times[0])}"
    return InputError(
        f"{table.source} {cause}; give it with {option('fs')} (or {rr_advice('RR intervals')})"
    )


def _parse_rows(
    table: Table,
    column: int,
    others: _OtherColumns,
    time_column: TimeColumn | None,
    fs: float | None,
    notes: list[str],
) -> tuple[Spool, Timing | None]:
    """Return the samples and their timing, and add to `notes` whatever was left out.

    Two faults give a note and no error: a last line that is cut short, and a bad time column when
    the user gave the rate.
    """
    values = Spool()
    times = [time_column.column] if time_column else []
    for batch in batches(table, [column, *others.values, *times]):
        try:
            block = batch.numbers(column)
            if batch.lacks_line_end and batch.columns[column][0] in ("", "-"):
                raise InputError("the line ends before its sample")
            try:
                if time_column:
                    time_column.add(batch)
            except InputError as error:
                if batch.lacks_line_end or not fs:
                    raise
                cause, _, _ = str(error).rpartition(";")
                notes.append(f"ignoring the time column: {cause}")
                time_column = None
        except InputError:
            if not batch.lacks_line_end:
                raise
            notes.append(f"{batch.location(0)} is cut short and was left out")
        else:
            values.append(block)
            others.add(batch)
    return values, time_column.measure() if time_column else None


def _read_with_gaps(
    values: Spool, gaps: list[tuple[int, int]], first: int, stop: int | None
) -> Iterator[Block]:
    """Yield samples first to stop, with NaN in the gaps."""
    assert stop is not None
    row = 0
    inserted = 0  # A row's sample number is its index plus the missing samples before it.
    for gap_row, missing in [*gaps, (values.length, 0)]:
        yield from values.blocks(max(row, first - inserted), min(gap_row, stop - inserted))
        gap_start = gap_row + inserted
        yield from nan_blocks(min(gap_start + missing, stop) - max(gap_start, first))
        row = gap_row
        inserted += missing
