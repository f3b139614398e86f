"""Lowers a sampling rate that is too high for the engine, by a whole factor."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from holter.formats.recording import Block, Reader, Recording


def decimated(recording: Recording, highest_fs: float) -> Recording:
    """Return the recording at `highest_fs` or less. Each new sample is the mean of several.

    The mean is a filter with zeros at the multiples of the new rate. The frequencies near those
    are the ones that would alias into the ECG's band.
    """
    factor = math.ceil(recording.fs / highest_fs)
    fs = recording.fs / factor
    note = f"decimated from {recording.fs:g} Hz to {fs:g} Hz; sample numbers count at that rate"
    return replace(
        recording,
        fs=fs,
        length=None if recording.length is None else recording.length // factor,
        read=partial(averaged, recording.read, factor),
        notes=(*recording.notes, note),
        annotation_fs=recording.annotation_fs or recording.fs,
    )


def averaged(read: Reader, factor: int, first: int, stop: int | None) -> Iterator[Block]:
    """Yield the means of every `factor` samples. `first` and `stop` count the means."""
    leftover = np.empty(0)
    for block in read(first * factor, None if stop is None else stop * factor):
        block = np.concatenate([leftover, block])
        usable = len(block) - len(block) % factor
        leftover = block[usable:]
        yield block[:usable].reshape(-1, factor).mean(axis=1)
