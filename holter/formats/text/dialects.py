"""Rewrites the exports of some devices and programs as a plain table.

Each dialect is a function that looks at the first lines. If it recognises them, it changes the
PlainTable and returns True. A line that is dropped becomes a comment, so that error messages keep
the line numbers of the file.
"""

import csv
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

from holter.formats.lead_names import ECG_WORD, is_lead_name
from holter.formats.text.cells import LINE_PREFIX_CHARS, parse_number

_INSPECTED_LINES = 600
_MAX_LEADING_CELLS = 8  # before the samples, in a file of one line
_MIN_ONE_LINE_CELLS = 300  # This is more than a table may have columns.
_MAX_PENDING_CHARS = 1 << 20  # This bounds the memory that a line without an end can take.
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
# A label and a value, such as ECG:512.
_LABELLED_VALUE = re.compile(
    rf">?([A-Za-z][\w ]{{0,30}}?) *[:=] *({_NUMBER})(?: ?[mu]?V)?(?:[,;\t ]+|$)"
)
_LEAD_OFF = re.compile(r"(?:^|[:= ])(?:!|nan)$|(?:lead|electrode)s?.{0,12}off", re.IGNORECASE)
_ARRIVAL_TIME = re.compile(r"^\d\d:\d\d:\d\d\.\d+ -> ")  # Arduino's serial monitor adds this.
_TIME_THEN_DATE = re.compile(r"\[(\d\d:\d\d:[\d.]+) (\d\d/\d\d/\d{4})\]")
# A quoted cell of more than 200 numbers.
_LONG_CELL = re.compile(rf'"\[?((?:{_NUMBER}[,; ] ?){{200,}}+{_NUMBER})\]?"')


@dataclass
class PlainTable:
    chunks: Iterator[str]
    names: list[str] | None = None  # the column names, if the dialect gives them
    fs: float | None = None  # the rate in Hz, if the dialect gives it
    notes: list[str] = field(default_factory=list)  # complete once the chunks are used up


def to_plain_table(head: str, rest: Iterator[str]) -> PlainTable:
    lines = head.split("\n", _INSPECTED_LINES)[:_INSPECTED_LINES]
    plain = PlainTable(chain([head], rest))
    for dialect in (
        _opensignals,
        _biopac,
        _long_cell,
        _labelled_line,
        _serial_log,
        _time_then_date,
    ):
        with suppress(ValueError, KeyError, IndexError, TypeError, AttributeError, csv.Error):
            if dialect(plain, lines):
                break
    return plain


def _rewrite_lines(chunks: Iterator[str], rewrite: Callable[[str], str]) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest[:_MAX_PENDING_CHARS] + chunk).split("\n")
        yield "".join(f"{rewrite(line)}\n" for line in lines)
    yield rewrite(rest) if rest else ""


def _opensignals(plain: PlainTable, lines: list[str]) -> bool:
    """An OpenSignals file names its columns and sensors in JSON, on its second line."""
    if "OpenSignals" not in lines[0]:
        return False
    plain.names = []
    for device in json.loads(lines[1].lstrip("# ")).values():
        sensors = dict(zip(device["label"], device["sensor"], strict=False))
        for name in map(str, device["column"]):
            plain.names.append(f"{name} (ECG)" if "ECG" in str(sensors.get(name)) else name)
    return True


def _biopac(plain: PlainTable, lines: list[str]) -> bool:
    """A BIOPAC export has a line for each channel's name and one for its unit.

    A row of headings (CH1, CH2...) follows, and sometimes a row with each channel's length.
    """
    if not (re.search(r"sec/sample", lines[1]) and (match := re.match(r"(\d+) chan", lines[2]))):
        return False
    end = 3 + 2 * int(match[1])
    names = [
        f"{name.strip()} ({unit.strip()})"
        for name, unit in zip(lines[3:end:2], lines[4:end:2], strict=True)
    ]
    heading = re.split("[\t,]", lines[end].strip())
    if len(heading) > len(names):
        names.insert(0, f"time ({heading[0]})")
    plain.names = names
    lengths = lines[end + 1]
    if re.fullmatch(r"(\W*\d+)\W*(\d+\W*)*", lengths) and "." not in lengths:
        head = next(plain.chunks)
        plain.chunks = chain([head.replace(f"\n{lengths}\n", "\n#\n", 1)], plain.chunks)
    return True


def _long_cell(plain: PlainTable, lines: list[str]) -> bool:
    """A Withings watch exports a row for each recording, with all its samples in one cell."""
    if not (match := _LONG_CELL.search(lines[1])):
        return False
    names, cells = csv.reader([lines[0], lines[1].replace(match[0], "")])
    metadata = {name.strip().lower(): cell for name, cell in zip(names, cells, strict=False)}
    rate = next((cell for name, cell in metadata.items() if re.search("freq|sampl|^fs$", name)), "")
    if any(line.strip() for line in lines[2:]):
        plain.notes.append("each row holds a recording, and only the first is read")
    samples = "\n".join(re.findall(_NUMBER, match[1]))
    plain.chunks = iter([f"fs={rate}\nsignal\n{samples}\n"])
    return True


def _labelled_line(plain: PlainTable, lines: list[str]) -> bool:
    """All the samples are on one line, after a few cells that describe them.

    Viatom's recorders write a rate, a lead and a gain, as in `F-0-01,125,II,405.35,`.
    """
    delimiter = max(",;\t", key=lines[0].count)
    if lines[0].count(delimiter) < _MIN_ONE_LINE_CELLS or any(map(str.strip, lines[1:])):
        return False
    cells = lines[0].split(delimiter, _MAX_LEADING_CELLS)[:-1]
    words = [cell.strip(' "[') for cell in cells]
    last = max(
        (
            i
            for i, word in enumerate(words)
            if re.search("[A-Za-z]", word) and parse_number(word) is None
        ),
        default=-1,
    )
    if last < 0 or not re.match(r"[^\W\d]", words[last]):
        return False
    count = last + 1
    if is_lead_name(words[last]):
        plain.names = [words[last]]
        if last and re.fullmatch(r"[1-9]\d{1,3}", words[last - 1]):
            plain.fs = float(words[last - 1])
            count += 1
    plain.notes.append(f"the samples begin at cell {count + 1} of the line")
    samples = next(plain.chunks).split(delimiter, count)[-1]
    plain.chunks = chain([samples], plain.chunks)
    return True


def _fields(line: str) -> list[tuple[str, str]]:
    """Return the labels and values of a line, or none if it also has other text."""
    text = _ARRIVAL_TIME.sub("", line).strip()
    if re.fullmatch(_NUMBER, text) and text != line.strip():
        return [("", text)]
    return [] if _LABELLED_VALUE.sub("", text) else _LABELLED_VALUE.findall(text)


def _labels(fields: list[tuple[str, str]]) -> tuple[str, ...]:
    return tuple(label for label, _ in fields)


def _serial_log(plain: PlainTable, lines: list[str]) -> bool:
    """A serial log has lines such as `ECG:512, BPM:70`, and perhaps other messages among them."""
    counts = Counter(_labels(_fields(line[:LINE_PREFIX_CHARS])) for line in lines)
    labelled = [(labels, count) for labels, count in counts.most_common() if labels]
    if sum(count for _, count in labelled) < max(8, 0.6 * len(lines)):
        return False
    # Of the common kinds of line, the samples are in the one that names an ECG, or the commonest.
    _, highest_count = labelled[0]
    common = [labels for labels, count in labelled if count > highest_count / 2]
    sample_labels = next((each for each in common if ECG_WORD.search(" ".join(each))), common[0])
    skipped = 0

    def rewrite(line: str) -> str:
        nonlocal skipped
        fields = _fields(line[:LINE_PREFIX_CHARS])
        if _labels(fields) == sample_labels:
            return "\t".join(value for _, value in fields)
        if _LEAD_OFF.search(line.strip()[:LINE_PREFIX_CHARS]):
            return "\t".join("!" for _ in sample_labels)
        if line.strip():
            skipped += 1
            plain.notes[:] = [f"lines that are not samples, and were passed over: {skipped}"]
        return f"# {line}"

    plain.names = list(sample_labels)
    plain.chunks = _rewrite_lines(plain.chunks, rewrite)
    return True


def _time_then_date(plain: PlainTable, lines: list[str]) -> bool:
    """PhysioNet's rdsamp writes the time before the date, as in [12:00:00.004 13/01/2000]."""
    if not any(map(_TIME_THEN_DATE.search, lines[:9])):
        return False
    plain.chunks = _rewrite_lines(plain.chunks, lambda line: _TIME_THEN_DATE.sub(r"\2 \1", line))
    return True
