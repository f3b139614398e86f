"""Layouts that are no plain table, rewritten as one. Lines keep their numbers."""

import csv
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

INSPECTED_LINES = 600
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_FIELD = re.compile(rf">?([A-Za-z][\w ]{{0,30}}?) *[:=] *({_NUMBER})(?: ?[mu]?V)?(?:[,;\t ]+|$)")
_LEAD_OFF = re.compile(r"(?:^|[:= ])(?:!|nan)$|(?:lead|electrode)s?.{0,12}off", re.IGNORECASE)
_ARRIVAL = re.compile(r"^\d\d:\d\d:\d\d\.\d+ -> ")  # of Arduino's serial monitor
_TIME_THEN_DATE = re.compile(r"\[(\d\d:\d\d:[\d.]+) (\d\d/\d\d/\d{4})\]")
_LONG_CELL = re.compile(rf'"\[?((?:{_NUMBER}[,; ] ?){{200,}}+{_NUMBER})\]?"')


@dataclass
class Plain:
    chunks: Iterator[str]
    names: list[str] | None = None  # of the columns, where the dialect gives them
    notes: list[str] = field(default_factory=list)  # complete once the chunks are used up


def make_plain(head: str, rest: Iterator[str]) -> Plain:
    lines = head.split("\n", INSPECTED_LINES)[:INSPECTED_LINES]
    plain = Plain(chain([head], rest))
    for dialect in (_opensignals, _biopac, _long_cell, _labelled, _time_then_date):
        with suppress(ValueError, KeyError, IndexError, TypeError, AttributeError, csv.Error):
            if dialect(plain, lines):
                break
    return plain


def _by_line(chunks: Iterator[str], rewrite: Callable[[str], str]) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest[: 1 << 20] + chunk).split("\n")
        yield "".join(f"{rewrite(line)}\n" for line in lines)
    yield rest and rewrite(rest)


def _opensignals(plain: Plain, lines: list[str]) -> bool:
    if "OpenSignals" not in lines[0]:
        return False
    plain.names = []
    for device in json.loads(lines[1].lstrip("# ")).values():
        sensors = dict(zip(device["label"], device["sensor"], strict=False))
        for name in map(str, device["column"]):
            plain.names.append(f"{name} (ECG)" if "ECG" in str(sensors.get(name)) else name)
    return True


def _biopac(plain: Plain, lines: list[str]) -> bool:
    """A name and a unit for each channel; then CH1, CH2...; and perhaps their lengths."""
    if not (re.search(r"sec/sample", lines[1]) and (match := re.match(r"(\d+) chan", lines[2]))):
        return False
    end = 3 + 2 * int(match[1])
    names = [
        f"{name.strip()} ({unit.strip()})"
        for name, unit in zip(*[iter(lines[3:end])] * 2, strict=True)
    ]
    heading = re.split("[\t,]", lines[end].strip())
    plain.names = [f"time ({heading[0]})"] * (len(heading) > len(names)) + names
    lengths = lines[end + 1]
    if re.fullmatch(r"(\W*\d+)\W*(\d+\W*)*", lengths) and "." not in lengths:
        head = next(plain.chunks)
        plain.chunks = chain([head.replace(f"\n{lengths}\n", "\n#\n", 1)], plain.chunks)
    return True


def _long_cell(plain: Plain, lines: list[str]) -> bool:
    """As from a Withings watch: a row for each recording, with all its samples in one cell."""
    if not (match := _LONG_CELL.search(lines[1])):
        return False
    names, cells = csv.reader([lines[0], lines[1].replace(match[0], "")])
    about = {name.strip().lower(): cell for name, cell in zip(names, cells, strict=False)}
    rate = next((cell for name, cell in about.items() if re.search("freq|sampl|^fs$", name)), "")
    if any(line.strip() for line in lines[2:]):
        plain.notes.append("each row holds a recording, and only the first is read")
    samples = "\n".join(re.findall(_NUMBER, match[1]))
    plain.chunks = iter([f"fs={rate}\nsignal\n{samples}\n"])
    return True


def _fields(line: str) -> list[tuple[str, str]]:
    text = _ARRIVAL.sub("", line).strip()
    if re.fullmatch(_NUMBER, text) and text != line.strip():
        return [("", text)]
    return [] if _FIELD.sub("", text) else _FIELD.findall(text)


def _labelled(plain: Plain, lines: list[str]) -> bool:
    """A serial log of lines such as `ECG:512, BPM:70`."""
    shapes = Counter(tuple(label for label, _ in _fields(line[:999])) for line in lines)
    labelled = [(shape, count) for shape, count in shapes.most_common() if shape]
    if sum(count for _, count in labelled) < max(8, 0.6 * len(lines)):
        return False
    common = [shape for shape, count in labelled if count > labelled[0][1] / 2]
    shape = next((each for each in common if re.search("e[ck]g", " ".join(each), re.I)), common[0])
    skipped = 0

    def rewrite(line: str) -> str:
        nonlocal skipped
        fields = _fields(line[:999])
        if tuple(label for label, _ in fields) == shape:
            return "\t".join(value for _, value in fields)
        if _LEAD_OFF.search(line.strip()[:999]):
            return "\t".join("!" * len(shape))
        if line.strip():
            skipped += 1
            plain.notes[:] = [f"lines that are not samples, and were passed over: {skipped}"]
        return f"# {line}"

    plain.names, plain.chunks = list(shape), _by_line(plain.chunks, rewrite)
    return True


def _time_then_date(plain: Plain, lines: list[str]) -> bool:
    """As PhysioNet's rdsamp writes a stamp."""
    if not any(map(_TIME_THEN_DATE.search, lines[:9])):
        return False
    plain.chunks = _by_line(plain.chunks, lambda line: _TIME_THEN_DATE.sub(r"\2 \1", line))
    return True
