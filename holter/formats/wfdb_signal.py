"""One signal of one WFDB segment: how much of it there is, and its samples in blocks."""

import inspect
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.messages import InputError
from holter.formats.recording import Block
from holter.formats.stretches import MAX_FRAME_SAMPLES, frame_spans
from holter.formats.wfdb_header import reading

_BITS_PER_SAMPLE = {
    "8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12,
    "310": 32 / 3, "311": 32 / 3,
}  # fmt: skip
_FLAC_BITS = {"508": 8, "516": 16, "524": 24}
_DIFFERENCES = "8"


class Signal:
    """Checks its file when made, to find a short one now rather than hours into a replay."""

    def __init__(self, header_file: Path, header: Any, channel: int, frames: int | None) -> None:
        self._header, self._channel, self._decode = header, channel, _find_decoder()
        name = header.file_name[channel]
        self.file = header_file.parent / name
        self.unit: str = header.units[channel] or "mV"
        self.per_frame: int = header.samps_per_frame[channel]
        self._format = header.fmt[channel]
        sharing = [index for index, other in enumerate(header.file_name) if other == name]
        self._width = sum(header.samps_per_frame[index] for index in sharing)
        if not self.file.is_file():
            raise InputError(
                f"{self.file} is missing; put the signal file beside {header_file.name}"
            )
        if self._format not in _BITS_PER_SAMPLE | _FLAC_BITS:
            raise InputError(
                f"{header_file} names an unknown signal format, {self._format}; correct the header"
            )
        skew = max(header.skew[index] or 0 for index in sharing)
        if (
            self.per_frame < 1
            or self._width * (1 + skew) > MAX_FRAME_SAMPLES
            or (skew and self._format == _DIFFERENCES)
            or any(header.fmt[index] != self._format for index in sharing)
            or not 1e-30 < abs(header.adc_gain[channel]) < 1e30
        ):
            raise InputError(
                f"{header_file} gives an unusable format, frame size, skew or gain; correct it"
            )
        self.frames = self._count_frames(frames, header.byte_offset[sharing[0]] or 0)

    def _count_frames(self, stated: int | None, offset: int) -> int:
        if self._format in _FLAC_BITS:
            import soundfile

            with reading(self.file, "is not a FLAC signal file"):
                present = (soundfile.info(str(self.file)).frames - offset) // self.per_frame
            if present < (stated or 1):
                raise InputError(f"{self.file} is truncated; copy or download it again")
            return stated or present
        frame_bytes = self._width * _BITS_PER_SAMPLE[self._format] / 8
        size = self.file.stat().st_size
        needed = offset + math.ceil(min(stated or 1, 2**62) * frame_bytes - 1e-3)
        if size < needed:
            raise InputError(
                f"{self.file} is truncated: {size} bytes where the header needs {needed}; "
                "copy or download it again"
            )
        return stated or int((size - offset + 1e-3) / frame_bytes)

    def read(self, scale: float, first: int, stop: int) -> Iterator[Block]:
        """Yield samples first to stop in the signal's unit, times `scale`."""
        header, channel = self._header, self._channel
        differences = self._format == _DIFFERENCES
        level = header.init_value[channel]
        if level is None:
            level = header.adc_zero[channel] or 0
        # A difference means nothing without all those before it.
        begin = 0 if differences else first
        for frames, wanted in frame_spans(begin, stop, self.per_frame, self._width):
            with reading(self.file, "has a damaged signal"):
                samples = self._digits(frames)
                if differences:
                    samples += level
                    level = samples[-1]
                    wanted = slice(max(first - frames.start * self.per_frame, 0), wanted.stop)
                else:
                    bits = int((_BITS_PER_SAMPLE | _FLAC_BITS)[self._format])
                    samples[samples == -(2 ** (bits - 1))] = np.nan
                samples = (samples[wanted] - header.baseline[channel]) / header.adc_gain[channel]
            yield samples * scale

    def _digits(self, frames: range) -> Block:
        header = self._header
        (digits,) = self._decode(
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
        if len(digits) != len(frames) * self.per_frame:
            raise ValueError("short read")
        return np.array(digits, dtype=np.float64)


def _find_decoder() -> Any:
    """wfdb.rdrecord cannot seek when the header states no length; the decoder beneath it can."""
    try:
        from wfdb.io._signal import _rd_segment

        if {"pn_dir", "ignore_skew"} <= set(inspect.signature(_rd_segment).parameters):
            return _rd_segment
    except ImportError:
        pass
    raise InputError("holter cannot read signals with this wfdb; use: pip install wfdb==4.3.1")
