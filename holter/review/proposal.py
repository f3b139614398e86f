"""What the engine found in a recording. Every reviewed result is made from this and some edits."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.engine import Result
from holter.engine.options import Options
from holter.formats import InputError, Recording
from holter.outputs.reader_notes import ReaderNotes
from holter.review.edits import Edit
from holter.review.edits_file import EditsFile
from holter.review.fingerprint import Fingerprint, fingerprint_of
from holter.review.reading import ADDED, Reading
from holter.review.recount import apply_edits, result_of
from holter.review.shapes import Shapes, cluster_shapes


class Proposal:
    """It can be pickled, and then has no recording."""

    def __init__(self, recording: Recording, result: Result, options: Options) -> None:
        self._recording: Recording | None = recording
        self.result, self.options = result, options
        self.fs, self.has_signal = recording.fs, not recording.intervals

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recording": None}

    @property
    def recording(self) -> Recording:
        if self._recording is None:
            raise InputError("a pickled result has no signal; analyze the recording again")
        return self._recording

    @cached_property
    def shapes(self) -> Shapes:
        return cluster_shapes(self.recording, self.result)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        return fingerprint_of(self.recording, self.result.summary.duration)

    def clusters_of(self, reading: Reading | None) -> NDArray[np.int16]:
        """The cluster of each beat of a reading. Added beats are in one after the last."""
        clusters = self.shapes.cluster
        if reading is None:
            return clusters
        with_added = np.append(clusters, clusters.max(initial=-1) + 1)
        sources = reading.beats["source_row"]
        return with_added[np.where(sources == ADDED, len(clusters), sources)]

    def new_reading(self) -> Reading:
        return Reading(self.result, self.options, self.has_signal)

    def apply(self, edits: Sequence[Edit], earlier: Reading | None) -> tuple[Reading, Result]:
        """Apply edits to the engine's result, or to a copy of an `earlier` reading of it."""
        reading = earlier.copy() if earlier else self.new_reading()
        apply_edits(reading, edits)
        return reading, result_of(reading, self.fs)

    def read_edits(self, path: str | os.PathLike[str]) -> list[Edit]:
        if not os.path.isfile(path):
            raise InputError(f"there is no edits file {path}; holter review writes it")
        if not os.path.getsize(path):
            raise InputError(f"{path} is empty; copy the edits file again")
        return EditsFile(path, self.fingerprint).edits

    def open_edits(self, path: str | os.PathLike[str]) -> EditsFile:
        """Open an edits file that will be written to. It need not exist."""
        EditsFile.check_writable(path, self.recording.files)
        return EditsFile(path, self.fingerprint)

    def report(self, result: Result, notes: ReaderNotes) -> str:
        """The HTML of the report on this result or a reviewed one."""
        from holter.outputs.report import render_report

        used, offset = self.options, self.recording.time_zero / self.fs
        settings = (
            f"detector {used.detector}, threshold {used.threshold:g}, shortest episode "
            f"{used.min_episode:g} s, evidence window {used.window} beats "
            f"(moments: {used.kurtosis.window}), bradycardia under {used.brady_rate:g} bpm, "
            f"tachycardia over {used.tachy_rate:g} bpm"
        )
        shown_notes = notes if result.summary.reviewed else None
        return render_report(self.recording, result, offset, settings, shown_notes)
