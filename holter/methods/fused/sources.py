"""The recordings that the fused detector is fitted on, held in memory."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import replay
from holter.engine import analyze_blocks
from holter.evaluation import find_records, read_reference
from holter.evaluation.spans import Floats, inside

from .monitors import EvidenceMonitor

FOLDS = 5
VENTRICULAR, ATRIAL = tuple("VFE"), tuple("ASaJ")
NOISE_FS = 360.0
DEFAULT_GAIN = 200.0  # counts a mV, for the noise records, which state none
# svdb has no rhythm labels. These records hold long irregular stretches without P waves, which
# look like AF (a model's reading, not a cardiologist's), so they teach nothing about AF.
DOUBTFUL = ("804", "845", "849", "867")


def fold_of(name: str) -> int:
    return zlib.crc32(name.encode()) % FOLDS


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
    """A signal with its beats. Only strips have a `label`; their beats are the engine's."""

    signal: Floats
    fs: float
    beats: Beats
    fold: int
    label: str | None = None


def _beats(record: Path) -> Beats:
    reference = read_reference(record)
    af = inside(reference.times, reference.af).astype(float)
    af[inside(reference.times, reference.atrial_flutter)] = np.nan
    ventricular = np.isin(reference.symbols, VENTRICULAR)
    # A ventricular run interrupts the label, but the atria go on fibrillating.
    pauses = np.searchsorted(reference.times, reference.af.ravel()[1:-1]).reshape(-1, 2)
    for first, last in pauses:
        if last > first and ventricular[first:last].mean() > 0.25:
            af[first:last] = np.nan
    if record.parent.name == "svdb" and record.name in DOUBTFUL:
        af[:] = np.nan
    return Beats(reference.times, af, reference.symbols)


def read_rhythms(folder: Path) -> list[Beats]:
    records = [_beats(record) for record in find_records(folder)]
    return [beats for beats in records if np.isfinite(beats.af).any()]


def read_signal(record: Path, lead: int) -> tuple[Floats, float]:
    """The signal in mV, and its rate."""
    recording = replay.open_recording(record, lead=lead)
    signal = np.nan_to_num(np.concatenate(list(recording.blocks())))
    return signal * (recording.millivolts or 1 / DEFAULT_GAIN), recording.fs


def _found_beats(signal: Floats, fs: float, af: bool) -> Beats:
    times = analyze_blocks(EvidenceMonitor(fs), [signal]).beats.time
    return Beats(times, np.full(len(times), float(af)), np.full(len(times), "N"))


def read_leads(folder: Path) -> list[Lead]:
    """Both leads of each annotated record, or the one lead of each labelled strip."""
    leads = []
    for record, label in find_records(folder).items():
        patient = record.name.rsplit("_", 1)[0]  # cpsc2021 numbers a patient's records
        for number in (0,) if label else (0, 1):
            signal, fs = read_signal(record, number)
            beats = _found_beats(signal, fs, label == "A") if label else _beats(record)
            leads.append(Lead(signal, fs, beats, fold_of(patient), label))
    return leads


@dataclass(frozen=True)
class Sources:
    rhythms: dict[str, list[Beats]]
    leads: dict[str, list[Lead]]
    noise: dict[str, Floats]


def read_sources(folder: Path) -> Sources:
    rhythms = ("ltafdb", "nsrdb", "nsr2db", "svdb")
    leads = ("cinc2017", "aftdb", "cpsc2021", "svdb")
    return Sources(
        rhythms={name: read_rhythms(folder / name) for name in rhythms},
        leads={name: read_leads(folder / name) for name in leads},
        noise={
            name: np.concatenate([read_signal(folder / "noise" / name, i)[0] for i in (0, 1)])
            for name in ("bw", "em", "ma")
        },
    )
