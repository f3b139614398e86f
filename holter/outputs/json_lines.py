"""Events as JSON Lines."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, TextIO

import numpy as np

from holter.engine import Event, LeadLost, LeadRestored, Summary
from holter.formats.recording import Block
from holter.outputs.base import NOTICE
from holter.outputs.findings import NOT_ASSESSED
from holter.outputs.notes import Note, Notes

FORMAT_VERSION = 1


class JsonLines:
    """One strict JSON object an event, then the summary. Unknown numbers are null."""

    wants_beats = True

    def __init__(self, stream: TextIO, source: str, leads: tuple[str, ...], fs: float) -> None:
        self._stream = stream
        self._source = source
        self._leads = leads
        self._about = lead_fields(leads) | {"fs": fs, "version": FORMAT_VERSION, "notice": NOTICE}
        self._notes = Notes()

    def write(self, block: Block, events: Sequence[Event]) -> None:
        if events:
            self._stream.writelines(self._line(event.type, event) for event in events)
            self._stream.flush()

    def note(self, note: Note) -> None:
        self._notes.add(note)
        self._stream.write(self._line(note.type, note))
        self._stream.flush()

    def finish(self, summary: Summary) -> None:
        notes = {name: list(map(vars, kept)) for name, kept in vars(self._notes).items() if kept}
        self._stream.write(self._line("summary", summary, **self._about, **notes))
        self._stream.flush()

    def _line(self, kind: str, item: Event | Note | Summary, **extra: Any) -> str:
        if isinstance(item, LeadLost | LeadRestored):
            extra["lead_name"] = self._leads[item.lead]
        line = {"type": kind, "input": self._source, **json_fields(item), **extra}
        return json.dumps(line, allow_nan=False) + "\n"


def lead_fields(leads: tuple[str, ...]) -> dict[str, Any]:
    """The fields of a summary that name the main lead and, if there are several, all of them."""
    return {"lead": leads[0]} | ({"leads_used": leads} if len(leads) > 1 else {})


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """Options as JSON can hold them. A Python caller may give a path or a NumPy number."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return {name: plain(value) for name, value in options.items()}


def json_fields(item: Event | Note | Summary) -> dict[str, Any]:
    values = vars(item)
    if isinstance(item, Summary):
        values = asdict(item) | {"not_assessed": NOT_ASSESSED}
        if not item.lead_readable_time:
            del values["lead_readable_time"]
        if not item.reviewed:
            del values["reviewed"]
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in values.items()
    }
