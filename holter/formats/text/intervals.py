"""Lists of RR intervals, as chest straps and their apps export them."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.formats.file_access import STDIN
from holter.formats.lead_names import ECG_WORD, Wanted, choose_lead
from holter.formats.limits import GAP_INTERVAL_S
from holter.formats.messages import InputError, option
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording
from holter.formats.rr_values import rises_like_beat_times
from holter.formats.text import header
from holter.formats.text.columns import classify_columns
from holter.formats.text.decoding import open_text, record_name, source_name
from holter.formats.text.interval_clock import follow_clock
from holter.formats.text.interval_rows import read_rows
from holter.formats.text.layout import Table, read_table
from holter.formats.text.rate_and_gaps import MAX_TIME_STEP_S, MAX_TOTAL_GAP_S
from holter.formats.text.timing import TimeColumn, start_of

_MIN_MEDIAN_RR_S = 0.2  # 300 beats a minute
_MAX_MEDIAN_RR_S = 3.0  # 20 beats a minute
_INSPECTED_INTERVALS = 2000  # This many decide the unit.
_SHORTEST_ROW_STEP_S = 0.01  # An app may write the latest interval many times a second.
_MAX_FLAG_VALUES = 4  # A column with no more distinct values is a flag or a count.
_MIN_PADDED_BEATS = 5  # Fewer do not show that zeros lie between all beats.
_NO_INTERVAL = (65535, 65.535)  # The largest 16-bit number fills unused places, in ms or in s.


def open_intervals(path: Path, lead: Wanted) -> Recording:
    notes: list[str] = []
    with open_text(path) as chunks:
        table = read_table(source_name(path), chunks)
        times, signals = classify_columns(table)
        column = _choose_column(table, signals, lead)
        clocks = [TimeColumn(table, each, _SHORTEST_ROW_STEP_S) for each in times if each != column]
        values, stamps = read_rows(table, column, clocks, notes)
    is_kept = _holds_interval_or_gap(values, notes)
    values = values[is_kept]
    unit, reason = _infer_unit(table, column, values[values > 0][:_INSPECTED_INTERVALS])
    seconds = np.where(values > 0, values / round(1 / unit), np.nan)
    rr = follow_clock(seconds, [each[is_kept] for each in stamps], notes)
    if (rr > MAX_TIME_STEP_S).any():
        raise InputError(f"{table.source} has an interval of over 24 hours; split the file there")
    if rr[rr > GAP_INTERVAL_S].sum() > MAX_TOTAL_GAP_S:
        raise InputError(f"{table.source} has over 7 days of gaps; split the file")
    unit_name = "s" if unit == 1 else "ms"
    notes.insert(0, f"using {table.title(column)} as RR intervals in {unit_name}, {reason}")
    start_time, start_clock = start_of(table, clocks)
    return Recording.of_intervals(
        record_name(path),
        lambda: (rr[at : at + BLOCK_SAMPLES].copy() for at in range(0, len(rr), BLOCK_SAMPLES)),
        lead=table.title(column),
        start_time=start_time,
        start_clock=start_clock,
        files=() if path == STDIN else (path,),
        notes=(*notes, *table.notes),
    )


def _holds_interval_or_gap(values: Block, notes: list[str]) -> NDArray[np.bool_]:
    """Return False for the values that only fill a place.

    A zero is usually a lost interval. But a recorder that writes rows at a steady rate puts zeros
    between all its beats, and then only a very long run of them is a gap.
    """
    is_kept = ~np.isin(values, _NO_INTERVAL)
    beat_rows = np.flatnonzero(is_kept & (values > 0))
    steps = np.diff(beat_rows)
    if len(steps) >= _MIN_PADDED_BEATS and np.mean(values[beat_rows[1:] - 1] == 0) > 0.5:
        is_kept &= values != 0
        rows_expected = values[beat_rows[1:]] * np.median(steps / values[beat_rows[1:]])
        is_kept[beat_rows[1:][steps > 2 * rows_expected + 1] - 1] = True
    if not is_kept.all():
        notes.append(f"values of 0 or 65535 that stand for no beat, left out: {(~is_kept).sum()}")
    return is_kept


def _choose_column(table: Table, signals: list[int], lead: Wanted) -> int:
    named = [column for column, name in enumerate(table.names) if header.RR_NAME.search(name)]
    if lead is not None:
        columns = sorted({*signals, *named}) or [0]
        choice = choose_lead(table.source, [table.title(each) for each in columns], lead)
        if choice.named:
            raise InputError(f"RR intervals are in one column; give {option('lead')} only one")
        return columns[choice.channel]
    columns = named or signals
    if len(columns) > 1:
        columns = [each for each in columns if _may_hold_intervals(table, each)] or columns
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError(f"{table.source} has no column of intervals; name that column RR")
    choices = ", ".join(repr(table.title(column)) for column in columns)
    raise InputError(
        f"{table.source}: give {option('lead')} the column of RR intervals, one of {choices}"
    )


def _may_hold_intervals(table: Table, column: int) -> bool:
    """Whether a column is neither a rate, a flag nor a count. Its cells may be lists."""
    values = table.first_numbers(column)
    return not values or bool(_unit_by_size(values) and len(set(values)) > _MAX_FLAG_VALUES)


def _unit_by_size(values: ArrayLike) -> float | None:
    """Return the unit in seconds, if there is one, in which the values are a heart's intervals."""
    positive = np.extract(np.greater(values, 0), values).clip(max=1e100)
    median = np.median(positive) if len(positive) else 0
    return next(
        (u for u in (1.0, 1e-3) if _MIN_MEDIAN_RR_S <= median * u <= _MAX_MEDIAN_RR_S), None
    )


def _infer_unit(table: Table, column: int, head: Block) -> tuple[float, str]:
    """Return the unit in seconds and the reason for it. Raise if `head` is not RR intervals."""
    head = head.clip(max=1e100)
    if not len(head):
        raise InputError(f"{table.source} holds no RR intervals; check that the export finished")
    steps = np.diff(head)
    if rises_like_beat_times(head):
        raise InputError(
            f"{table.source} holds rising values, like beat times; "
            f"{option('rr', True)} needs their differences"
        )
    median = float(np.median(head))
    unit = _unit_by_size(head)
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
