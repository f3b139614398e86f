"""BIOPAC AcqKnowledge (.acq) files, through bioread.

bioread believes every size in a header, so the sizes are checked before it reads the samples.
"""

import io
import logging
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from holter.formats.channels import (
    Channel,
    Contents,
    open_channel,
    refuse_if_larger,
    reporting_damage,
)
from holter.formats.extras import require
from holter.formats.lead_names import Wanted
from holter.formats.limits import MAX_FRAME_SAMPLES, MAX_SIGNALS
from holter.formats.recording import Recording

_MAX_SAMPLE_BYTES = 1 << 31
_MAX_SEEKS = 200_000  # bioread seeks once for each header and marker, and reads the headers twice.
_INFLATE_BYTES = 1 << 14  # of compressed data at a time, which give at most 17 MB
_UNITS = {"volts": "V", "volt": "V", "millivolts": "mV", "microvolts": "uV"}


class _BoundedFile(io.BufferedReader):
    """Ends the reading of damaged headers that lead in a circle."""

    seeks = 0

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self.seeks += 1
        if self.seeks > _MAX_SEEKS:
            raise RuntimeError("too many headers")
        return super().seek(offset, whence)


def recognises(path: Path) -> bool:
    return path.suffix.lower() == ".acq" and path.is_file()  # The format has no signature.


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    bioread = require("bioread", f"{path} is a BIOPAC file, which")
    problem = "is damaged, or not a BIOPAC file; in AcqKnowledge, save it again, or as text or EDF"
    with _BoundedFile(io.FileIO(path)) as file, _silenced(), reporting_damage(path, problem):
        _check_sizes(path, file, bioread.read_headers(file))
        acq = bioread.read(file)
        channels = [
            Channel(
                each.name,
                each.raw_data,
                each.samples_per_second,
                _UNITS.get(each.units.lower(), each.units),
                each.raw_scale_factor,
                each.raw_offset,
            )
            for each in acq.channels
            if each.point_count
        ]
        segments = [each for each in acq.event_markers or () if each.type_code == "apnd"]
    note = f"its {len(segments)} segments are joined, without the time between them"
    contents = Contents(channels, _start(segments), (note,) if len(segments) > 1 else ())
    return open_channel(path, contents, fs, lead)


def _start(segments: list[Any]) -> datetime | None:
    times = (each.date_created_utc for each in segments if each.sample_index == 0)
    return next((time.replace(tzinfo=None) for time in times if time), None)


def _check_sizes(path: Path, file: _BoundedFile, acq: Any) -> None:
    sizes = [channel.data_length for channel in acq.channels]
    dividers = [channel.frequency_divider for channel in acq.channels]
    if len(sizes) > MAX_SIGNALS or min(sizes) < 0 or min(dividers) < 1:
        raise ValueError("impossible channels")
    if math.lcm(*dividers) * len(dividers) > MAX_FRAME_SAMPLES:
        raise ValueError("impossible rates")
    if not acq.is_compressed and sum(sizes) > path.stat().st_size:
        raise ValueError("cut short")
    refuse_if_larger(path, sum(sizes), _MAX_SAMPLE_BYTES)
    if acq.is_compressed:
        for header, size in zip(acq.channel_compression_headers, sizes, strict=True):
            file.seek(header.compressed_data_offset)
            _check_inflated_size(file, size)


def _check_inflated_size(file: _BoundedFile, size: int) -> None:
    inflater = zlib.decompressobj()
    while size >= 0 and not inflater.eof and (data := file.read(_INFLATE_BYTES)):
        size -= len(inflater.decompress(data))
    if size:
        raise ValueError("the samples do not match their header")


@contextmanager
def _silenced() -> Iterator[None]:
    """bioread prints its own errors, which may quote the file's journal."""
    logger = logging.getLogger("bioread")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
