"""The signal under test, and how long each part runs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from firmware_sim import demo_patient
from holter.formats import open_recording
from holter.formats.recording import Block

HALF_HOUR_S = 1800
MAX_TIMED_S = 3600  # of a user's record, because other detectors hold many copies of it in memory
SYNTHETIC_FS = 360  # Hz


@dataclass(frozen=True)
class Sizes:
    """How much signal each part of the benchmark uses, and how often a timing is repeated."""

    compute_s: float = 900
    wire_s: float = 40
    pacing_s: float = 10
    chip_s: float = 120
    rounds: int = 7
    process_rounds: int = 3  # for timings that take seconds each
    most_records: int | None = None  # of a folder
    soak_hours: int = 30 * 24
    file_hours: tuple[int, int] = (24, 240)


QUICK = Sizes(
    compute_s=30,
    wire_s=8,
    pacing_s=1,
    rounds=2,
    process_rounds=1,
    most_records=4,
    soak_hours=6,
    file_hours=(1, 10),
)


@dataclass(frozen=True, eq=False)
class Workload:
    signal: Block
    fs: float
    record: str | None = None
    data: str | None = None
    sizes: Sizes = QUICK
    baseline: Path | None = None  # another checkout of holter

    def signal_of_length(self, seconds: float) -> Block:
        """The signal, cut or repeated to a length."""
        return np.resize(self.signal, round(seconds * self.fs))

    def write_record(self, folder: str, seconds: float) -> str:
        """Save the signal, repeated to a length, as a WFDB record. It may have two columns."""
        gain = 30_000 / (np.nanmax(np.abs(self.signal)) or 1)
        counts = np.nan_to_num(np.rint(self.signal * gain), nan=-32768).astype(
            "<i2"
        )  # WFDB format 16
        length = round(seconds * self.fs)
        with Path(folder, "ecg.dat").open("wb") as file:
            for first in range(0, length, len(counts)):
                file.write(counts[: length - first].tobytes())
        header = Path(folder, "ecg.hea")
        names = ("II", "V1")[: counts[0].size]
        lines = [f"ecg {len(names)} {self.fs:g} {length}"]
        lines += [f"ecg.dat 16 {gain:f} 16 0 0 0 0 {name}" for name in names]
        header.write_text("\n".join(lines) + "\n")
        return str(header)


def read_signal(record: str | None, seconds: float | None = MAX_TIMED_S) -> tuple[Block, float]:
    """A record's first ECG lead, or else half an hour of the synthetic patient."""
    if record is None:
        patient = np.concatenate(list(demo_patient(SYNTHETIC_FS).blocks()))
        return np.resize(patient, HALF_HOUR_S * SYNTHETIC_FS), SYNTHETIC_FS
    recording = open_recording(record)
    return np.concatenate(list(recording.blocks(0, seconds))), recording.fs
