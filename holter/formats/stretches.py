"""A lead stored as stretches of samples with gaps between them, and the limits on its header."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block

MAX_FS = 100_000
MAX_SIGNALS = 1024
MAX_FRAME_SAMPLES = 1 << 22  # a frame, or an EDF data record, is decoded whole
MAX_STRETCHES = 100_000
MAX_GAP_DAYS = 31


@dataclass(frozen=True)
class Stretch:
    start: int
    length: int
    read: Callable[[int, int], Iterator[Block]]
    """Yields samples first to stop, counted from the start of the stretch."""


def choose_rate(file: Path, stated: float, given: float | None) -> tuple[float, list[str]]:
    """Return the sampling rate to use, and notes for the user."""
    if given is not None:
        note = f"using --fs {given:g} in place of the header's {stated:g} Hz"
        return float(given), [] if given == stated else [note]
    if not 0 < stated <= MAX_FS:
        raise InputError(f"{file} gives a sampling rate of {stated:g}; give the true one with --fs")
    return float(stated), []


def check_gaps(file: Path, missing_seconds: float) -> None:
    if missing_seconds > MAX_GAP_DAYS * 86400:
        raise InputError(
            f"{file} has gaps of more than {MAX_GAP_DAYS} days in all; export each part by itself"
        )


def read_stretches(
    stretches: Sequence[Stretch], length: int, first: int, stop: int | None
) -> Iterator[Block]:
    """Yield samples first to stop of a lead of `length`, NaN wherever no stretch has any."""
    stop = length if stop is None else min(stop, length)
    for stretch in stretches:
        begin = max(first, stretch.start)
        end = min(stop, stretch.start + stretch.length)
        if begin < end:
            yield from _gap(begin - first)
            for block in stretch.read(begin - stretch.start, end - stretch.start):
                for at in range(0, len(block), BLOCK_SAMPLES):
                    yield block[at : at + BLOCK_SAMPLES]
            first = end
    yield from _gap(stop - first)


def frame_spans(first: int, stop: int, per_frame: int, width: int) -> Iterator[tuple[range, slice]]:
    """Split samples first to stop into runs of whole frames, each with the part to keep.

    A frame holds `per_frame` samples of the lead among `width` samples of all signals.
    """
    step = max(1, min(BLOCK_SAMPLES // per_frame, 4 * BLOCK_SAMPLES // width))
    last = -(-stop // per_frame)
    for frame in range(first // per_frame, last, step):
        at = frame * per_frame
        yield range(frame, min(frame + step, last)), slice(max(first - at, 0), stop - at)


def read_bytes(file: Path, offset: int, count: int) -> bytes:
    try:
        with file.open("rb") as stream:
            stream.seek(offset)
            data = stream.read(count)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    if len(data) < count:
        raise InputError(f"{file} is truncated; copy or export it again")
    return data


def opening_bytes(path: Path, count: int) -> bytes:
    """The start of a regular file. A pipe is left unread, as its bytes cannot be put back."""
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(count)


def _gap(count: int) -> Iterator[Block]:
    for at in range(0, count, BLOCK_SAMPLES):
        yield np.full(min(BLOCK_SAMPLES, count - at), np.nan)
