"""Beats, episodes and unreadable stretches as a standard WFDB annotation file."""

from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from holter.engine import AFEnd, AFStart, Beat, Ectopic, Event, SignalLost
from holter.engine.events import plain_label

ANNOTATOR = "holter"
UNREADABLE = -1  # the subtype of a noise annotation when no signal can be read


class Annotations:
    """Episodes are dated back, so everything is kept (nine bytes a beat) and sorted at the end."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._beats, self._labels = array("q"), bytearray()
        self._marks = [(0, "+", 0, "(N")]

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            sample = round(event.time * self._fs)
            if isinstance(event, Beat):
                self._beats.append(sample)
                self._labels.append(ord(plain_label(event.readable)))
            elif isinstance(event, Ectopic):
                self._labels[-1] = ord(event.kind)
            elif isinstance(event, AFStart | AFEnd):
                self._marks.append(
                    (sample, "+", 0, "(AFIB" if isinstance(event, AFStart) else "(N")
                )
            else:
                self._marks.append((sample, "~", UNREADABLE * isinstance(event, SignalLost), ""))

    def save(self, file: Path) -> None:
        import wfdb

        samples, symbols, subtypes, notes = map(list, zip(*self._marks, strict=True))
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
