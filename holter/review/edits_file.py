"""The edits file: JSON Lines that are only ever added to. docs/review.md defines the format.

The first line names the recording. Each later line is an edit, an undo or a redo, and is on the
disk before the call that adds it returns. So no line is ever overwritten, whoever else writes.
"""

import json
import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from holter import __version__
from holter.formats import InputError, Recording
from holter.formats.messages import option
from holter.outputs.atomic import check_writable, cure_for, refuse_to_overwrite
from holter.review.edits import Edit, from_json, to_json
from holter.review.fingerprint import Fingerprint

FORMAT = "holter-edits"
VERSION = 1
SUFFIX = ".edits.jsonl"
LONGEST_HEADING = 1 << 16  # bytes
UNDO = {"edit": "undo"}
REDO = {"edit": "redo"}


def default_path(source: str, recording: Recording) -> Path | None:
    """The file beside the input, or None if the input is a pipe."""
    file = next((file for file in recording.files if file.is_file()), None)
    if source == "-" or file is None:
        return None
    return file.with_name(Path(recording.name).name + SUFFIX)


class EditsFile:
    """`edits` are those in force, the oldest first. `undone` can be redone, the last one first."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: Fingerprint) -> None:
        self.path, self._fingerprint = Path(path), fingerprint
        self.edits: list[Edit] = []
        self.undone: list[Edit] = []
        self.revision = 0  # the number of lines after the first
        self._size = 0  # of the file when it was last read or written, in bytes
        self._unfinished = 0  # the bytes at its end of a line that a kill cut short
        self._needs_line_end = False
        self.read_changes()

    @staticmethod
    def check_writable(path: str | os.PathLike[str], inputs: Sequence[Path]) -> None:
        """Raise now the error that the first edit would."""
        path = Path(path)
        refuse_to_overwrite(path, inputs)
        if not path.exists():
            check_writable(path)
        elif not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"cannot write to {path}; choose another place")

    def read_changes(self) -> bool:
        """Read the file again if another program has added to it. Return whether one has."""
        try:
            if self.path.stat().st_size == self._size:
                return False
            with self.path.open("rb") as stream:
                heading = stream.readline(LONGEST_HEADING)
                if heading:
                    self._check_heading(heading)
                    self._replay(heading + stream.read())
        except FileNotFoundError:
            heading = b""
        except OSError as error:
            message = f"cannot read {self.path} ({error.strerror}); name an edits file"
            raise InputError(message) from error
        if not heading:  # The file is new, or was removed. The next edit writes all of it.
            self._size = self._unfinished = 0
        return bool(heading)

    def add(self, edit: Edit) -> None:
        self._append([to_json(edit)])

    def undo(self) -> None:
        if self.edits:
            self._append([UNDO])

    def redo(self) -> None:
        if self.undone:
            self._append([REDO])

    def set_edits(self, edits: Sequence[Edit]) -> None:
        """Put exactly these edits in force. Any others are undone, and so stay in the file."""
        old, new = list(map(to_json, self.edits)), list(map(to_json, edits))
        differences = (
            i for i, pair in enumerate(zip(old, new, strict=False)) if pair[0] != pair[1]
        )
        shared = next(differences, min(len(old), len(new)))
        self._append([UNDO] * (len(old) - shared) + new[shared:])

    def _check_heading(self, line: bytes) -> None:
        try:
            heading = json.loads(line)
            is_ours, version, about = (
                heading["format"] == FORMAT,
                heading["version"],
                heading["for"],
            )
            if is_ours and version != VERSION:
                raise InputError(f"{self.path} was written by a later holter; upgrade to read it")
            digests = tuple(map(str, about["digests"]))
            stored = Fingerprint(str(about["name"]), float(about["duration"]), digests)
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            is_ours = False
        if not is_ours:
            raise InputError(f"{self.path} is not a holter edits file; name another")
        if not stored.shares_signal(self._fingerprint):
            raise InputError(
                f"{self.path} holds the edits of another recording, {stored.name}; "
                f"open that one, or give {option('edits')} another file"
            )
        if not stored.has_same_duration(self._fingerprint):
            raise InputError(
                f"{self.path} is for a recording of {stored.duration:g} s, and this one lasts "
                f"{self._fingerprint.duration:g} s; read it as then, with the same {option('fs')}"
            )

    def _replay(self, content: bytes) -> None:
        _, *lines = content.split(b"\n")
        parsed, unfinished = [], 0
        for number, line in enumerate(lines, 2):
            try:
                parsed += [_parse(json.loads(line))] if line.strip() else []
            except (ValueError, RecursionError) as error:
                is_json = not isinstance(
                    error, json.JSONDecodeError | UnicodeError | RecursionError
                )
                if is_json or number <= len(lines):
                    cause = error if is_json else "it is not JSON"
                    raise InputError(
                        f"{self.path}, line {number}, is damaged: {cause}; correct or remove it"
                    ) from error
                unfinished = len(line)  # The reader was never told that this edit was saved.
        self.edits, self.undone, self.revision = [], [], 0
        for step in parsed:
            self._take(step)
        self._size, self._unfinished = len(content), unfinished
        self._needs_line_end = not (unfinished or content.endswith(b"\n"))

    def _take(self, step: Edit | str) -> None:
        self.revision += 1
        if not isinstance(step, str):
            self.edits.append(step)
            self.undone.clear()
        elif step == "undo" and self.edits:
            self.undone.append(self.edits.pop())
        elif step == "redo" and self.undone:
            self.edits.append(self.undone.pop())

    def _append(self, steps: list[dict[str, Any]]) -> None:
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        lines = [step | {"at": now} for step in steps]
        if not self._size:
            about = {"holter": __version__, "for": self._fingerprint._asdict()}
            earlier = [*map(to_json, self.edits + self.undone[::-1]), *[UNDO] * len(self.undone)]
            lines = [{"format": FORMAT, "version": VERSION} | about, *earlier, *lines]
        text = "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
        self._write(b"\n" * (self._needs_line_end and self._size > 0) + text.encode())
        for step in steps:
            self._take(_parse(step))

    def _write(self, data: bytes) -> None:
        try:
            with self.path.open("ab") as stream:
                if self._unfinished:
                    stream.truncate(self._size - self._unfinished)
                    self._size, self._unfinished = self._size - self._unfinished, 0
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(
                f"the edit was not saved in {self.path} ({error.strerror}); {cure_for(error)}"
            ) from error
        self._size += len(data)
        self._needs_line_end = False


def _parse(values: Any) -> Edit | str:
    if not isinstance(values, dict):
        raise ValueError("it is not an edit")
    return values["edit"] if values.get("edit") in ("undo", "redo") else from_json(values)
