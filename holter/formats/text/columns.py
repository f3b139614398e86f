"""Decides which columns of a table hold times, which hold signals, and which is the ECG."""

import numpy as np

from holter.formats.lead_names import ECG_WORD, LeadChoice, Wanted, choose_lead, is_lead_name
from holter.formats.messages import InputError, option, options_are_flags
from holter.formats.recording import Block
from holter.formats.text import header
from holter.formats.text.layout import Table

_MIN_COUNTING_SHARE = 0.8  # of a counter's steps; it may wrap round or skip in the others
_MIN_CLOCK_ROWS = 100  # Fewer rising values may be one slope of a signal.
_MIN_CLOCK_RISES = 5  # A packet's timestamp or number repeats on all its rows.


def classify_columns(table: Table) -> tuple[list[int], list[int]]:
    """Return the time columns and the signal columns. Counters and text are neither."""
    times, signals = [], []
    for column, name in enumerate(table.names):
        values = np.clip(table.first_numbers(column), -1e300, 1e300)  # Steps must not overflow.
        steps = np.diff(values)
        if table.is_clock(column):
            times.append(column)
        elif not len(values):
            if header.voltage_unit(name, []) != "adu" or "ecg" in name.lower():
                signals.append(column)  # The lead may be off at first.
        elif len(table.names) == 1:
            signals.append(column)
        elif header.TIME_NAME.search(name):
            times.append(column)
        elif _is_counter(name, steps):
            continue
        elif column < 2 and not (signals or times) and _rises_like_time(steps, has_name=bool(name)):
            times.append(column)
        elif is_lead_name(name) or not _runs_like_clock(steps):
            signals.append(column)
    return times, signals


def choose_signal(table: Table, times: list[int], signals: list[int], lead: Wanted) -> LeadChoice:
    """Choose the lead. The choice's channel is an index into `signals`."""
    if not signals:
        raise InputError(f"{table.source} has no column of samples; export the ECG signal itself")
    titles = [table.title(column) for column in signals]
    # A column that is constant, or has two values, is a flag or an unused input.
    inactive = [i for i, column in enumerate(signals) if len(set(table.first_numbers(column))) <= 2]
    choice = choose_lead(table.source, titles, lead, inactive, is_table=True)
    column = signals[choice.channel]
    if lead is None and len(table.names) == 1 and _only_rises(table):
        raise InputError(
            f"{table.source} holds rising values, like times or a counter; export the ECG itself"
        )
    equals_time_steps = any(_equals_time_steps(table, column, time) for time in times)
    if lead is None and (header.RR_NAME.search(table.title(column)) or equals_time_steps):
        raise InputError(f"{table.source} holds RR intervals, not samples; {rr_advice('it')}")
    return choice


def rr_advice(what: str) -> str:
    """Say how to open RR intervals. Python's `analyze` has no such argument, but `read` has."""
    verb = "analyze" if options_are_flags() else "read"
    return f"{verb} {what} with {option('rr', True)}"


def _is_counter(name: str, steps: Block) -> bool:
    """Whether a column counts rows or packets."""
    if ECG_WORD.search(name) or not len(steps):
        return False
    # A capital I is a lead, and a small i is an index.
    has_counter_name = name != "I" and header.COUNTER_NAME.fullmatch(name)
    is_counting = steps >= 0 if has_counter_name else steps == 1
    return bool(np.mean(is_counting) > _MIN_COUNTING_SHARE)


def _rises_like_time(steps: Block, has_name: bool) -> bool:
    """Whether a column hardly ever falls. One with another name than a time must mostly rise."""
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    min_rises = len(steps) / 2 if has_name else 1
    return bool(rises > min_rises and falls <= rises // 20)


def _runs_like_clock(steps: Block) -> bool:
    """Whether a column only rises, but for wrapping round. No ECG does, wherever its column is."""
    rises = steps[steps > 0]
    if len(steps) < _MIN_CLOCK_ROWS or len(rises) < _MIN_CLOCK_RISES:
        return False
    falls = steps[steps < 0]
    if not len(falls):
        return True
    # A counter that wraps round falls seldom, and by many of its steps at once.
    return bool(len(falls) <= len(rises) / 3 and -falls.max() >= 3 * np.quantile(rises, 0.9))


def _only_rises(table: Table) -> bool:
    """Whether a table's only column never falls, and is not named like a lead."""
    steps = np.diff(np.clip(table.first_numbers(0), -1e300, 1e300))
    return not is_lead_name(table.names[0]) and _runs_like_clock(steps) and steps.min() >= 0


def _equals_time_steps(table: Table, column: int, time_column: int) -> bool:
    """Whether a column holds the intervals between the times of another, each in s or ms."""
    values = np.clip(table.first_numbers(column), -1e100, 1e100)
    times = np.clip(table.first_numbers(time_column), -1e100, 1e100)
    if len(values) != len(times) or len(values) < 10 or values.min() <= 0 or not np.ptp(values):
        return False
    # A row may hold the interval that ends at its time, or the one that begins there.
    for intervals in (values[1:], values[:-1]):
        for scale in (1e-3, 1, 1e3):
            matches = np.abs(np.diff(times) * scale - intervals) < 0.01 * intervals
            if np.mean(matches) > 0.9:
                return True
    return False
