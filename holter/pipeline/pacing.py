"""Releases samples at the rate they were recorded."""

import math
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from holter.formats.recording import Block

BLOCK_PERIOD_S = 0.02  # A block is released this often, so pacing delays a beat by no more.


def pace(
    blocks: Iterable[Block],
    fs: float,
    speed: float = 1.0,
    *,
    intervals: bool = False,
    on_release: Callable[[float], None] | None = None,
    clock: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[Block]:
    """Yield the same samples in small blocks, each when its last sample is due.

    Every deadline is counted from the first block, so a late wake-up or a slow consumer is made
    up for and never adds up to drift. An infinite `speed` does not wait at all. With
    `intervals`, the values are RR intervals in seconds, and each is due at its end.
    `on_release` is told how many seconds late each block is.
    """
    rate = speed if intervals else fs * speed
    if not (fs > 0 and speed > 0):
        raise ValueError(f"the rate and the speed must be positive, not {fs:g} and {speed:g}")
    step = 1 if intervals else max(1, int(min(rate * BLOCK_PERIOD_S, 2**31)))
    origin = None
    released = 0.0
    for block in blocks:
        if origin is None:
            origin = clock()
        for begin in range(0, len(block), step):
            piece = block[begin : begin + step]
            released += np.nansum(piece) if intervals else len(piece)
            while (wait := origin + released / rate - clock()) > 1e-6:
                sleep(min(wait, 1.0))
            if on_release and rate < math.inf:
                on_release(max(0.0, -wait))
            yield piece
