"""EDF, EDF+ and BDF files, decoded by edfio.

edfio loads a BDF file whole and does not place EDF+D records in time, so this module finds the
data records and hands it a few at a time.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.lead_names import choose_lead, printable
from holter.formats.messages import InputError
from holter.formats.recording import Block, Recording
from holter.formats.stretches import (
    MAX_FRAME_SAMPLES,
    MAX_SIGNALS,
    MAX_STRETCHES,
    Stretch,
    check_gaps,
    choose_rate,
    frame_spans,
    opening_bytes,
    read_bytes,
    read_stretches,
)

_EDF_MAGIC = b"0       "
_BDF_MAGIC = b"\xffBIOSEMI"
_ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
_DATE_AND_TIME = re.compile(rb"(\d\d[.:/-]\d\d[.:/-]\w\w){2}")
_ONSET = re.compile(rb"[+-]\d{1,12}(\.\d*)?(?=[\x14\x15])")


@dataclass(frozen=True)
class _Layout:
    path: Path
    header: bytes
    sample_bytes: int
    samples: list[int]
    """Samples a data record of each signal, annotation signals included."""
    annotation_signals: list[int]

    @property
    def record_bytes(self) -> int:
        return sum(self.samples) * self.sample_bytes

    def decode(self, records: range) -> Any:
        """Some data records, as if they were a file of their own."""
        import edfio

        offset = len(self.header) + records.start * self.record_bytes
        data = read_bytes(self.path, offset, len(records) * self.record_bytes)
        header = self.header[:236] + b"%-8d" % len(records) + self.header[244:]
        read = edfio.read_bdf if self.sample_bytes == 3 else edfio.read_edf
        return read(header + data, header_encoding="latin-1")


def recognises(path: Path) -> bool:
    start = opening_bytes(path, 256)
    if start.startswith(_EDF_MAGIC):  # as a padded list of numbers may, so look further
        return path.suffix.lower() == ".edf" or bool(_DATE_AND_TIME.match(start, 168))
    return start.startswith(_BDF_MAGIC)


def open_lead(path: Path, lead: str | int | None, fs: float | None) -> Recording:
    with _decoding(path):
        layout = _read_layout(path)
        records, notes = _count_records(layout)
        edf = layout.decode(range(1))
        if not edf.signals:
            raise InputError(f"{path} holds only annotations; choose the file with the signals")
        names = [printable(s.label) or f"signal {index}" for index, s in enumerate(edf.signals)]
        choice = choose_lead(str(path), names, lead)
        channel = choice.channel
        signal = edf.signals[channel]
        per_record, stated_fs = signal.samples_per_data_record, signal.sampling_frequency
        rate, rate_notes = choose_rate(path, stated_fs, fs)
        if per_record < 1 or not math.isfinite(signal.physical_max - signal.physical_min):
            raise ValueError("unusable signal")
        calibrated = (
            signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
        )
        unit = printable(signal.physical_dimension).replace("µ", "u") if calibrated else ""
        runs = [(0, range(records))]
        if layout.header[192:197] in (b"EDF+D", b"BDF+D"):
            runs = _find_runs(layout, records, per_record, stated_fs)
        start_time, start_clock = _start(edf)
    stretches = [
        Stretch(start, len(run) * per_record, partial(_read, layout, channel, per_record, run))
        for start, run in runs
    ]
    length = stretches[-1].start + stretches[-1].length
    return Recording(
        name=path.stem,
        fs=rate,
        lead=names[channel],
        unit=unit or "adu",
        length=length,
        read=partial(read_stretches, stretches, length),
        start_time=start_time,
        start_clock=start_clock,
        files=(path,),
        notes=(*notes, *choice.notes, *rate_notes),
    ).among(names, choice)


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    """Keep edfio's own words from the user: they can quote the header, which names a patient."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, OSError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"{path} has a damaged EDF header; copy or export it again") from error


def _read_layout(path: Path) -> _Layout:
    count = int(read_bytes(path, 252, 4))
    if not 1 <= count <= MAX_SIGNALS:
        raise InputError(f"{path} announces {count} signals; export 1 to {MAX_SIGNALS} of them")
    header = read_bytes(path, 0, 256 * (count + 1))
    samples = [int(header[256 + 216 * count + 8 * index :][:8]) for index in range(count)]
    if int(header[184:192]) != len(header) or min(samples) < 0 or not any(samples):
        raise ValueError("impossible sizes")
    if sum(samples) > MAX_FRAME_SAMPLES:
        raise InputError(
            f"{path} has data records of more than {MAX_FRAME_SAMPLES} samples; "
            "export it with shorter ones"
        )
    labels = [header[256 + 16 * index :][:16].strip() for index in range(count)]
    annotations = [index for index, label in enumerate(labels) if label in _ANNOTATION_LABELS]
    return _Layout(path, header, 3 if header.startswith(_BDF_MAGIC) else 2, samples, annotations)


def _count_records(layout: _Layout) -> tuple[int, list[str]]:
    path = layout.path
    present = (path.stat().st_size - len(layout.header)) // layout.record_bytes
    stated = int(layout.header[236:244])
    if present < 1:
        raise InputError(f"{path} ends before its first data record; copy or export it again")
    if stated in (-1, present):  # -1 is left by a recorder that never closed the file
        return present, []
    return present, [f"its header announces {stated} data records; reading the {present} it has"]


def _find_runs(
    layout: _Layout, records: int, per_record: int, fs: float
) -> list[tuple[int, range]]:
    """The first sample and the data records of each unbroken run in a discontinuous file."""
    path = layout.path
    clock = layout.annotation_signals[0]
    offset = len(layout.header) + sum(layout.samples[:clock]) * layout.sample_bytes
    width, record_bytes = layout.samples[clock] * layout.sample_bytes, layout.record_bytes
    starts, firsts = [0], [0]
    origin = 0.0
    with path.open("rb") as stream:
        for record in range(records):
            stream.seek(offset + record * record_bytes)
            stamp = _ONSET.match(stream.read(min(width, 64)))
            if stamp is None:
                raise InputError(f"{path}: data record {record + 1} has no time; export it again")
            if record == 0:
                origin = float(stamp[0])
            sample = round((float(stamp[0]) - origin) * fs)
            late = sample - starts[-1] - (record - firsts[-1]) * per_record
            if abs(late) <= max(1, fs / 1000):  # writers round their times
                continue
            if late < 0:
                raise InputError(f"{path}: data record {record + 1} is too early; export it again")
            check_gaps(path, (sample - record * per_record) / fs)
            if len(starts) == MAX_STRETCHES:
                raise InputError(f"{path} has {MAX_STRETCHES} gaps or more; export it in parts")
            starts.append(sample)
            firsts.append(record)
    return list(zip(starts, map(range, firsts, [*firsts[1:], records]), strict=True))


def _start(edf: Any) -> tuple[datetime | None, time | None]:
    """The start as a date and time or, where the date is withheld, as a time of day."""
    clock = None
    with suppress(ValueError, OverflowError, IndexError):
        clock = edf.starttime
        return datetime.combine(edf.startdate, clock), None
    return None, clock


def _read(
    layout: _Layout, channel: int, per_record: int, run: range, first: int, stop: int
) -> Iterator[Block]:
    for records, wanted in frame_spans(first, stop, per_record, sum(layout.samples)):
        with _decoding(layout.path):
            samples = layout.decode(run[records.start : records.stop]).signals[channel].data
        yield np.array(samples[wanted], dtype=np.float64)
