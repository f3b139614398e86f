"""Parses the lines that a sketch prints, and decides which columns hold the time and the ECG."""

import re
from math import nan
from typing import NamedTuple

from holter.devices.decoder import refuse_repeated_lead
from holter.devices.timestamps import Timeline, steady_step, ticks_per_second
from holter.formats import InputError
from holter.formats.messages import option

_LABEL = r">?([A-Za-z][\w ()]{0,30}?) *[:=][ \t]*"  # as in "ecg: ", "ECG (mV)=" or ">ecg:"
_NUMBER = r"[-+]?\d{1,20}(?:\.\d{1,20})?(?:[eE][-+]?\d{1,2})?"
_UNIT = r" ?[mu]?[Vs]"
_SEPARATOR = r"[,;\t ]+|\Z"
LABELLED_NUMBER = re.compile(rf"(?:{_LABEL})?({_NUMBER})(?:{_UNIT})?(?:{_SEPARATOR})")
LABELLED_NUMBER_OR_MISSING = re.compile(
    rf"(?:{_LABEL})?(?:({_NUMBER})(?:{_UNIT})?|!|(?i:nan))(?:{_SEPARATOR})"
)
# A line that ends in "!" or "nan" in place of a value, or says something like "Leads off".
LEAD_OFF_LINE = re.compile(
    r"(?:^|[,;:\t ])(?:!|nan)$|(?:lead|electrode)s?.{0,12}(?:off|disconnected|not connected)", re.I
)
MESSAGE_LINE = re.compile(r"[A-Za-z]{3}|^[-=*#]{3,}$")  # has a word, or is a rule such as "-----"
TIME_LABEL = re.compile(r"t|ts|ms|us|(?:time|millis|micros|sec).*")
ECG_LABEL = re.compile(r"e[ck]g")

Labels = tuple[str, ...]  # each column's label in lower case, or "" where it has none


class Line(NamedTuple):
    text: str
    position: int  # of its first byte in the stream
    labels: Labels  # empty unless the whole line is numbers, with or without labels
    values: list[float]


class ColumnChoice(NamedTuple):
    ecg: tuple[int, ...]  # the column of each lead
    time: int  # meaningful only if there is a timeline
    timeline: Timeline | None


def parse_line(text: str, position: int, allow_missing: bool = False) -> Line:
    """With `allow_missing`, a column may hold "!" or "nan", which gives NaN."""
    pattern = LABELLED_NUMBER_OR_MISSING if allow_missing else LABELLED_NUMBER
    labels = []
    values = []
    at = 0
    while field := pattern.match(text, at):
        labels.append((field[1] or "").lower())
        values.append(float(field[2] or nan))
        at = field.end()
    return Line(text, position, tuple(labels) if at == len(text) else (), values)


def column_names(labels: Labels, earlier_lines: list[Line]) -> Labels:
    """The labels in the lines themselves, or else those of the latest heading, as "time,ecg"."""
    if any(labels) or len(labels) < 2:
        return labels
    for line in reversed(earlier_lines):
        if not line.labels and MESSAGE_LINE.search(line.text):
            heading = tuple(name.strip() for name in re.split("[,;\t]", line.text.lower()))
            if len(heading) == len(labels):
                return heading
    return labels


def choose_columns(names: Labels, lines: list[Line], leads: tuple[str, ...]) -> ColumnChoice:
    """Find the time column, if there is one, and the columns of `leads`.

    A lead is a label, or a number that counts from 0 and leaves out the time column. With none,
    it is the column labelled ECG, or else the first.
    """
    signals = list(range(len(names)))
    time = next((i for i in signals if TIME_LABEL.fullmatch(names[i])), 0)
    timeline = None
    if len(names) > 1 and not ECG_LABEL.search(names[time]):
        step = steady_step([line.values[time] for line in lines])
        if step:
            timeline = Timeline(step, ticks_per_second(step, names[time]))
        if step or TIME_LABEL.fullmatch(names[time]):
            signals.remove(time)

    default = next((i for i in signals if ECG_LABEL.search(names[i])), signals[0])
    columns = tuple(_find_column(names, signals, lead) for lead in leads) or (default,)
    refuse_repeated_lead(columns)
    return ColumnChoice(columns, time, timeline)


def _find_column(names: Labels, signals: list[int], lead: str) -> int:
    if lead.lower() in names:
        return names.index(lead.lower())
    if lead in map(str, range(len(signals))):
        return signals[int(lead)]
    choices = " or ".join(repr(names[i] or str(number)) for number, i in enumerate(signals))
    raise InputError(f"the board prints no lead {lead!r}: choose {choices} with {option('lead')}")
