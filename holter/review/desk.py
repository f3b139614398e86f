"""A recording under review: its edits file, and the result that the edits in force give."""

import threading
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache, partial
from typing import NamedTuple

from holter.formats import InputError
from holter.review import traces
from holter.review.edits import Edit, Note, describe, from_json, notes_in
from holter.review.edits_file import EditsFile
from holter.review.groups import Groups
from holter.review.proposal import Proposal
from holter.review.reading import Reading
from holter.review.snapshot import Snapshot
from holter.review.views import Json


class Conflict(Exception):
    """The request was made on a view that another tab or program has since changed."""


class _Current(NamedTuple):
    reading: Reading
    snapshot: Snapshot


class Desk:
    """Any thread may call it. An edit is in the file before its call returns."""

    def __init__(self, proposal: Proposal, file: EditsFile) -> None:
        self._proposal, self._file = proposal, file
        self._lock = threading.RLock()
        self._shapes_lock = threading.Lock()
        beats = proposal.result.beats
        self._scales = cache(
            lambda: traces.measure_scales(proposal.recording, beats.time[beats.readable])
        )
        self._current = self._recount(file.edits, None)

    def snapshot(self) -> Snapshot:
        return self._current.snapshot

    def progress(self) -> Json:
        """What the page asks for regularly, to see whether it is out of date."""
        with self._lock:
            self._take_changes()
            return {"revision": self._file.revision}

    def groups(self) -> Groups:
        """The first call waits until the beats are clustered."""
        with self._shapes_lock:
            _ = self._proposal.shapes
        return Groups(self._proposal, *self._current)

    def prepare(self) -> None:
        """Cluster the beats now, so that the reader need not wait for that."""
        with suppress(InputError):  # The page shows the error when it asks for the clusters.
            self.groups()

    def report(self) -> str:
        with self._lock:
            result, notes = self.snapshot().result, notes_in(self._file.edits)
        return self._proposal.report(result, notes)

    def act(self, request: Json) -> None:
        """Take an edit, an undo or a redo from the page. Raise ValueError if it is none."""
        with self._lock:
            self._take_changes()
            self._check_is_current(request)
            if request.get("edit") in ("undo", "redo"):
                getattr(self._file, request["edit"])()
                self._current = self._recount(self._file.edits, None)
                return
            edit = from_json(request | self._beats_of(request))
            self._renew_snapshot()
            # The old reading is freed before a large edit is written out, to keep memory low.
            if not (isinstance(edit, Note) and self._file.edits):
                self._current = self._recount([edit], self._current.reading)
            try:
                self._file.add(edit)
            except InputError:
                self._current = self._recount(self._file.edits, None)
                raise
            self._renew_snapshot()

    def _renew_snapshot(self) -> None:
        """Bring in the state of the file. This also frees the statistics, which are large."""
        reading, snapshot = self._current
        self._current = _Current(reading, replace(snapshot, extras=self._extras()))

    def _take_changes(self) -> None:
        if self._file.read_changes():
            self._current = self._recount(self._file.edits, None)

    def _check_is_current(self, request: Json) -> None:
        """A note is in conflict only with another change to the same field."""
        if request.get("edit") == "note":
            notes = asdict(notes_in(self._file.edits))
            is_current = request.get("previous") == notes.get(str(request.get("field")))
        else:
            is_current = request.get("revision") == self._file.revision
        if not is_current:
            raise Conflict

    def _beats_of(self, request: Json) -> Json:
        """The page may name its beats by a group or by a stretch, in place of their times."""
        if "group" in request:
            return {"times": self.groups().times(request["group"], request.get("ranks"))}
        if "stretch" in request:
            reading = self._current.reading
            return {"times": reading.times[reading.rows_in(*map(float, request["stretch"]))]}
        return {}

    def _recount(self, edits: list[Edit], earlier: Reading | None) -> _Current:
        proposal, recording = self._proposal, self._proposal.recording
        reading, result = (
            proposal.apply(edits, earlier) if edits else (proposal.new_reading(), proposal.result)
        )
        snapshot = partial(Snapshot, symptoms=recording.symptoms, scales=self._scales)
        spans = [span for spans in reading.spans.values() for span in spans]
        return _Current(
            reading, snapshot(recording, result, spans, reading.rejected, extras=self._extras())
        )

    def _extras(self) -> Json:
        file = self._file
        return {
            "revision": file.revision,
            "file": str(file.path),
            "edits": len(file.edits),
            "undo": describe(file.edits[-1]) if file.edits else None,
            "redo": describe(file.undone[-1]) if file.undone else None,
            "notes": asdict(notes_in(file.edits)),
        }
