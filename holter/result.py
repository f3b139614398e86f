"""What `holter.analyze` returns: the engine's result, and what can be made of it."""

import html
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from holter import engine
from holter.formats import InputError, Recording
from holter.outputs.hrv import Hrv, measure_hrv
from holter.outputs.text import summary_lines


@dataclass(frozen=True, eq=False, repr=False)
class Result(engine.Result):
    """The beats, labels, AF episodes, other rhythms, gaps and summary of one recording.

    `beats` has a row a beat, and a column for each attribute of `Beat`. `labels` has "N", "S", "V"
    or "Q" (unreadable) for each row. Times are seconds from the first sample, or the first beat.
    """

    _recording: Recording | None = field(default=None, kw_only=True)
    _settings: str = field(default="", kw_only=True)

    @cached_property
    def hrv(self) -> Hrv:
        """SDNN, RMSSD, pNN50 and SDANN over normal-to-normal intervals outside AF."""
        return measure_hrv(self)

    def plot(self, start: float = 0.0, end: float | None = None) -> Any:
        """A matplotlib figure of the ECG on its grid, with labels and rhythms; 10 s by default."""
        from holter.outputs.plot import plot_strip

        end = start + 10 if end is None else end
        if not (0 <= start < end and start < self.summary.duration):
            raise ValueError(
                f"cannot plot {start:g} to {end:g} s of {self.summary.duration:g} s; "
                "give a start within the recording, and a later end"
            )
        return plot_strip(self._source(), self, start, min(end, self.summary.duration))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the Holter report as one HTML page."""
        from holter.outputs.atomic import refuse_to_overwrite, replacing
        from holter.outputs.report import render_report

        recording, target = self._source(), Path(path)
        refuse_to_overwrite(target, recording.files)
        offset = recording.excerpt()[0] / recording.fs if recording.intervals else 0.0
        with replacing(target) as scratch:
            page = render_report(recording, self, offset, self._settings)
            scratch.write_text(page, encoding="utf-8")
        return target

    def _source(self) -> Recording:
        if self._recording is None:
            raise InputError("a pickled result has no signal; analyze the recording again")
        return self._recording

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recording": None}

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self.summary))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
