"""A recording at a whole fraction of its rate."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from holter.formats.recording import Block, Recording


def decimated(recording: Recording, highest_fs: float) -> Recording:
    """Each sample is the mean of several, which nulls whatever would alias onto the ECG's band."""
    factor = math.ceil(recording.fs / highest_fs)

    def read(first: int, stop: int | None) -> Iterator[Block]:
        rest = np.empty(0)
        for block in recording.read(first * factor, None if stop is None else stop * factor):
            block = np.concatenate([rest, block])
            whole = len(block) - len(block) % factor
            rest = block[whole:]
            yield block[:whole].reshape(-1, factor).mean(axis=1)

    fs = recording.fs / factor
    note = f"decimated from {recording.fs:g} Hz to {fs:g} Hz; sample numbers count at that rate"
    return replace(
        recording,
        fs=fs,
        length=recording.length and recording.length // factor,
        read=read,
        notes=(*recording.notes, note),
        annotation_fs=recording.annotation_fs or recording.fs,
    )
