"""WFDB records (PhysioNet's format), read in blocks through the wfdb library."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from replay.leads import choose_lead
from replay.recording import BLOCK_SAMPLES, Block, InputError, Recording

_BITS_PER_SAMPLE = {
    "8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12,
    "310": 32 / 3, "311": 32 / 3,
}  # fmt: skip
_COMPRESSED_FORMATS = ("508", "516", "524")
_ABSENT = "~"  # stands for a file or a segment that holds no samples
_RECORD_LINE = re.compile(r"\S+\s+\d+(\s+(\d+\.?\d*|\.\d+)(/\S+)?(\s+\d+(\s.*)?)?)?")


def recognises(path: Path) -> bool:
    return _find_header(path) is not None


def open_lead(path: Path, lead: str | int | None, fs: float | None) -> Recording:
    header_file = _find_header(path)
    assert header_file is not None
    record = header_file.with_suffix("")
    header = _read_header(header_file)
    files = [header_file]
    segments = [header]
    if hasattr(header, "seg_name"):
        files += [record.with_name(f"{name}.hea") for name in header.seg_name if name != _ABSENT]
        segments = [_read_header(file) for file in files[1:]]
    if not segments or not getattr(segments[0], "file_name", None):
        raise InputError(f"{record} holds no signal; choose a record that has a signal file")

    layout = segments[0]  # names every signal, also when later segments hold only some
    names = [name or f"signal {index}" for index, name in enumerate(layout.sig_name)]
    channel, notes = choose_lead(str(record), names, lead)
    if len(segments) == 1:
        files += _check_signal_file(record, layout, channel)
    else:
        for segment in segments:
            for index, name in enumerate(getattr(segment, "sig_name", None) or ()):
                if name == layout.sig_name[channel]:
                    files += _check_signal_file(record, segment, index)

    per_frame = layout.samps_per_frame[channel] or 1
    stated_fs = float(header.fs * per_frame)
    if fs is None and stated_fs <= 0:
        raise InputError(f"{header_file} gives a sampling rate of 0; give the true one with --fs")
    if fs is not None and fs != stated_fs:
        notes.append(f"using --fs {fs:g} in place of the header's {stated_fs:g} Hz")
    if header.sig_len == 0:
        raise InputError(f"{header_file} gives a length of 0; correct it, or choose another record")
    # wfdb cannot seek in a record of unstated length, nor in format 8, which stores differences.
    seekable = header.sig_len is not None and layout.fmt[channel] != "8"
    return Recording(
        name=record.name,
        fs=stated_fs if fs is None else float(fs),
        lead=names[channel],
        unit=layout.units[channel] or "mV",
        length=None if header.sig_len is None else header.sig_len * per_frame,
        read=partial(_read_blocks if seekable else _read_whole, record, channel, per_frame),
        start_time=header.base_datetime,
        files=tuple(dict.fromkeys(files)),
        notes=tuple(notes),
    )


def _find_header(path: Path) -> Path | None:
    if not path.name:
        return None
    candidates = [path.with_name(f"{path.name}.hea")]
    if path.suffix.lower() in (".hea", ".dat", ".mat", ".atr"):
        candidates.append(path.with_suffix(".hea"))
    return next((file for file in candidates if file.is_file()), None)


@contextmanager
def _reading(file: Path, problem: str) -> Iterator[None]:
    """wfdb reports damage with whatever exception it happens to meet, bare Exception included."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot read {error.filename or file}: {cause}") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:100]
        raise InputError(f"{file} {problem} ({detail}); copy or download it again") from error


def _read_header(file: Path) -> Any:
    import wfdb

    if "::" in str(file.absolute()):  # wfdb would take it for a chain of URLs
        raise InputError(f"cannot read {file}: its path contains '::'; rename it")
    with _reading(file, "is not a valid WFDB header"):
        # wfdb reads a garbled rate as 250 Hz, which would silently scale every result.
        with file.open(encoding="ascii", errors="ignore") as text:
            lines = (line.strip() for line in text)
            first = next((line for line in lines if line and not line.startswith("#")), "")
        if "\0" in first:
            raise InputError(f"{file} is UTF-16 or binary; save the header as ASCII or UTF-8 text")
        if not _RECORD_LINE.fullmatch(first):
            raise ValueError("its first line should be: name, signals, rate, length")
        header = wfdb.rdheader(str(file.absolute().with_suffix("")))
        if not hasattr(header, "seg_name"):
            described = len(header.file_name or ())
            if described != header.n_sig:
                raise ValueError(f"it announces {header.n_sig} signals and describes {described}")
    return header


def _check_signal_file(record: Path, header: Any, channel: int) -> list[Path]:
    """Find a missing or short file now, rather than hours into a replay."""
    name, fmt = header.file_name[channel], header.fmt[channel]
    if name == _ABSENT:
        return []
    file = record.parent / name
    if not file.is_file():
        raise InputError(f"{file} is missing; put the signal file beside {record.name}.hea")
    if fmt in _COMPRESSED_FORMATS:
        return [file]
    if fmt not in _BITS_PER_SAMPLE:
        raise InputError(f"{record}.hea names an unknown signal format, {fmt}; correct the header")
    per_frame = sum(
        count or 1
        for other, count in zip(header.file_name, header.samps_per_frame, strict=True)
        if other == name
    )
    frames = 1 if header.sig_len is None else header.sig_len
    needed = math.ceil(frames * per_frame * _BITS_PER_SAMPLE[fmt] / 8 - 1e-3)
    needed += header.byte_offset[channel] or 0
    if (size := file.stat().st_size) < needed:
        raise InputError(
            f"{file} is truncated: {size} bytes where the header needs {needed}; "
            "copy or download it again"
        )
    return [file]


def _read_frames(record: Path, channel: int, first: int, stop: int | None) -> Block:
    import wfdb

    with _reading(record, "has a damaged signal"):
        part = wfdb.rdrecord(
            str(record.absolute()), first, stop, channels=[channel], smooth_frames=False
        )
        return np.ascontiguousarray(part.e_p_signal[0], dtype=np.float64)


def _read_blocks(
    record: Path, channel: int, per_frame: int, first: int, stop: int | None
) -> Iterator[Block]:
    assert stop is not None
    for begin in range(first, stop, BLOCK_SAMPLES):
        end = min(begin + BLOCK_SAMPLES, stop)
        frames = _read_frames(record, channel, begin // per_frame, -(-end // per_frame))
        yield frames[begin % per_frame :][: end - begin]


def _read_whole(
    record: Path, channel: int, per_frame: int, first: int, stop: int | None
) -> Iterator[Block]:
    signal = _read_frames(record, channel, 0, None)
    if first >= len(signal):
        raise InputError(f"{record} ends before the start asked for; choose an earlier --start")
    signal = signal[first:stop]
    for begin in range(0, len(signal), BLOCK_SAMPLES):
        yield signal[begin : begin + BLOCK_SAMPLES]
