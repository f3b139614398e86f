"""ISHNE Holter files: a fixed header, then interleaved 16-bit samples."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from functools import partial
from pathlib import Path

import numpy as np

from holter.formats.file_access import first_bytes, read_bytes
from holter.formats.lead_names import Wanted, choose_lead, in_order_of_use
from holter.formats.limits import choose_rate
from holter.formats.messages import InputError
from holter.formats.recording import Block, Recording
from holter.formats.stretches import frame_spans

_MAGIC = b"ISHNE1.0"
_FIXED_HEADER_BYTES = 522
_MAX_LEADS = 12
_SAMPLE_BYTES = 2
_LEAD_FAULT = -32768  # the value of a missing sample
# The standard's lead codes. 0 and 1 name no particular lead.
_LEAD_NAMES = dict(enumerate(
    ("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF",
     "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"), start=2,
))  # fmt: skip

# These are the byte offsets of the header's fields.
_SAMPLE_COUNT_OFFSET = 14
_DATA_POSITION_OFFSET = 22
_DATE_OFFSET = 138
_TIME_OFFSET = 150
_LEAD_COUNT_OFFSET = 156
_LEAD_CODES_OFFSET = 158
_RESOLUTIONS_OFFSET = 206  # nanovolts in one unit, for each lead
_RATE_OFFSET = 272


def recognises(path: Path) -> bool:
    return first_bytes(path, len(_MAGIC)) == _MAGIC


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    header = read_bytes(path, 0, _FIXED_HEADER_BYTES)
    (stated_length,) = struct.unpack_from("<i", header, _SAMPLE_COUNT_OFFSET)
    (offset,) = struct.unpack_from("<i", header, _DATA_POSITION_OFFSET)
    (leads,) = struct.unpack_from("<h", header, _LEAD_COUNT_OFFSET)
    if not 1 <= leads <= _MAX_LEADS:
        raise InputError(f"{path} announces {leads} leads, not 1 to 12; export it again")
    length = (path.stat().st_size - offset) // (_SAMPLE_BYTES * leads)
    if offset < _FIXED_HEADER_BYTES or length < 1:
        raise InputError(f"{path} has no samples where its header says; copy or export it again")

    codes = struct.unpack_from(f"<{leads}h", header, _LEAD_CODES_OFFSET)
    names = [_LEAD_NAMES.get(code, f"ECG {index}") for index, code in enumerate(codes)]
    choice = choose_lead(str(path), names, 0 if lead is None else lead)
    if lead is None:  # Every signal in this format is an ECG lead, whatever its name.
        every = in_order_of_use(names, range(leads))
        choice = choice._replace(
            alternatives=tuple(range(1, leads)), candidates=every, trusted=every
        )
    channel, notes = choice.channel, choice.notes
    (stated_fs,) = struct.unpack_from("<H", header, _RATE_OFFSET)
    rate, rate_notes = choose_rate(path, stated_fs, fs)
    # Some writers count the samples of one lead and others those of all leads. Samples are missing
    # only if the count fits neither.
    if stated_length > length and stated_length != length * leads:
        notes.append(f"it is shorter than its header says; reading the {length} samples it has")
    (nanovolts,) = struct.unpack_from("<h", header, _RESOLUTIONS_OFFSET + 2 * channel)
    is_calibrated = nanovolts > 0
    scale = nanovolts / 1e6 if is_calibrated else 1
    start_time, start_clock = _start(header)
    return Recording(
        name=path.stem,
        fs=rate,
        lead=names[channel],
        unit="mV" if is_calibrated else "adu",
        length=length,
        read=partial(_read, path, offset, leads, channel, scale),
        start_time=start_time,
        start_clock=start_clock,
        files=(path,),
        notes=(*notes, *rate_notes),
        is_rate_stated=rate == stated_fs,
    ).with_lead_choice(names, choice)


def _start(header: bytes) -> tuple[datetime | None, time | None]:
    """Return the start as a date and time, or else as a time of day. Unknown fields hold -9."""
    day, month, year = struct.unpack_from("<3h", header, _DATE_OFFSET)
    clock = None
    with suppress(ValueError):
        clock = time(*struct.unpack_from("<3h", header, _TIME_OFFSET))
        return datetime.combine(date(year, month, day), clock), None
    return None, clock


def _read(
    path: Path, offset: int, leads: int, channel: int, scale: float, first: int, stop: int | None
) -> Iterator[Block]:
    assert stop is not None
    frame_bytes = _SAMPLE_BYTES * leads
    for frames, _ in frame_spans(first, stop, 1, leads):
        raw = read_bytes(path, offset + frame_bytes * frames.start, frame_bytes * len(frames))
        adc_values = np.frombuffer(raw, "<i2")[channel::leads]
        yield np.where(adc_values == _LEAD_FAULT, np.nan, adc_values.astype(np.float64) * scale)
