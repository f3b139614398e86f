"""One signal of one WFDB segment: how much of it there is, and its samples in blocks."""

import inspect
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.formats.limits import MAX_FRAME_SAMPLES
from holter.formats.messages import InputError
from holter.formats.recording import Block
from holter.formats.stretches import frame_spans
from holter.formats.wfdb_header import reporting_damage
from holter.formats.wfdb_plain import PLAIN_FORMATS, read_plain_signal

# The keys are WFDB's format codes. Formats 310 and 311 pack three samples into 32 bits.
_BITS_PER_SAMPLE = {
    "8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12,
    "310": 32 / 3, "311": 32 / 3,
}  # fmt: skip
_FLAC_BITS = {"508": 8, "516": 16, "524": 24}
_DIFFERENCE_FORMAT = "8"  # It stores the change from each sample to the next.
_ROUNDING_BYTES = 1e-3  # This absorbs the rounding error in a frame size such as 4/3 bytes.


class SegmentSignal:
    """The file is checked at once, so that a truncated one is not found hours into a replay."""

    def __init__(self, header_file: Path, header: Any, channel: int, frames: int | None) -> None:
        self._header = header
        self._channel = channel
        name = header.file_name[channel]
        self.file = header_file.parent / name
        self.unit: str = header.units[channel] or "mV"
        self.per_frame: int = header.samps_per_frame[channel]
        self._format = header.fmt[channel]
        file_channels = [index for index, other in enumerate(header.file_name) if other == name]
        self._frame_size = sum(header.samps_per_frame[index] for index in file_channels)
        if not self.file.is_file():
            raise InputError(
                f"{self.file} is missing; put the signal file beside {header_file.name}"
            )
        if self._format not in _BITS_PER_SAMPLE | _FLAC_BITS:
            raise InputError(
                f"{header_file} names an unknown signal format, {self._format}; correct the header"
            )
        skew = max(header.skew[index] or 0 for index in file_channels)
        if (
            self.per_frame < 1
            or self._frame_size * (1 + skew) > MAX_FRAME_SAMPLES
            or (skew and self._format == _DIFFERENCE_FORMAT)
            or any(header.fmt[index] != self._format for index in file_channels)
            or not 1e-30 < abs(header.adc_gain[channel]) < 1e30
        ):
            raise InputError(
                f"{header_file} gives an unusable format, frame size, skew or gain; correct it"
            )
        self._offset = header.byte_offset[file_channels[0]] or 0
        self._place_in_frame = channel - file_channels[0]
        is_plain = (
            self._format in PLAIN_FORMATS
            and not skew
            and file_channels[-1] - file_channels[0] == len(file_channels) - 1
            and all(header.samps_per_frame[index] == 1 for index in file_channels)
        )
        self._wfdb_decoder = None if is_plain else _find_decoder()
        self.frames = self._count_frames(frames, self._offset)

    def _count_frames(self, stated: int | None, offset: int) -> int:
        if self._format in _FLAC_BITS:
            import soundfile

            with reporting_damage(self.file, "is not a FLAC signal file"):
                present = (soundfile.info(str(self.file)).frames - offset) // self.per_frame
            if present < (stated or 1):
                raise InputError(f"{self.file} is truncated; copy or download it again")
            return stated or present
        frame_bytes = self._frame_size * _BITS_PER_SAMPLE[self._format] / 8
        size = self.file.stat().st_size
        needed = offset + math.ceil(min(stated or 1, 2**62) * frame_bytes - _ROUNDING_BYTES)
        if size < needed:
            raise InputError(
                f"{self.file} is truncated: {size} bytes where the header needs {needed}; "
                "copy or download it again"
            )
        return stated or int((size - offset + _ROUNDING_BYTES) / frame_bytes)

    def read(self, scale: float, first: int, stop: int) -> Iterator[Block]:
        """Yield samples first to stop in the signal's unit, times `scale`."""
        header, channel = self._header, self._channel
        differences = self._format == _DIFFERENCE_FORMAT
        last_value = header.init_value[channel]
        if last_value is None:
            last_value = header.adc_zero[channel] or 0
        # The lowest value of a format marks an invalid sample.
        invalid = -(2 ** (int((_BITS_PER_SAMPLE | _FLAC_BITS)[self._format]) - 1))
        # Differences must be summed from the start of the file.
        begin = 0 if differences else first
        for frames, wanted in frame_spans(begin, stop, self.per_frame, self._frame_size):
            with reporting_damage(self.file, "has a damaged signal"):
                adc_values = self._read_adc_values(frames)
                samples = adc_values.astype(np.float64)
                if differences:
                    samples += last_value
                    last_value = samples[-1]
                    wanted = slice(max(first - frames.start * self.per_frame, 0), wanted.stop)
                elif adc_values.min() == invalid:
                    samples[adc_values == invalid] = np.nan
                samples = samples[wanted]
                samples -= header.baseline[channel]
                samples /= header.adc_gain[channel]
            yield samples if scale == 1 else samples * scale

    def _read_adc_values(self, frames: range) -> NDArray[Any]:
        if self._wfdb_decoder is None:
            size = self._frame_size
            places = range(frames.start * size + self._place_in_frame, frames.stop * size, size)
            return read_plain_signal(self.file, self._format, self._offset, places)
        header = self._header
        (adc_values,) = self._wfdb_decoder(
            file_name=header.file_name,
            dir_name=str(self.file.parent.absolute()),
            pn_dir=None,
            fmt=header.fmt,
            n_sig=header.n_sig,
            sig_len=self.frames,
            byte_offset=header.byte_offset,
            samps_per_frame=header.samps_per_frame,
            skew=header.skew,
            init_value=[0] * header.n_sig,
            sampfrom=frames.start,
            sampto=frames.stop,
            channels=[self._channel],
            ignore_skew=False,
        )
        if len(adc_values) != len(frames) * self.per_frame:
            raise ValueError("short read")
        return np.asarray(adc_values)


def _find_decoder() -> Any:
    """Return wfdb's private decoder. Unlike rdrecord, it can seek when no length is stated."""
    try:
        from wfdb.io._signal import _rd_segment

        if {"pn_dir", "ignore_skew"} <= set(inspect.signature(_rd_segment).parameters):
            return _rd_segment
    except ImportError:
        pass
    raise InputError("holter cannot read signals with this wfdb; use: pip install wfdb==4.3.1")
