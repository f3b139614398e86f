"""Beats, rhythms and unreadable stretches as a standard WFDB annotation file."""

import struct
from array import array
from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from holter.engine import (
    AFEnd,
    AFStart,
    Beat,
    Ectopic,
    Event,
    RhythmEnd,
    RhythmStart,
    SignalLost,
)
from holter.outputs.findings import severity_rank

ANNOTATOR = "holter"
UNREADABLE = -1  # the subtype of a noise annotation when no signal can be read
RHYTHM_NOTES = {
    "vf": "(VF",
    "asystole": "(ASYS",
    "vt": "(VT",
    "af": "(AFIB",
    "pause": "(PAUSE",
    "brady": "(BRADY",
    "svt": "(SVTA",
    "tachy": "(TACHY",
}
NO_FINDING = "(N"

# The MIT format: a word for each annotation, of a 6-bit code and 10 bits of time since the last
CODES = {"N": 1, "V": 5, "S": 9, "Q": 13, "~": 14, '"': 22, "+": 28}
SKIP, SUBTYPE, NOTE = 59, 61, 63
TIME_BITS, LONGEST_SKIP = 10, 2**31 - 1

Mark = tuple[int, str, int, str]  # sample, symbol, subtype and note


class Annotations:
    """Spans are dated back, so everything is kept (nine bytes a beat) and sorted at the end."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._beats, self._labels = array("q"), bytearray()
        self._losses: list[Mark] = []
        self._edges: list[tuple[int, str, bool]] = []  # sample, kind, and whether it begins there

    def add_beats(self, times: Any, labels: Any) -> None:
        self._beats.frombytes(np.rint(times * self._fs).astype(np.int64).tobytes())
        self._labels += labels.astype("S1").tobytes()

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            sample = round(event.time * self._fs)
            if isinstance(event, Beat | Ectopic):
                continue
            if isinstance(event, AFStart | RhythmStart):
                self._edges.append((sample, event.kind, True))
            elif not isinstance(event, AFEnd | RhythmEnd):
                self._losses.append((sample, "~", UNREADABLE * isinstance(event, SignalLost), ""))
            elif event.cut_off != "end_of_recording":
                self._edges.append((sample, event.kind, False))

    def _rhythm_marks(self) -> Iterator[Mark]:
        """The format has one rhythm at a time, so the gravest stands for all."""
        shown = NO_FINDING
        yield 0, "+", 0, shown
        under_way: dict[str, bool] = {}
        for sample, edges in groupby(sorted(self._edges, key=lambda e: e[0]), lambda e: e[0]):
            under_way |= {kind: begins for _, kind, begins in edges}
            gravest = min(filter(under_way.get, under_way), key=severity_rank, default="")
            if (note := RHYTHM_NOTES.get(gravest, NO_FINDING)) != shown:
                yield sample, "+", 0, (shown := note)

    def save(self, file: Path) -> None:
        """Written here, since wfdb's own writer needs 35 MB and a second for each day."""
        resolution = 0, '"', 0, f"## time resolution: {self._fs:.12g}"
        marks = sorted((resolution, *self._rhythm_marks(), *self._losses), key=itemgetter(0))
        beats = (
            (at, chr(label), 0, "") for at, label in zip(self._beats, self._labels, strict=True)
        )
        previous = 0
        with file.open("wb") as stream:
            for sample, *rest in merge(marks, beats, key=itemgetter(0)):
                stream.write(_encode(sample - previous, *rest))  # type: ignore[arg-type]
                previous = sample
            stream.write(bytes(2))


def _encode(step: int, symbol: str, subtype: int, note: str) -> bytes:
    data = b""
    while step >> TIME_BITS:
        skipped = min(step, LONGEST_SKIP)
        data += struct.pack("<3H", SKIP << TIME_BITS, skipped >> 16, skipped & 0xFFFF)
        step -= skipped
    data += struct.pack("<H", CODES[symbol] << TIME_BITS | step)
    if subtype:
        data += struct.pack("<H", SUBTYPE << TIME_BITS | subtype & 0xFF)
    if note:
        data += struct.pack("<H", NOTE << TIME_BITS | len(note)) + note.encode()
        data += bytes(len(note) % 2)
    return data
