"""ISHNE Holter files: a fixed header, then interleaved 16-bit samples."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from functools import partial
from pathlib import Path

import numpy as np

from holter.formats.lead_names import choose_lead
from holter.formats.messages import InputError
from holter.formats.recording import Block, Recording
from holter.formats.stretches import choose_rate, frame_spans, opening_bytes, read_bytes

_MAGIC = b"ISHNE1.0"
_HEADER_BYTES = 522
_MAX_LEADS = 12
_LEAD_FAULT = -32768
_LEAD_NAMES = dict(enumerate(
    ("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF",
     "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"), start=2,
))  # fmt: skip


def recognises(path: Path) -> bool:
    return opening_bytes(path, len(_MAGIC)) == _MAGIC


def open_lead(path: Path, lead: str | int | None, fs: float | None) -> Recording:
    header = read_bytes(path, 0, _HEADER_BYTES)
    stated_length, _, offset = struct.unpack_from("<3i", header, 14)
    (leads,) = struct.unpack_from("<h", header, 156)
    if not 1 <= leads <= _MAX_LEADS:
        raise InputError(f"{path} announces {leads} leads, not 1 to 12; export it again")
    length = (path.stat().st_size - offset) // (2 * leads)
    if offset < _HEADER_BYTES or length < 1:
        raise InputError(f"{path} has no samples where its header says; copy or export it again")

    codes = struct.unpack_from(f"<{leads}h", header, 158)
    names = [_LEAD_NAMES.get(code, f"ECG {index}") for index, code in enumerate(codes)]
    choice = choose_lead(str(path), names, 0 if lead is None else lead)
    if lead is None:  # every one is an ECG
        choice = choice._replace(rivals=tuple(range(1, leads)))
    channel, notes = choice.channel, choice.notes
    rate, rate_notes = choose_rate(path, struct.unpack_from("<H", header, 272)[0], fs)
    # Some writers count the samples of one lead and others those of all, so only a count
    # that fits neither is a sign of loss.
    if stated_length > length and stated_length != length * leads:
        notes.append(f"it is shorter than its header says; reading the {length} samples it has")
    (nanovolts,) = struct.unpack_from("<h", header, 206 + 2 * channel)
    start_time, start_clock = _start(header)
    return Recording(
        name=path.stem,
        fs=rate,
        lead=names[channel],
        unit="mV" if nanovolts > 0 else "adu",
        length=length,
        read=partial(_read, path, offset, leads, channel, nanovolts / 1e6 if nanovolts > 0 else 1),
        start_time=start_time,
        start_clock=start_clock,
        files=(path,),
        notes=(*notes, *rate_notes),
    ).among(names, choice)


def _start(header: bytes) -> tuple[datetime | None, time | None]:
    """The start as a date and time, or else as a time of day. Unknown fields hold -9."""
    day, month, year = struct.unpack_from("<3h", header, 138)
    clock = None
    with suppress(ValueError):
        clock = time(*struct.unpack_from("<3h", header, 150))
        return datetime.combine(date(year, month, day), clock), None
    return None, clock


def _read(
    path: Path, offset: int, leads: int, channel: int, scale: float, first: int, stop: int | None
) -> Iterator[Block]:
    assert stop is not None
    for frames, _ in frame_spans(first, stop, 1, leads):
        raw = read_bytes(path, offset + 2 * leads * frames.start, 2 * leads * len(frames))
        digits = np.frombuffer(raw, "<i2")[channel::leads]
        yield np.where(digits == _LEAD_FAULT, np.nan, digits.astype(np.float64) * scale)
