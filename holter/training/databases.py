"""Reads the databases that the networks are fitted on into memory."""

import hashlib
import zlib
from collections.abc import Container
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from holter import formats
from holter.evaluation import find_records, read_reference
from holter.evaluation.alarms import read_alarm
from holter.evaluation.reference import read_header
from holter.evaluation.strips import FIBRILLATION, FLUTTER, OTHER_RHYTHM, read_diagnoses
from holter.formats.messages import Message, Notify
from holter.outputs.spans import Floats, inside

from .beats import NO_BEATS, Beats, Lead
from .rhythm_labels import LabelledSignal, read_rhythm
from .shape_labels import label_alarm, label_strip

PATIENT_FOLDS = 5

# The folders that are read for their beat times alone
BEAT_DATABASES = ("ltafdb", "vitaldb", "nsrdb", "nsr2db", "svdb", "gudb")
# The folders that are read for their signals, with beats or a class for each strip
SIGNAL_DATABASES = (
    "cinc2017",
    "handheld",
    "chapman",
    "aftdb",
    "cpsc2021",
    "svdb",
    "ltafdb-signal",
    "nsrdb-signal",
)
# The folders that are read for their VT and VF, and for false alarms of those
VENTRICULAR_DATABASES = ("vfdb", "cudb", "cinc2015")
NOT_ECG_DATABASE = "not-ecg"  # finger pulse, arterial pressure and breathing
ALL_DATABASES = sorted(
    {*BEAT_DATABASES, *SIGNAL_DATABASES, *VENTRICULAR_DATABASES, NOT_ECG_DATABASE, "noise"}
)
# A fit works without these, but its networks then raise more false alarms.
OPTIONAL_DATABASES = ("gudb", "handheld", NOT_ECG_DATABASE)
# The records of the folder "noise": baseline wander, electrode motion and muscle artefact
NOISE_RECORDS = ("bw", "em", "ma")
NOISE_FS = 360.0  # Hz
NOISE_COUNTS_PER_MV = 200.0  # WFDB's default gain, since the noise records state none

# svdb has no rhythm labels. These records have long irregular stretches without P waves, which
# look like AF (model-labelled, not by a cardiologist). They are used neither for nor against AF.
POSSIBLE_AF_RECORDS = {("svdb", name) for name in ("804", "845", "849", "867")}

# Diagnosis codes of the Chapman-Shaoxing database
SINUS_CODES = {"SB", "SR", "ST"}
ECTOPY_CODES = {"APB", "VPB", "ABI", "VET"}


@dataclass(frozen=True)
class FitData:
    """Everything that a fit reads. The keys are names of databases, or of noise records."""

    beat_lists: dict[str, list[Beats]]
    leads: dict[str, list[Lead]]
    noise: dict[str, Floats]
    labelled_signals: dict[str, list[LabelledSignal]]
    not_ecg: list[Lead]


def check_databases(folder: Path, notify: Notify) -> None:
    """Raise InputError unless `folder` has a folder for every database that is needed."""
    missing = [name for name in ALL_DATABASES if not (folder / name).is_dir()]
    if missing and set(missing) <= set(OPTIONAL_DATABASES):
        lack = f"{folder} lacks {', '.join(missing)}, so expect more false alarms"
        notify(Message(lack, is_warning=True))
    elif missing:
        raise formats.InputError(
            f"{folder} lacks {', '.join(missing)}; name a folder that has all the databases "
            "listed in docs/model.md"
        )


def read_fit_data(folder: Path, folds: Container[int] = range(PATIENT_FOLDS)) -> FitData:
    """Read the records of the patients in `folds`, and all the noise records."""
    labelled = {
        name: _read_labelled_signals(folder / name, folds) for name in VENTRICULAR_DATABASES
    }
    leads = {name: _read_leads(folder / name, folds) for name in SIGNAL_DATABASES}
    leads["cinc2015"] = _read_alarm_leads(folder / "cinc2015", folds)
    not_ecg = records_in(folder / NOT_ECG_DATABASE, folds)
    return FitData(
        beat_lists={name: _read_beat_lists(folder / name, folds) for name in BEAT_DATABASES},
        leads=leads,
        noise={name: _read_noise(folder / "noise" / name) for name in NOISE_RECORDS},
        labelled_signals=labelled,
        not_ecg=[Lead(*read_signal(record, 0), NO_BEATS) for record in not_ecg],
    )


def describe_data(folder: Path) -> dict[str, dict[str, Any]]:
    """Return each database's record count and a digest of its files, for the weights file."""
    described = {}
    for name in ALL_DATABASES:
        files = sorted(filter(Path.is_file, (folder / name).rglob("*")))
        digest = hashlib.sha256()
        for file in files:
            digest.update(file.read_bytes())
        records = sum(file.suffix == ".hea" for file in files)
        described[name] = {"records": records, "sha256": digest.hexdigest()[:16]}
    return described


def fold_of(record: Path) -> int:
    """Return the cross-validation fold of a record's patient."""
    # cpsc2021 names a record data_PATIENT_NUMBER, and gudb PATIENT_ACTIVITY.
    patient = record.name.removeprefix("data_").split("_")[0]
    return zlib.crc32(patient.encode()) % PATIENT_FOLDS


def read_beats(record: Path) -> Beats:
    """Read a record's annotated beats. `af` is NaN wherever the labels cannot be trusted."""
    reference = read_reference(record)
    af = inside(reference.times, reference.af).astype(float)
    af[inside(reference.times, reference.af_unknown)] = np.nan
    if len(reference.af):
        # A slow or ventricular stretch interrupts the AF label, although the atria may go on
        # fibrillating. So a gap between two AF spans is unknown, unless it has a sinus label.
        sinus_starts = np.array([time for time, label in reference.rhythms if label == "(N"])
        gaps = reference.af.ravel()[1:-1].reshape(-1, 2)
        for start, end in gaps:
            if not ((sinus_starts >= start) & (sinus_starts < end)).any():
                first, stop = np.searchsorted(reference.times, (start, end))
                af[first:stop] = np.nan
    if reference.rhythms and record.parent.name.startswith("ltafdb"):
        # The first rhythm label may come late: in record 64, after 19 hours.
        first_label_time = reference.rhythms[0][0]
        af[reference.times < first_label_time] = np.nan
    if (record.parent.name, record.name) in POSSIBLE_AF_RECORDS:
        af[:] = np.nan
    return Beats(reference.times, af, reference.symbols)


def read_signal(record: Path, lead: int) -> tuple[Floats, float]:
    """Return one lead in mV, and its sampling rate."""
    recording = formats.open_recording(record, lead=lead)
    signal = np.nan_to_num(np.concatenate(list(recording.blocks())))
    return signal * (recording.millivolts or 1 / NOISE_COUNTS_PER_MV), recording.fs


def records_in(folder: Path, folds: Container[int]) -> dict[Path, str | None]:
    """The records of the patients in `folds`, each with its label if it is a strip."""
    if not folder.is_dir():
        return {}
    found = find_records(folder)
    return {record: label for record, label in found.items() if fold_of(record) in folds}


def _read_beat_lists(folder: Path, folds: Container[int]) -> list[Beats]:
    beat_lists = [read_beats(record) for record in records_in(folder, folds)]
    return [beats for beats in beat_lists if np.isfinite(beats.af).any()]


def _read_leads(folder: Path, folds: Container[int]) -> list[Lead]:
    """Read every lead of each record."""
    diagnoses = read_diagnoses(folder)
    all_leads = []
    for record, label in records_in(folder, folds).items():
        signals = [read_signal(record, number) for number in range(read_header(record).n_sig)]
        if label is None:
            beats = read_beats(record)
            leads = [Lead(signal, fs, beats) for signal, fs in signals]
        else:
            strip_class, af = _classify_strip(label, set(diagnoses.get(record.name, ())))
            leads = [label_strip(signal, fs, strip_class, af) for signal, fs in signals]
        for lead in leads:
            others = tuple(other.signal for other in leads if other is not lead)
            all_leads.append(replace(lead, other_leads=others))
    return all_leads


def _classify_strip(label: str, codes: set[str]) -> tuple[str, float]:
    """Return a strip's class as CinC 2017 would give it, and the `af` value of its beats."""
    if label in ("A", FIBRILLATION):
        return "A", 1.0
    af = np.nan if label == FLUTTER else 0.0
    if label not in (FLUTTER, OTHER_RHYTHM):
        return label, af
    is_normal = codes & SINUS_CODES and not codes & ECTOPY_CODES
    return "N" if is_normal else "O", af


def _read_alarm_leads(folder: Path, folds: Container[int]) -> list[Lead]:
    """Intensive care has wide, paced and small complexes, and the VT of many patients."""
    leads = []
    for record in records_in(folder, folds):
        alarm = read_alarm(record)
        if alarm and read_header(record).n_sig > 1:
            (first, fs), (second, _) = read_signal(record, 0), read_signal(record, 1)
            leads += [label_alarm(first, second, fs, alarm), label_alarm(second, first, fs, alarm)]
    return [lead for lead in leads if lead]


def _read_noise(record: Path) -> Floats:
    """Read the record's two leads, one after the other."""
    return np.concatenate([read_signal(record, lead)[0] for lead in (0, 1)])


def _read_labelled_signals(folder: Path, folds: Container[int]) -> list[LabelledSignal]:
    labelled = []
    for record in records_in(folder, folds):
        header = read_header(record)
        signals = [read_signal(record, number)[0] for number in range(header.n_sig)]
        rhythm = read_rhythm(record, len(signals[0]), header.fs)
        for signal in signals:
            others = tuple(other for other in signals if other is not signal)
            labelled.append(LabelledSignal(signal, header.fs, rhythm, others))
    return labelled
