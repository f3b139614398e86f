"""The usual WFDB record, read without the wfdb library, whose import takes longer than an analysis.

A plain header has one segment, one sample of each signal in a frame, no skew, and every field
spelled as the standard has it. Whatever else is left to wfdb, which gives the same results.
"""

import re
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.formats.file_access import read_bytes

_RECORD_LINE = re.compile(
    r"[-\w]+ +(?P<n_sig>\d+) +(?P<fs>\d{1,9}(\.\d{1,7})?)(/[1-9]\d*)?"
    r"( +(?P<sig_len>\d+)"
    r"( +(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?)(\.(?P<fraction>\d{1,6}))?"
    r"( +(?P<day>\d\d?)/(?P<month>\d\d?)/(?P<year>\d{4}))?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file_name>[-\w]+\.\w+) +(?P<fmt>\d+)(x1)?(\+(?P<byte_offset>\d+))?"
    r" +(?P<gain>-?\d+(\.\d*)?(e[-+]?\d+)?)(\((?P<baseline>-?\d+)\))?(/(?P<units>[\w%/]+))?"
    r" +\d+ +(?P<adc_zero>-?\d+) +(?P<init_value>-?\d+) +-?\d+ +\d+( +(?P<sig_name>[ -~]+))?"
)
_DEFAULT_GAIN = 200.0  # ADC units per mV; the standard's value for a gain of 0

# For each format of whole bytes: how a sample is stored, and the stored value that means zero.
_WORD_FORMATS = {
    "16": ("<i2", 0),
    "32": ("<i4", 0),
    "61": (">i2", 0),
    "80": ("u1", 1 << 7),
    "160": ("<u2", 1 << 15),
}
_PACKED_FORMAT = "212"  # It has two 12-bit samples in three bytes.
PLAIN_FORMATS = (*_WORD_FORMATS, _PACKED_FORMAT)


@dataclass
class PlainHeader:
    """The fields that holter uses of a `wfdb.Record`. Each list has an item for each signal."""

    n_sig: int
    fs: float
    sig_len: int | None
    base_time: time | None
    base_datetime: datetime | None
    file_name: list[str]
    fmt: list[str]
    samps_per_frame: list[int]
    skew: list[None]
    byte_offset: list[int | None]
    adc_gain: list[float]
    baseline: list[int]
    units: list[str]
    adc_zero: list[int]
    init_value: list[int]
    sig_name: list[str | None]


def parse_plain_header(record_line: str, signal_lines: list[str]) -> PlainHeader | None:
    """Return None if the header is not plain."""
    record = _RECORD_LINE.fullmatch(record_line)
    signals = [match for match in map(_SIGNAL_LINE.fullmatch, signal_lines) if match]
    if not record or not signals or len(signals) < len(signal_lines):
        return None
    try:
        base_time, base_datetime = _start(record)
    except ValueError:
        return None
    fs = float(record["fs"])
    return PlainHeader(
        n_sig=int(record["n_sig"]),
        fs=int(fs) if fs.is_integer() else fs,
        sig_len=_int_or_none(record["sig_len"]),
        base_time=base_time,
        base_datetime=base_datetime,
        file_name=[signal["file_name"] for signal in signals],
        fmt=[signal["fmt"] for signal in signals],
        samps_per_frame=[1] * len(signals),
        skew=[None] * len(signals),
        byte_offset=[_int_or_none(signal["byte_offset"]) for signal in signals],
        adc_gain=[float(signal["gain"]) or _DEFAULT_GAIN for signal in signals],
        baseline=[int(signal["baseline"] or signal["adc_zero"]) for signal in signals],
        units=[signal["units"] or "mV" for signal in signals],
        adc_zero=[int(signal["adc_zero"]) for signal in signals],
        init_value=[int(signal["init_value"]) for signal in signals],
        sig_name=[signal["sig_name"] for signal in signals],
    )


def _int_or_none(digits: str | None) -> int | None:
    return None if digits is None else int(digits)


def _start(record: re.Match[str]) -> tuple[time | None, datetime | None]:
    if not record["hour"]:
        return None, None
    microsecond = int((record["fraction"] or "").ljust(6, "0"))
    clock = time(int(record["hour"]), int(record["minute"]), int(record["second"]), microsecond)
    if not record["day"]:
        return clock, None
    day = date(int(record["year"]), int(record["month"]), int(record["day"]))
    return clock, datetime.combine(day, clock)


def read_plain_signal(file: Path, fmt: str, offset: int, places: range) -> NDArray[Any]:
    """Return the ADC values at `places`, which count the samples of all the file's signals.

    Only those samples are decoded, so several leads cost no more than one pass over the file.
    """
    if fmt == _PACKED_FORMAT:
        return _read_packed(file, offset, places)
    stored_as, zero = _WORD_FORMATS[fmt]
    size = np.dtype(stored_as).itemsize
    data = read_bytes(file, offset + size * places[0], size * (places[-1] + 1 - places[0]))
    values = np.frombuffer(data, stored_as)[:: places.step].astype(np.int32)
    return values - zero if zero else values


def _read_packed(file: Path, offset: int, places: range) -> NDArray[np.int16]:
    """The middle byte of three has the high four bits of both samples, the first one's lowest."""
    first_byte = places[0] * 3 // 2
    data = read_bytes(file, offset + first_byte, places[-1] * 3 // 2 + 2 - first_byte)
    values = np.empty(len(places), np.int16)
    # Every second one of the places lies alike in its three bytes.
    for phase, place in enumerate(places[:2]):
        count, start = len(places[phase::2]), place * 3 // 2 - first_byte
        words = np.ndarray(count, "<i2", data, start, (3 * places.step,)).copy()
        # The shift to the right extends the sign.
        if place % 2:
            values[phase::2] = (words << 8 >> 4) & ~0xFF | (words >> 8) & 0xFF
        else:
            values[phase::2] = words << 4 >> 4
    return values
