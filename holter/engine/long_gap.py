"""Passes over the depths of a gap at once: nothing changes there but the counts of samples."""

import numpy as np

from .frontend.low_pass import BATCH_S
from .runtime import Doubles
from .stream_state import SampleStream

SETTLED_S = 120.0  # into a gap, the rings are constant and every span has ended


def skip_gap(stream: SampleStream, values: Doubles) -> int:
    """Return how many of the values were taken."""
    frontend, signal, quality = stream.frontend, stream.frontend.signal, stream.rhythm.quality
    settled = signal.samples / signal.fs - max(quality.changed_at, frontend.flat_line.since)
    if not (frontend.in_gap and settled > SETTLED_S and np.isnan(values).all()):
        return 0
    period = round(BATCH_S * float(signal.rate)) * int(signal.stride)  # between two checks
    count = len(values) - len(values) % period
    frontend.taken += count
    frontend.check_at += count
    signal.samples += count
    signal.filtered += count
    signal.newest += count // signal.stride
    place = signal.write_at - signal.head + count
    signal.write_at = signal.head + place % (signal.ring_end - signal.head)
    return count
