"""What `holter.analyze` returns: the engine's result, and what can be made of it."""

import html
import os
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from holter import engine
from holter.formats import InputError, Recording
from holter.formats.text.blocks import Spool
from holter.outputs.hrv import Hrv, measure_hrv
from holter.outputs.text import summary_lines
from holter.pipeline.analysis import Advance, analyze_recording, no_progress

PLOT_S = 10.0  # A plot shows this much unless told otherwise.


@dataclass(frozen=True, eq=False, repr=False)
class Result(engine.Result):
    """All that was found in one recording. Printing it gives the summary.

    Times are seconds from the first sample, or from the first beat of a list of RR intervals.

    Attributes
    ----------
    summary : Summary
    beats : numpy.recarray
        A row for each beat, and a column for each attribute of `Beat`.
    labels : numpy.ndarray
        "N", "S", "V" or "Q" (unreadable) for each row of `beats`.
    episodes : tuple of Episode
        The confirmed episodes of AF.
    rhythms : tuple of RhythmSpan
        The spans of all other rhythms, in order of their start. They may overlap.
    gaps : tuple of Gap
        The stretches in which no lead is readable.
    lead_gaps : tuple of tuple of Gap
        With several leads, the unreadable stretches of each. It is empty with one lead.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> result = holter.analyze(*get_toy_ecg())
    >>> ventricular_times = result.beats.time[result.labels == "V"]
    >>> len(ventricular_times) == result.summary.ventricular.beats > 50
    True
    """

    _recording: Recording | None = field(default=None, kw_only=True)
    _settings: str = field(default="", kw_only=True)  # The report prints this line.
    _about: dict[str, Any] = field(default_factory=dict, kw_only=True)  # `save` stores this.
    _used: tuple[str, ...] = field(default=(), kw_only=True)  # The leads' names outlive pickling.

    @cached_property
    def hrv(self) -> Hrv:
        """SDNN, RMSSD, pNN50 and SDANN over normal-to-normal intervals outside AF.

        Examples
        --------
        >>> import holter
        >>> round(holter.analyze_rr([0.97, 1.0, 1.03, 1.0] * 100).hrv.rmssd)
        30
        """
        return measure_hrv(self)

    def plot(self, start: float = 0.0, end: float | None = None) -> Any:
        """Draw each lead on its grid, with labels and rhythms.

        Parameters
        ----------
        start, end
            In seconds. By default, `end` is 10 s after `start`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> holter.analyze(*get_toy_ecg()).plot(start=40, end=50).savefig("strip.png")
        """
        from holter.outputs.plot import plot_strip

        end = start + PLOT_S if end is None else end
        if not (0 <= start < end and start < self.summary.duration):
            raise ValueError(
                f"cannot plot {start:g} to {end:g} s of {self.summary.duration:g} s; "
                "give a start within the recording, and a later end"
            )
        return plot_strip(self._source(), self, start, min(end, self.summary.duration))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the Holter report as one HTML page, as `holter report` does.

        Parameters
        ----------
        path
            The page to write. It replaces an earlier one, but never the recording.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> holter.analyze(*get_toy_ecg()).report("report.html").name
        'report.html'
        """
        from holter.outputs.atomic import refuse_to_overwrite, replacing
        from holter.outputs.report import render_report

        recording, target = self._source(), Path(path)
        refuse_to_overwrite(target, recording.files)
        offset = _first_sample(recording) / recording.fs
        with replacing(target) as scratch:
            page = render_report(recording, self, offset, self._settings)
            scratch.write_text(page, encoding="utf-8")
        return target

    def save(self, folder: str | os.PathLike[str], name: str | None = None) -> list[Path]:
        """Write the CSV, JSON and WFDB annotation files of `holter analyze --out`.

        Parameters
        ----------
        folder
            It is created if need be. Earlier results of the same name are replaced.
        name
            What the files' names begin with. By default, the recording's name.

        Returns
        -------
        list of pathlib.Path
            The files, which docs/outputs.md describes.

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> files = holter.analyze(*get_toy_ecg()).save("results", name="toy")
        >>> [file.name for file in files[:2]]
        ['toy.beats.csv', 'toy.episodes.csv']
        """
        from holter.outputs.result_files import result_files

        recording = self._source()
        stem = Path(folder, name or Path(recording.name).name)
        with result_files(stem, recording, self._about, ()) as files:
            files.write_result(self, _first_sample(recording))
        return files.paths

    def _source(self) -> Recording:
        if self._recording is None:
            raise InputError("a pickled result has no signal; analyze the recording again")
        return self._recording

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recording": None}

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self.summary, leads=self._used))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def analyze_to_result(
    source_name: str,
    recording: Recording,
    monitor: engine.BaseMonitor,
    options: dict[str, Any],
    columns: np.dtype[Any] | None = None,
    advance: Advance = no_progress,
) -> Result:
    """Analyse a recording, and keep what is needed to draw and save the result later."""
    recording = _seekable(recording)
    result = analyze_recording(recording, monitor, columns, advance)
    used = engine.options_of(monitor)
    settings = (
        f"detector {used.detector}, threshold {used.threshold:g}, shortest episode "
        f"{used.min_episode:g} s, evidence window {used.window} beats "
        f"(moments: {used.kurtosis.window}), bradycardia under {used.brady_rate:g} bpm, "
        f"tachycardia over {used.tachy_rate:g} bpm"
    )
    about = {"input": source_name, **options, "detector": monitor.detector}
    parts = {each.name: getattr(result, each.name) for each in fields(result)}
    return Result(
        **parts, _recording=recording, _settings=settings, _about=about, _used=recording.used
    )


def _seekable(recording: Recording) -> Recording:
    """A serial capture can be read only from its start, so strips come from a decoded copy."""
    if recording.length is not None or recording.intervals:
        return recording
    copy = Spool()
    for block in recording.blocks():
        copy.append(block)
    return replace(recording, length=copy.length or None, read=copy.blocks)


def _first_sample(recording: Recording) -> int:
    """Where a result's time 0 lies in its recording: at the first beat, for beat times."""
    return recording.sample_at(recording.first_beat) if recording.intervals else 0
