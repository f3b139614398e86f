"""beats.csv, written a table of beats at a time."""

from typing import Any, TextIO

import numpy as np

from holter.engine.events import BEAT_FIELDS
from holter.engine.rows import BEAT_ROW, Tables
from holter.formats import Recording

_ROW = (
    ",".join("%.12g" if BEAT_ROW[name].kind == "f" else "%d" for name in BEAT_FIELDS) + ",%s,%s\n"
)


class Labeller:
    """Holds the latest beat back, since an `Ectopic` may yet follow it."""

    def __init__(self) -> None:
        self._held, self._label = np.zeros(0, BEAT_ROW), np.zeros(0, "U1")

    def settle(self, tables: Tables, *, last: bool = False) -> tuple[Any, Any]:
        """The beats whose labels are now final, and those labels."""
        labels = np.append(self._label, np.where(tables.beats["readable"], "N", "Q"))
        beats, ectopics = np.concatenate([self._held, tables.beats]), tables.ectopics
        labels[np.searchsorted(beats["sample"], ectopics["sample"], "right") - 1] = ectopics["kind"]
        count = len(beats) if last else max(0, len(beats) - 1)
        self._held, self._label = beats[count:], labels[count:]
        return beats[:count], labels[:count]


def write_heading(stream: TextIO) -> None:
    print(*BEAT_FIELDS, "clock", "label", sep=",", file=stream)


def write_beats(stream: TextIO, beats: Any, labels: Any, recording: Recording) -> None:
    clocks = [recording.clock_at(time) or "" for time in beats["time"].tolist()]
    rows = zip(beats.tolist(), clocks, labels.tolist(), strict=True)
    stream.write("".join([_ROW % (*row, *more) for row, *more in rows]).replace("nan", ""))
