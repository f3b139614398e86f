"""Reading a lead in blocks, when it is stored in frames, or in stretches with gaps between them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from holter.formats.recording import BLOCK_SAMPLES, Block


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples of a lead, such as one WFDB segment."""

    start: int
    """The index of its first sample in the lead."""
    length: int
    read: Callable[[int, int], Iterator[Block]]
    """Yields samples first to stop, counted from the start of the stretch."""


def read_stretches(
    stretches: Sequence[Stretch], length: int, first: int, stop: int | None
) -> Iterator[Block]:
    """Yield samples first to stop of a lead of `length` samples, with NaN outside the stretches."""
    stop = length if stop is None else min(stop, length)
    for stretch in stretches:
        begin = max(first, stretch.start)
        end = min(stop, stretch.start + stretch.length)
        if begin < end:
            yield from nan_blocks(begin - first)
            for block in stretch.read(begin - stretch.start, end - stretch.start):
                for offset in range(0, len(block), BLOCK_SAMPLES):
                    yield block[offset : offset + BLOCK_SAMPLES]
            first = end
    yield from nan_blocks(stop - first)


def frame_spans(
    first: int, stop: int, per_frame: int, frame_size: int
) -> Iterator[tuple[range, slice]]:
    """Split samples first to stop into runs of whole frames.

    A frame holds `frame_size` samples of all signals, of which `per_frame` are the lead's. Each run
    comes with the slice of the lead's samples in it that lie between first and stop.
    """
    # A run holds at most one block of the lead, and four blocks of all signals together.
    frames_per_run = max(1, min(BLOCK_SAMPLES // per_frame, 4 * BLOCK_SAMPLES // frame_size))
    stop_frame = (stop + per_frame - 1) // per_frame
    for frame in range(first // per_frame, stop_frame, frames_per_run):
        frames = range(frame, min(frame + frames_per_run, stop_frame))
        run_start = frame * per_frame
        yield frames, slice(max(first - run_start, 0), stop - run_start)


def nan_blocks(count: int) -> Iterator[Block]:
    """Yield `count` missing samples, or none if it is negative."""
    for offset in range(0, count, BLOCK_SAMPLES):
        yield np.full(min(BLOCK_SAMPLES, count - offset), np.nan)
