"""Makes one recording of several leads, at the rate and in the unit of the main lead."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from holter.formats.decimation import averaged
from holter.formats.recording import BLOCK_SAMPLES, Block, Reader, Recording


def joined(main: Recording, others: Sequence[Recording]) -> Recording:
    """Return `main` with the other leads beside it. Each must have been through `aligned`."""
    if not others:
        return main
    leads = [main, *others]
    return replace(
        main,
        other_leads=tuple(other.lead for other in others),
        other_units=tuple(other.unit for other in others),
        channels=tuple(lead.channels[0] for lead in leads),
        read_leads=partial(_side_by_side, [lead.read for lead in leads]),
        files=tuple(dict.fromkeys(file for lead in leads for file in lead.files)),
    )


def rate_beside(main: Recording, other: Recording) -> float:
    """The rate of another lead. Its own `fs` will not do, because the user's rate replaces it."""
    return main.fs * (other.length or 0) / (main.length or 1)


def aligned(main: Recording, other: Recording) -> Recording:
    """Return another lead of the same file with a sample for each sample of the main lead."""
    assert main.length is not None
    assert other.length is not None
    read, unit = other.read, other.unit
    if other.length != main.length:
        factor = max(1, other.length // main.length)
        step = other.length / factor / main.length
        read = partial(_interpolated, partial(averaged, read, factor), other.length // factor, step)
    if main.millivolts and other.millivolts and main.millivolts != other.millivolts:
        read, unit = partial(_scaled, read, other.millivolts / main.millivolts), main.unit
    return replace(other, fs=main.fs, length=main.length, unit=unit, read=read)


def _scaled(read: Reader, factor: float, first: int, stop: int | None) -> Iterator[Block]:
    return (block * factor for block in read(first, stop))


def _interpolated(
    read: Reader, length: int, step: float, first: int, stop: int | None
) -> Iterator[Block]:
    """Yield new samples first to stop, which lie `step` old samples apart, on straight lines."""
    assert stop is not None
    end = min(int(first * step), length - 1)  # the index of the next old sample
    held = np.empty(0)
    for block in read(end, min(int(stop * step) + 2, length)):
        held, end = np.concatenate([held[-1:], block]), end + len(block)
        ready = stop if end == length else min(stop, int((end - 1) / step) + 1)
        while first < ready:
            places = np.arange(first, min(ready, first + BLOCK_SAMPLES)) * step
            yield np.interp(places, np.arange(end - len(held), end), held)
            first += len(places)


def _side_by_side(readers: Sequence[Reader], first: int, stop: int | None) -> Iterator[Block]:
    """The leads' readers may cut their blocks at different places."""
    streams = [filter(len, read(first, stop)) for read in readers]
    held = [np.empty(0) for _ in streams]
    while True:
        held = [
            rest if len(rest) else next(stream, rest)
            for rest, stream in zip(held, streams, strict=True)
        ]
        count = min(map(len, held))
        if not count:
            return
        yield np.column_stack([block[:count] for block in held])
        held = [block[count:] for block in held]
