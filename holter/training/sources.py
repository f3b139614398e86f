"""The recordings that the fused detector is fitted on, held in memory."""

import hashlib
import zlib
from collections.abc import Container
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from holter import formats
from holter.evaluation import find_records, read_reference
from holter.evaluation.reference import read_header
from holter.evaluation.strips import FIBRILLATION, FLUTTER, OTHER_RHYTHM, read_diagnoses
from holter.outputs.spans import Floats, inside

from .monitors import measure_signal
from .tracings import Tracing, read_rhythm

FOLDS = 5
VENTRICULAR, ATRIAL = tuple("VFE"), tuple("ASaJ")
NOISE_FS = 360.0
DEFAULT_GAIN = 200.0  # counts a mV, for the noise records, which state none
# svdb has no rhythm labels. These records hold long irregular stretches without P waves, which
# look like AF (a model's reading, not a cardiologist's), so they teach nothing about AF.
DOUBTFUL = {("svdb", name) for name in ("804", "845", "849", "867")}
RHYTHM_SETS = ("ltafdb", "vitaldb", "nsrdb", "nsr2db", "svdb")
SIGNAL_SETS = ("cinc2017", "chapman", "aftdb", "cpsc2021", "svdb", "ltafdb-signal", "nsrdb-signal")
TRACING_SETS = ("vfdb", "cudb", "cinc2015")
NOISES = ("bw", "em", "ma")
# Chapman's codes for a sinus rhythm, and for what disturbs one
SINUS_CODES, ECTOPY_CODES = {"SB", "SR", "ST"}, {"APB", "VPB", "ABI", "VET"}


def fold_of(record: Path) -> int:
    patient = record.name.rsplit("_", 1)[0]  # cpsc2021 numbers a patient's records
    return zlib.crc32(patient.encode()) % FOLDS


@dataclass(frozen=True)
class Beats:
    """Beat times with their origin, and `af` as 1, 0, or NaN where it must not be learnt from."""

    times: Floats
    af: Floats
    symbols: Any

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, part: Any) -> "Beats":
        return Beats(self.times[part], self.af[part], self.symbols[part])

    def shifted(self, seconds: float, scale: float = 1.0) -> "Beats":
        return replace(self, times=self.times * scale + seconds)

    def then(self, other: "Beats") -> "Beats":
        return Beats(
            np.append(self.times, other.times),
            np.append(self.af, other.af),
            np.append(self.symbols, other.symbols),
        )


@dataclass(frozen=True)
class Lead:
    """A signal with its beats. Only strips have a `label`, N, A, O or ~; their beats are ours."""

    signal: Floats
    fs: float
    beats: Beats
    label: str | None = None
    siblings: tuple[Floats, ...] = ()  # the record's other leads


def read_beats(record: Path) -> Beats:
    reference = read_reference(record)
    af = inside(reference.times, reference.af).astype(float)
    af[inside(reference.times, reference.af_unknown)] = np.nan
    if len(reference.af):
        # A slow or ventricular stretch interrupts the label, but the atria go on fibrillating.
        sinus = np.array([time for time, label in reference.rhythms if label == "(N"])
        for start, end in reference.af.ravel()[1:-1].reshape(-1, 2):
            if not ((sinus >= start) & (sinus < end)).any():
                af[slice(*np.searchsorted(reference.times, (start, end)))] = np.nan
    if reference.rhythms and record.parent.name.startswith("ltafdb"):
        af[reference.times < reference.rhythms[0][0]] = np.nan  # in one record, for 19 hours
    if (record.parent.name, record.name) in DOUBTFUL:
        af[:] = np.nan
    return Beats(reference.times, af, reference.symbols)


def read_signal(record: Path, lead: int) -> tuple[Floats, float]:
    """The signal in mV, and its rate."""
    recording = formats.open_recording(record, lead=lead)
    signal = np.nan_to_num(np.concatenate(list(recording.blocks())))
    return signal * (recording.millivolts or 1 / DEFAULT_GAIN), recording.fs


def _read_strip(record: Path, lead: int, label: str, af: float) -> Lead:
    signal, fs = read_signal(record, lead)
    times = measure_signal(signal, fs)[0].time
    return Lead(signal, fs, Beats(times, np.full(len(times), af), np.full(len(times), "N")), label)


def _related(leads: list[Lead]) -> list[Lead]:
    return [
        replace(lead, siblings=tuple(other.signal for other in leads if other is not lead))
        for lead in leads
    ]


def _read_leads(folder: Path, folds: Container[int]) -> list[Lead]:
    """Every lead of each record."""
    leads, diagnoses = [], read_diagnoses(folder)
    for record, label in find_records(folder).items():
        if fold_of(record) not in folds:
            continue
        numbers = range(read_header(record).n_sig)
        if label is None:
            beats = read_beats(record)
            leads += _related([Lead(*read_signal(record, number), beats) for number in numbers])
            continue
        af = np.nan if label == FLUTTER else float(label in ("A", FIBRILLATION))
        if label in (FIBRILLATION, FLUTTER, OTHER_RHYTHM):
            codes = set(diagnoses[record.name])
            label = (
                "A" if af == 1 else "N" if codes & SINUS_CODES and not codes & ECTOPY_CODES else "O"
            )
        leads += _related([_read_strip(record, number, label, af) for number in numbers])
    return leads


def _read_rhythms(folder: Path, folds: Container[int]) -> list[Beats]:
    records = [read_beats(record) for record in find_records(folder) if fold_of(record) in folds]
    return [beats for beats in records if np.isfinite(beats.af).any()]


def _read_tracings(folder: Path, folds: Container[int]) -> list[Tracing]:
    tracings = []
    for record in (record for record in find_records(folder) if fold_of(record) in folds):
        header = read_header(record)
        leads = [read_signal(record, number)[0] for number in range(header.n_sig)]
        rhythm = read_rhythm(record, len(leads[0]), header.fs)
        for lead in leads:
            others = tuple(other for other in leads if other is not lead)
            tracings.append(Tracing(lead, header.fs, rhythm, others))
    return tracings


@dataclass(frozen=True)
class Sources:
    rhythms: dict[str, list[Beats]]
    leads: dict[str, list[Lead]]
    noise: dict[str, Floats]
    tracings: dict[str, list[Tracing]]


def read_sources(folder: Path, folds: Container[int] = range(FOLDS)) -> Sources:
    return Sources(
        rhythms={name: _read_rhythms(folder / name, folds) for name in RHYTHM_SETS},
        leads={name: _read_leads(folder / name, folds) for name in SIGNAL_SETS},
        noise={
            name: np.concatenate([read_signal(folder / "noise" / name, i)[0] for i in (0, 1)])
            for name in NOISES
        },
        tracings={name: _read_tracings(folder / name, folds) for name in TRACING_SETS},
    )


def describe_data(folder: Path) -> dict[str, dict[str, Any]]:
    """Each database's record count and a digest of its files, for the weights file to name."""
    described = {}
    for name in sorted({*RHYTHM_SETS, *SIGNAL_SETS, *TRACING_SETS, "noise"}):
        files, digest = sorted(filter(Path.is_file, (folder / name).rglob("*"))), hashlib.sha256()
        for file in files:
            digest.update(file.read_bytes())
        records = sum(file.suffix == ".hea" for file in files)
        described[name] = {"records": records, "sha256": digest.hexdigest()[:16]}
    return described
