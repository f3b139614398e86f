"""Skips the middle of a long gap in one step, since only the sample counts change there."""

import numpy as np

from ..runtime import Doubles
from .intake import Frontend
from .low_pass import BATCH_S

GAP_SETTLED_S = 120.0  # this far into a gap, the rings are constant and every span has ended


def skip_gap(frontend: Frontend, values: Doubles, lost_at: float) -> int:
    """Skip `values` if they all lie deep in a gap. Return how many were skipped.

    `lost_at` is the time of the last `SignalLost` event.
    """
    signal = frontend.signal
    gap_s = signal.samples / signal.fs - max(lost_at, frontend.flat_line.since)
    if not (frontend.in_gap and gap_s > GAP_SETTLED_S and np.isnan(values).all()):
        return 0
    check_period = round(BATCH_S * float(signal.rate)) * int(signal.stride)
    count = len(values) - len(values) % check_period
    frontend.taken += count
    frontend.check_at += count
    signal.samples += count
    signal.filtered += count
    signal.newest += count // signal.stride
    place = signal.write_at - signal.head + count
    signal.write_at = signal.head + place % (signal.ring_end - signal.head)
    return count
