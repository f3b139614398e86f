"""What `holter.analyze` returns: the engine's result, and what can be made of it."""

import html
import os
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter import engine
from holter.formats import InputError, Recording
from holter.formats.recording import Block
from holter.outputs.hrv import Hrv, measure_hrv
from holter.outputs.text import summary_lines
from holter.pipeline.analysis import Advance, analyze_recording, no_progress, seekable
from holter.review.edits import Delete, Edit, Insert, Mark, Relabel, notes_in
from holter.review.proposal import Proposal
from holter.review.reading import Reading

PLOT_S = 10.0  # A plot shows this much unless told otherwise.


@dataclass(frozen=True, eq=False, repr=False)
class Result(engine.Result):
    """All that was found in one recording. Printing it gives the summary.

    Times are seconds from the first sample, or from the first beat of a list of RR intervals.
    A result never changes: each edit returns a new one, with its counts and rhythms redone.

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

    _proposal: Proposal | None = field(default=None, kw_only=True)
    _edits: tuple[Edit, ...] = field(default=(), kw_only=True)
    _reading: Reading | None = field(default=None, kw_only=True)  # the proposal with those edits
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

    @cached_property
    def shapes(self) -> NDArray[np.int16]:
        """For each row of `beats`, the number of its shape cluster. 0 is the largest.

        An edit leaves the beats in their clusters. Added beats make one cluster of their own.

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> result = holter.analyze(*get_toy_ecg())
        >>> set(result.labels[result.shapes == 0].tolist())
        {'N'}
        """
        clusters = self._origin().clusters_of(self._reading)
        by_size = np.argsort(-np.bincount(clusters), kind="stable")
        return np.argsort(by_size).astype(np.int16)[clusters]

    def relabel(self, rows: ArrayLike | slice, label: str) -> "Result":
        """Give some beats another label. Runs of VT and SVT around them are found again.

        Parameters
        ----------
        rows
            Rows of `beats`: one number, several, a slice, or a flag for each row.
        label
            "N", "S", "V" or "Q".

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> result = holter.analyze(*get_toy_ecg())
        >>> result.relabel(result.labels == "V", "N").summary.ventricular.beats
        0
        """
        return self._with_edits([Relabel(self._times_of(rows), label)])

    def delete(self, rows: ArrayLike | slice) -> "Result":
        """Remove false beats. A long interval that this leaves is a possible pause.

        Parameters
        ----------
        rows
            As for `relabel`.

        Examples
        --------
        >>> import holter
        >>> result = holter.analyze_rr([1.0] * 60).delete([20, 21])
        >>> [(span.kind, span.start, span.end) for span in result.rhythms]
        [('pause', 20.0, 23.0)]
        """
        return self._with_edits([Delete(self._times_of(rows))])

    def insert(self, sample: int, label: str = "N") -> "Result":
        """Add a beat that was missed. If there is one within 0.15 s, that one gets the label.

        Parameters
        ----------
        sample
            The index of its R peak, as in `beats.sample`.
        label
            "N", "S", "V" or "Q".

        Examples
        --------
        >>> import holter
        >>> result = holter.analyze_rr([1.0] * 20 + [2.0] + [1.0] * 20)
        >>> len(result.rhythms), len(result.insert(21_000, "N").rhythms)
        (1, 0)
        """
        fs = self._origin().fs
        last = round(self.summary.duration * fs)
        is_whole = isinstance(sample, Integral) or (isinstance(sample, float) and sample % 1 == 0)
        if not (is_whole and 0 <= sample <= last):
            raise ValueError(f"sample is {sample!r}, but must be a whole number from 0 to {last}")
        return self._with_edits([Insert(sample / fs, label)])

    def mark(self, start: float, end: float, kind: str) -> "Result":
        """Say what a stretch is. Rhythms that cannot be there too are removed from it.

        Parameters
        ----------
        start, end
            In seconds.
        kind
            "noise", "normal", "af", "flutter", "paced", "block", or any kind of `RhythmStart`.
            docs/review.md says what each does to the beats.

        Examples
        --------
        >>> import holter
        >>> result = holter.analyze_rr([1.0] * 200).mark(50, 100, "af")
        >>> result.summary.verdict, result.summary.af_burden
        ('af', 0.25)
        """
        edit, duration = Mark(start, end, kind), self.summary.duration
        if not (edit.end > 0 and edit.start < duration):
            raise ValueError(
                f"cannot mark {start:g} to {end:g} s; give times within {duration:g} s"
            )
        return self._with_edits([edit])

    def save_edits(self, path: str | os.PathLike[str]) -> Path:
        """Store the edits that made this result, for `holter.analyze(..., edits=path)`.

        Parameters
        ----------
        path
            A new file, or the edits file of this recording. Other edits in it are undone, and
            stay in its history. Any other file is refused.

        Returns
        -------
        pathlib.Path

        Examples
        --------
        >>> import holter
        >>> rr = [1.0] * 200
        >>> file = holter.analyze_rr(rr).mark(50, 100, "noise").save_edits("rr.edits.jsonl")
        >>> holter.analyze_rr(rr, edits=file).summary.readable_time
        150.0
        """
        file = self._origin().open_edits(path)
        file.set_edits(self._edits)
        return file.path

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

        target = Path(path)
        refuse_to_overwrite(target, self._source().files)
        with replacing(target) as scratch:
            page = self._origin().report(self, notes_in(self._edits))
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
            files.write_result(self, recording.time_zero)
        return files.paths

    def _source(self) -> Recording:
        return self._origin().recording

    def _origin(self) -> Proposal:
        if self._proposal is None:
            raise InputError("this result was not made from a recording; use holter.analyze")
        return self._proposal

    def _times_of(self, rows: Any) -> Block:
        try:
            chosen = rows if isinstance(rows, slice) else np.ravel(rows)
            is_empty = not isinstance(chosen, slice) and not len(chosen)
            return np.unique(self.beats.time[slice(0) if is_empty else chosen])
        except IndexError:
            raise IndexError(
                f"rows must be whole numbers under {len(self.beats)}, or a flag for each beat"
            ) from None

    def _with_edits(self, edits: list[Edit]) -> "Result":
        if not edits:
            return self
        reading, result = self._origin().apply(edits, self._reading)
        return replace(self, **_parts(result), _edits=(*self._edits, *edits), _reading=reading)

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
    edits: str | os.PathLike[str] | None = None,
) -> Result:
    """Analyse a recording, and keep what is needed to draw and save the result later."""
    recording = seekable(recording)
    found = analyze_recording(recording, monitor, columns, advance)
    proposal = Proposal(recording, found, engine.options_of(monitor))
    about = {"input": source_name, **options, "detector": monitor.detector}
    result = Result(**_parts(found), _proposal=proposal, _about=about, _used=recording.used)
    return result if edits is None else result._with_edits(proposal.read_edits(edits))


def _parts(result: engine.Result) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(engine.Result)}
