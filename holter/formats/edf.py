"""EDF, EDF+ and BDF files, decoded by edfio.

edfio loads a BDF file whole, and does not place the data records of a discontinuous (EDF+D) file
in time. So this module finds the data records itself, and gives edfio a few at a time.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, time
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.file_access import first_bytes, read_bytes
from holter.formats.lead_names import Wanted, choose_lead, printable
from holter.formats.limits import MAX_FRAME_SAMPLES, MAX_SIGNALS, check_gaps, choose_rate
from holter.formats.messages import InputError
from holter.formats.recording import Block, Recording
from holter.formats.stretches import Stretch, frame_spans, read_stretches

_EDF_MAGIC = b"0       "
_BDF_MAGIC = b"\xffBIOSEMI"
_ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
_DATE_AND_TIME = re.compile(rb"(\d\d[.:/-]\d\d[.:/-]\w\w){2}")
_ONSET = re.compile(
    rb"[+-]\d{1,12}(\.\d*)?(?=[\x14\x15])"
)  # seconds, at the start of a data record
_MAX_STRETCHES = 100_000

# The header has 256 bytes of fixed fields, and then 256 bytes for each signal.
_HEADER_PART_BYTES = 256
_START_DATE_OFFSET = 168
_HEADER_SIZE_FIELD = slice(184, 192)
_SUBTYPE_FIELD = slice(192, 197)
_RECORD_COUNT_FIELD = slice(236, 244)
_SIGNAL_COUNT_OFFSET = 252


@dataclass(frozen=True)
class _Layout:
    path: Path
    header: bytes
    sample_bytes: int
    samples_per_record: list[int]
    """One count for each signal, annotation signals included."""
    annotation_signals: list[int]

    @property
    def record_bytes(self) -> int:
        return sum(self.samples_per_record) * self.sample_bytes

    def decode(self, records: range) -> Any:
        """Decode some data records, as if they were a file of their own."""
        import edfio

        offset = len(self.header) + records.start * self.record_bytes
        data = read_bytes(self.path, offset, len(records) * self.record_bytes)
        header = bytearray(self.header)
        header[_RECORD_COUNT_FIELD] = b"%-8d" % len(records)
        read = edfio.read_bdf if self.sample_bytes == 3 else edfio.read_edf
        return read(bytes(header) + data, header_encoding="latin-1")


def recognises(path: Path) -> bool:
    head = first_bytes(path, _HEADER_PART_BYTES)
    if head.startswith(_EDF_MAGIC):
        # A text file of padded numbers can begin in the same way.
        return path.suffix.lower() == ".edf" or bool(_DATE_AND_TIME.match(head, _START_DATE_OFFSET))
    return head.startswith(_BDF_MAGIC)


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    with _hiding_edfio_errors(path):
        layout = _read_layout(path)
        records, notes = _count_records(layout)
        edf = layout.decode(range(1))
        if not edf.signals:
            raise InputError(f"{path} holds only annotations; choose the file with the signals")
        names = [printable(s.label) or f"signal {index}" for index, s in enumerate(edf.signals)]
        choice = choose_lead(str(path), names, lead)
        channel = choice.channel
        signal = edf.signals[channel]
        per_record = signal.samples_per_data_record
        stated_fs = signal.sampling_frequency
        rate, rate_notes = choose_rate(path, stated_fs, fs)
        if per_record < 1 or not math.isfinite(signal.physical_max - signal.physical_min):
            raise ValueError("unusable signal")
        calibrated = (
            signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
        )
        unit = printable(signal.physical_dimension).replace("µ", "u") if calibrated else ""
        runs = [(0, range(records))]
        if layout.header[_SUBTYPE_FIELD] in (b"EDF+D", b"BDF+D"):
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
        is_rate_stated=rate == stated_fs,
    ).with_lead_choice(names, choice)


@contextmanager
def _hiding_edfio_errors(path: Path) -> Iterator[None]:
    """Replace edfio's errors and warnings, which can quote a header that names the patient."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, OSError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"{path} has a damaged EDF header; copy or export it again") from error


def _read_layout(path: Path) -> _Layout:
    count = int(read_bytes(path, _SIGNAL_COUNT_OFFSET, 4))
    if not 1 <= count <= MAX_SIGNALS:
        raise InputError(f"{path} announces {count} signals; export 1 to {MAX_SIGNALS} of them")
    header = read_bytes(path, 0, _HEADER_PART_BYTES * (count + 1))
    samples = [int(field) for field in _signal_fields(header, count, offset=216, width=8)]
    if int(header[_HEADER_SIZE_FIELD]) != len(header) or min(samples) < 0 or not any(samples):
        raise ValueError("impossible sizes")
    if sum(samples) > MAX_FRAME_SAMPLES:
        raise InputError(
            f"{path} has data records of more than {MAX_FRAME_SAMPLES} samples; "
            "export it with shorter ones"
        )
    labels = [field.strip() for field in _signal_fields(header, count, offset=0, width=16)]
    annotations = [index for index, label in enumerate(labels) if label in _ANNOTATION_LABELS]
    sample_bytes = 3 if header.startswith(_BDF_MAGIC) else 2
    return _Layout(path, header, sample_bytes, samples, annotations)


def _signal_fields(header: bytes, count: int, offset: int, width: int) -> list[bytes]:
    """Return one field of all `count` signals. Their earlier fields take `offset` bytes each."""
    first = _HEADER_PART_BYTES + offset * count
    return [header[start : start + width] for start in range(first, first + count * width, width)]


def _count_records(layout: _Layout) -> tuple[int, list[str]]:
    path = layout.path
    present = (path.stat().st_size - len(layout.header)) // layout.record_bytes
    stated = int(layout.header[_RECORD_COUNT_FIELD])
    if present < 1:
        raise InputError(f"{path} ends before its first data record; copy or export it again")
    if stated in (-1, present):  # A recorder that never closed the file leaves -1.
        return present, []
    return present, [f"its header announces {stated} data records; reading the {present} it has"]


def _find_runs(
    layout: _Layout, records: int, per_record: int, fs: float
) -> list[tuple[int, range]]:
    """Return the first sample and the data records of each run between two gaps."""
    path = layout.path
    time_signal = layout.annotation_signals[0]  # It begins with the data record's onset.
    offset = len(layout.header) + sum(layout.samples_per_record[:time_signal]) * layout.sample_bytes
    width = layout.samples_per_record[time_signal] * layout.sample_bytes
    record_bytes = layout.record_bytes
    first_samples = [0]
    first_records = [0]
    first_onset = 0.0
    with path.open("rb") as stream:
        for record in range(records):
            stream.seek(offset + record * record_bytes)
            onset = _ONSET.match(stream.read(min(width, 64)))
            if onset is None:
                raise InputError(f"{path}: data record {record + 1} has no time; export it again")
            if record == 0:
                first_onset = float(onset[0])
            sample = round((float(onset[0]) - first_onset) * fs)
            gap = sample - first_samples[-1] - (record - first_records[-1]) * per_record
            if abs(gap) <= max(1, fs / 1000):  # Writers round onsets, so allow a sample or 1 ms.
                continue
            if gap < 0:
                raise InputError(f"{path}: data record {record + 1} is too early; export it again")
            check_gaps(path, (sample - record * per_record) / fs)
            if len(first_samples) == _MAX_STRETCHES:
                raise InputError(f"{path} has {_MAX_STRETCHES} gaps or more; export it in parts")
            first_samples.append(sample)
            first_records.append(record)
    runs = [range(first, stop) for first, stop in pairwise([*first_records, records])]
    return list(zip(first_samples, runs, strict=True))


def _start(edf: Any) -> tuple[datetime | None, time | None]:
    """Return the start as a date and time or, if the date is anonymised, as a time of day."""
    clock = None
    with suppress(ValueError, OverflowError, IndexError):
        clock = edf.starttime
        return datetime.combine(edf.startdate, clock), None
    return None, clock


def _read(
    layout: _Layout, channel: int, per_record: int, run: range, first: int, stop: int
) -> Iterator[Block]:
    for records, wanted in frame_spans(first, stop, per_record, sum(layout.samples_per_record)):
        with _hiding_edfio_errors(layout.path):
            samples = layout.decode(run[records.start : records.stop]).signals[channel].data
        yield np.array(samples[wanted], dtype=np.float64)
