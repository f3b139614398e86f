"""Runs annotated records through the pipeline, and scores what a user would be shown."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.archives import unpacked, with_zip_names
from holter.formats.messages import InputError, option
from holter.formats.opening import fetch_command
from holter.formats.rr_values import recording_of_rr
from holter.pipeline.analysis import analyze_recording, monitor_for
from holter.pipeline.reading import read_recording

from .alarms import LATEST_ALARM_S, read_alarm, score_alarm
from .cold_start import MINUTE_S, score_cold_starts
from .counts import STRIP_CLASS_SIZES, Score
from .everyday import (
    NORMAL_STRIP,
    is_not_ecg,
    score_normal_beats,
    score_normal_strip,
    score_not_ecg,
)
from .labels import score_labels
from .measures import score_detections, score_strip, score_verdict
from .reference import (
    ANNOTATORS,
    EvaluationError,
    read_header,
    read_reference,
    record_base,
)
from .rhythms import ReportedRhythm, score_rhythms
from .strips import DIAGNOSED_LEAD, DIAGNOSES_FILE, STRIP_LABELS_FILE, read_strip_labels

_SCORED_COLUMNS = np.dtype([("time", "f8"), ("af", "?"), ("readable", "?")])


@dataclass(frozen=True)
class RecordResult:
    """One record's score, from its "signal" or its "rr" intervals, or the reason it has none."""

    name: str
    source: str | None = None
    score: Score = field(default_factory=Score)
    error: str | None = None


def total(results: Iterable[RecordResult]) -> Score:
    return sum((result.score for result in results), Score())


def has_signal(record: Path) -> bool:
    header = read_header(record)
    if hasattr(header, "seg_name"):
        return True
    return any((record.parent / name).is_file() for name in header.file_name or ())


def _analyze_signal(record: Path, lead: Any, options: Mapping[str, Any]) -> Any:
    """The path of a user's run, with its choice of lead and its input checks."""
    recording = read_recording(f"{record}.hea", lead, most_leads=1)
    return analyze_recording(recording, monitor_for(recording, **options), _SCORED_COLUMNS)


def _score_intervals(record: Path, options: Mapping[str, Any]) -> Score:
    reference = read_reference(record)
    times = np.unique(reference.times)
    if len(times) < 2:
        raise EvaluationError(f"{record} has under two reference beats; an interval takes two")
    # The beat window is a stretch of signal, so it has no meaning here.
    options = {name: value for name, value in options.items() if name not in ("before", "after")}
    recording = recording_of_rr(np.diff(times))
    result = analyze_recording(recording, monitor_for(recording, **options), _SCORED_COLUMNS)
    episodes = [(times[0] + found.start, times[0] + found.end) for found in result.episodes]
    score = score_detections(reference, times[1:], result.beats.af, episodes, from_signal=False)
    return score + score_normal_beats(result) if reference.is_all_normal else score


def _score_strip(record: Path, label: str, lead: Any, options: Mapping[str, Any]) -> Score:
    if label in STRIP_CLASS_SIZES:
        result = _analyze_signal(record, lead, options)
        score = Score(strips=score_strip(label, result.beats.af))
        return score + score_normal_strip(result) if label == NORMAL_STRIP else score
    if lead is None and DIAGNOSED_LEAD in (read_header(record).sig_name or ()):
        lead = DIAGNOSED_LEAD
    verdict = _analyze_signal(record, lead, options).summary.verdict
    return Score(verdicts=score_verdict(label, verdict))


def _score_cold_starts(record: Path, lead: Any, options: Mapping[str, Any]) -> Score:
    advice = f"leave out {option('cold_start', True)}"
    if not (has_signal(record) and _has_annotations(record)):
        raise EvaluationError(f"{record} needs both a signal and an annotation file; {advice}")
    recording = read_recording(f"{record}.hea", lead, most_leads=1)
    score = score_cold_starts(read_reference(record), recording, **options)
    if score == Score():
        raise EvaluationError(f"{record} is shorter than {MINUTE_S:g} s; {advice}")
    return score


def _has_annotations(record: Path) -> bool:
    return any(Path(f"{record}.{annotator}").is_file() for annotator in ANNOTATORS)


def _score(
    record: Path,
    label: str | None,
    *,
    rr: bool = False,
    cold_start: bool = False,
    lead: Any = None,
    **options: Any,
) -> tuple[str, Score]:
    """Choose the measures by what the record holds. Return what the engine got, and the score."""
    if cold_start:
        if rr:
            raise EvaluationError(f"a cold start needs the signal; leave out {option('rr', True)}")
        return "signal", _score_cold_starts(record, lead, options)
    if label is not None:
        if rr:
            raise EvaluationError(
                f"{record} is a strip without reference beats; leave out {option('rr', True)}"
            )
        return "signal", _score_strip(record, label, lead, options)
    if not rr and (alarm := read_alarm(record)):
        result = _analyze_signal(record, lead, options)
        at = min(result.summary.duration, LATEST_ALARM_S)
        return "signal", Score(alarms=score_alarm(alarm, result.rhythms, at))
    if not rr and is_not_ecg(record) and not _has_annotations(record):
        return "signal", score_not_ecg(_analyze_signal(record, lead, options))
    if rr or not has_signal(record):
        return "rr", _score_intervals(record, options)
    reference = read_reference(record)
    result, fs = _analyze_signal(record, lead, options), read_header(record).fs
    episodes = [(found.start, found.end) for found in result.episodes]
    reported = [ReportedRhythm(r.kind, r.start, r.end, r.decided / fs) for r in result.rhythms]
    score = score_rhythms(reference, reported)
    if len(reference.times):
        score += score_detections(reference, result.beats.time, result.beats.af, episodes)
    if len(reference.times) and reference.audited and reference.has_beat_classes:
        score += Score(labels=score_labels(reference, result.beats.time, result.labels))
    return "signal", score


def score_record(
    path: str | os.PathLike[str], *, rr: bool = False, lead: Any = None, **options: Any
) -> Score:
    """Score one record on its signal, or on its reference beats if it has none or `rr` is set.

    `lead` is a name or number, or a list of up to three. By default one lead is scored.
    `options` are those of `holter.Monitor`, and `cold_start=True` to score each minute alone.
    """
    record = record_base(unpacked(path))
    label = read_strip_labels(record.parent).get(record.name)
    return _score(record, label, rr=rr, lead=lead, **options)[1]


def find_records(path: str | os.PathLike[str]) -> dict[Path, str | None]:
    """Map each annotated record in or under a folder or zip, or the one named, to any class."""
    folder = unpacked(path)
    if not folder.is_dir():
        record = record_base(folder)
        if not Path(f"{record}.hea").is_file():
            command = fetch_command(record_base(path))
            cure = "'holter fetch mitdb' downloads a database"
            if command:
                cure = f"if it is a PhysioNet record, download it with: {command}"
            raise EvaluationError(f"{path}: no such folder or WFDB record; {cure}")
        return {record: read_strip_labels(record.parent).get(record.name)}
    records: dict[Path, str | None] = {}
    for parent, folders, _ in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        records |= _records_directly_in(Path(parent))
    if not records:
        raise EvaluationError(
            f"{path} holds no annotated records; name a folder with .atr, .ecg or .qrs files, "
            f"or with a {STRIP_LABELS_FILE} or {DIAGNOSES_FILE}"
        )
    return dict(sorted(records.items()))


def _records_directly_in(folder: Path) -> dict[Path, str | None]:
    annotated = (file for annotator in ANNOTATORS for file in folder.glob(f"[!.]*.{annotator}"))
    records: dict[Path, str | None] = {file.with_suffix(""): None for file in annotated}
    headers = (file.with_suffix("") for file in folder.glob("[!.]*.hea"))
    records |= {record: None for record in headers if read_alarm(record) or is_not_ecg(record)}
    return records | {folder / name: label for name, label in read_strip_labels(folder).items()}


def score_folder(
    path: str | os.PathLike[str], *, rr: bool = False, lead: Any = None, **options: Any
) -> Iterator[RecordResult]:
    """Score a folder's records one at a time. A bad record yields its error and stops nothing."""
    for found in find_records(path).items():
        yield score_found(found, rr=rr, lead=lead, **options)


def score_found(
    found: tuple[Path, str | None], *, rr: bool = False, lead: Any = None, **options: Any
) -> RecordResult:
    """Score one item of `find_records`, or say why it cannot be scored."""
    record, label = found
    try:
        return RecordResult(record.name, *_score(record, label, rr=rr, lead=lead, **options))
    except (InputError, ValueError, OSError) as error:
        return RecordResult(record.name, error=with_zip_names(str(error)))
