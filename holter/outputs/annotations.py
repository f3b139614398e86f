"""Beats, rhythms and unreadable stretches as a standard WFDB annotation file."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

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
from holter.engine.events import plain_label
from holter.outputs.findings import gravity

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

Mark = tuple[int, str, int, str]  # sample, symbol, subtype and note


class Annotations:
    """Spans are dated back, so everything is kept (nine bytes a beat) and sorted at the end."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._beats, self._labels = array("q"), bytearray()
        self._losses: list[Mark] = []
        self._edges: list[tuple[int, str, bool]] = []  # sample, kind, and whether it begins there

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            sample = round(event.time * self._fs)
            if isinstance(event, Beat):
                self._beats.append(sample)
                self._labels.append(ord(plain_label(event.readable)))
            elif isinstance(event, Ectopic):
                self._labels[-1] = ord(event.kind)
            elif isinstance(event, AFStart | RhythmStart):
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
            gravest = min(filter(under_way.get, under_way), key=gravity, default="")
            if (note := RHYTHM_NOTES.get(gravest, NO_FINDING)) != shown:
                yield sample, "+", 0, (shown := note)

    def save(self, file: Path) -> None:
        import wfdb

        marks = (*self._rhythm_marks(), *self._losses)
        samples, symbols, subtypes, notes = map(list, zip(*marks, strict=True))
        samples += self._beats
        symbols += self._labels.decode()
        subtypes += [0] * len(self._beats)
        notes += [""] * len(self._beats)
        order = np.argsort(samples, kind="stable")
        wfdb.wrann(
            file.stem,
            file.suffix[1:],
            np.array(samples)[order],
            symbol=[symbols[i] for i in order],
            subtype=np.array(subtypes)[order],
            aux_note=[notes[i] for i in order],
            fs=self._fs,
            write_dir=str(file.parent),
        )
