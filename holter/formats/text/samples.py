"""A table of samples as a Recording: which column, and at what rate."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from holter.formats.lead_names import Choice, choose_lead
from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording
from holter.formats.text import header
from holter.formats.text.blocks import Spool, batches
from holter.formats.text.decoding import STDIN, label, open_text, record_name
from holter.formats.text.layout import Table, read_table
from holter.formats.text.timing import TimeColumn, Timing

MAX_RATE = 100_000
_RATE_TOLERANCE = 0.02


def open_lead(path: Path, lead: str | int | None, fs: float | None) -> Recording:
    with open_text(path) as chunks:
        table = read_table(label(path), chunks)
        times, signals = classify_columns(table)
        choice = _choose_signal(table, times, signals, lead)
        column, notes = signals[choice.channel], choice.notes
        stated = None if fs else header.stated_rate(table.source, table.header)
        clocks = (TimeColumn(table, index) for index in times)
        # A device's own stamps are steadier than the receiving phone's clock.
        usable = sorted((c for c in clocks if c.unit), key=lambda c: table.is_clock(c.column))
        if not (fs or stated or usable):
            raise _no_rate(table, times)
        values, timing = _read(table, column, usable[0] if usable else None, fs, notes)

    if not values.length:
        raise InputError(f"{table.source} holds no samples; check that the export finished")
    if fs:
        rate, reason = fs, "--fs"
        if timing and abs(timing.fs / fs - 1) > _RATE_TOLERANCE:
            reason += f", though the time column gives {timing.fs:g} Hz"
    elif stated:
        rate, reason = stated, "the header"
        if timing and abs(timing.fs / stated - 1) > _RATE_TOLERANCE:
            raise InputError(
                f"{table.source}: the header says {stated:g} Hz and the time column "
                f"{timing.fs:g} Hz; give the true rate with --fs"
            )
    elif timing:
        rate, reason = timing.fs, timing.reason
    else:
        raise _no_rate(table, times)
    if not fs and rate > MAX_RATE:
        raise InputError(f"{table.source} gives a rate of {rate:g} Hz; give the true one with --fs")
    notes.insert(0, f"using {table.title(column)} at {rate:g} Hz, the rate from {reason}")
    gaps = timing.gaps if timing else []
    missing = sum(count for _, count in gaps)
    if gaps:
        notes.append(f"gaps in the time column: {len(gaps)}, {missing / rate:g} s in all")
    return Recording(
        name=record_name(path),
        fs=float(rate),
        lead=table.title(column),
        unit=header.voltage_unit(table.names[column], table.header),
        length=values.length + missing,
        read=partial(_blocks, values, gaps),
        start_time=next((clock.start for clock in usable if clock.start), None),
        start_clock=next((clock.start_clock for clock in usable if clock.start_clock), None),
        files=() if path == STDIN else (path,),
        notes=(*notes, *table.notes),
        is_table=True,
    ).among([table.title(each) for each in signals], choice)


def classify_columns(table: Table) -> tuple[list[int], list[int]]:
    """The time columns and the signal columns. Counters and text are neither."""
    times, signals = [], []
    for column, name in enumerate(table.names):
        values = np.clip(table.numbers(column), -1e300, 1e300)
        steps = np.diff(values)
        if table.is_clock(column):
            times.append(column)
        elif not len(values):
            if header.voltage_unit(name, []) != "adu" or "ecg" in name.lower():
                signals.append(column)  # the lead may be off at first
        elif len(table.names) == 1:
            signals.append(column)
        elif header.TIME_NAME.search(name):
            times.append(column)
        elif _counts(name, steps):
            continue
        elif column < 2 and not (signals or times) and _rises(values, named=bool(name)):
            times.append(column)
        else:
            signals.append(column)
    return times, signals


def _counts(name: str, steps: Block) -> bool:
    """Whether a column counts rows or packets, perhaps wrapping round. Lead I is not index i."""
    if re.search("e[ck]g", name, re.IGNORECASE):
        return False
    named = name != "I" and header.COUNTER_NAME.fullmatch(name)
    return bool(len(steps) and np.mean(steps >= 0 if named else steps == 1) > 0.8)


def _rises(values: Block, named: bool) -> bool:
    steps = np.diff(values)
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    return bool(rising > (len(steps) / 2 if named else 1) and falling <= rising // 20)


def _choose_signal(
    table: Table, times: list[int], signals: list[int], lead: str | int | None
) -> Choice:
    if not signals:
        raise InputError(f"{table.source} has no column of samples; export the ECG signal itself")
    titles = [table.title(column) for column in signals]
    # A column that is constant, or has two values, is a flag or an unused input.
    idle = [at for at, column in enumerate(signals) if len(set(table.numbers(column))) <= 2]
    choice = choose_lead(table.source, titles, lead, idle)
    column = signals[choice.channel]
    spaces_times = any(_are_its_steps(table, column, time) for time in times)
    if lead is None and (header.RR_NAME.search(table.title(column)) or spaces_times):
        raise InputError(f"{table.source} holds RR intervals, not samples; analyze it with --rr")
    return choice


def _are_its_steps(table: Table, column: int, time: int) -> bool:
    """Whether a column is the intervals between the times of another, in s or ms."""
    values, times = (np.clip(table.numbers(each), -1e100, 1e100) for each in (column, time))
    if len(values) != len(times) or len(values) < 10 or values.min() <= 0 or not np.ptp(values):
        return False
    return any(
        np.mean(np.abs(np.diff(times) * scale - some) < 0.01 * some) > 0.9
        for some in (values[1:], values[:-1])
        for scale in (1e-3, 1, 1e3)
    )


def _no_rate(table: Table, times: list[int]) -> InputError:
    cause = "does not state its sampling rate"
    if times:
        cause = f"has no rate that can be told from {table.title(times[0])}"
    return InputError(
        f"{table.source} {cause}; give it with --fs (or analyze RR intervals with --rr)"
    )


def _read(
    table: Table, column: int, clock: TimeColumn | None, fs: float | None, notes: list[str]
) -> tuple[Spool, Timing | None]:
    values = Spool()
    for batch in batches(table, [column, clock.column] if clock else [column]):
        try:
            block = batch.numbers(column)
            if batch.unfinished and batch.columns[column][0] in ("", "-"):
                raise InputError("the line ends before its sample")
            try:
                if clock:
                    clock.add(batch)
            except InputError as error:
                if batch.unfinished or not fs:
                    raise
                notes.append(f"ignoring the time column: {str(error).rpartition(';')[0]}")
                clock = None
        except InputError:
            if not batch.unfinished:
                raise
            notes.append(f"{batch.place(0)} is cut short and was left out")
        else:
            values.append(block)
    return values, clock.measure() if clock else None


def _blocks(
    values: Spool, gaps: list[tuple[int, int]], first: int, stop: int | None
) -> Iterator[Block]:
    assert stop is not None
    row = shift = 0
    for end, missing in [*gaps, (values.length, 0)]:
        yield from values.blocks(max(row, first - shift), min(end, stop - shift))
        gap_stop = min(end + shift + missing, stop)
        for begin in range(max(end + shift, first), gap_stop, BLOCK_SAMPLES):
            yield np.full(min(BLOCK_SAMPLES, gap_stop - begin), np.nan)
        row, shift = end, shift + missing
