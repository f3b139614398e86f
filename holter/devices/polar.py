"""The ECG stream of a Polar H10: its frames, its true sample rate, and its gaps. There is no I/O.

A frame is one Bluetooth notification, laid out as in Polar's SDK (PmdDataFrame and EcgData):

    byte 0       the kind of measurement; 0 is the ECG
    bytes 1..8   the time of the frame's last sample, in nanoseconds, little-endian
    byte 9       the kind of frame; 0 has plain samples
    then         the samples in microvolts, as signed 24-bit little-endian numbers; usually 73
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np

from holter.formats import InputError
from holter.formats.messages import option
from holter.formats.recording import BLOCK_SAMPLES, Block

LEAD = "chest"
COUNTS_PER_MV = 1000.0
HEADER_BYTES = 10
SAMPLE_BYTES = 3
NOMINAL_FS = 130.0  # Hz; Polar says that the true rate is 128 to 131 Hz
MAX_RATE_ERROR = 0.05  # Two stamps that give a rate further from the nominal one span a jump.
MAX_STEP_INFLUENCE = 2e-4  # A step that alone would change the rate by more is left out of it.
FRAMES_TO_MEASURE_RATE = 6  # about 3 s, most of which the opening swing takes anyway
MAX_STAMP_JITTER_S = 0.1  # Stamps have been seen to step by under 60 ms. A frame lasts 560 ms.
MAX_GAP_S = 86_400.0  # A longer jump means that the strap's clock was set.
MAX_ARRIVAL_DELAY_S = 10.0  # A jump that differs more from this computer's clock is not believed.
UNKNOWN_GAP_S = 2.0  # It stands for a gap whose length no clock gives.
SWING_MV = 5.0  # A stream opens with a swing of over 10 mV, and an R wave stays under this.
SWING_S = 2.5  # The swing lasts about 2 s.
MIN_RESTART_GAP_S = 1.0  # After a gap this long, the stream may have been started again.


class Frame(NamedTuple):
    stamp: int  # of the last sample, in nanoseconds
    data: bytes

    @property
    def length(self) -> int:
        return len(self.data) // SAMPLE_BYTES

    def microvolts(self) -> Block:
        padded = np.zeros((self.length, 4), np.uint8)
        padded[:, 1:] = np.frombuffer(self.data, np.uint8).reshape(-1, SAMPLE_BYTES)
        return (padded.view("<i4")[:, 0] >> 8).astype(np.float64)


def parse_frame(notification: bytes) -> Frame | None:
    """The ECG frame in a notification, or None if it is anything else."""
    data = notification[HEADER_BYTES:]
    if not data or len(data) % SAMPLE_BYTES or notification[0] or notification[9]:
        return None
    return Frame(int.from_bytes(notification[1:9], "little"), data)


def check_lead(lead: str | int | None) -> None:
    if lead is not None and str(lead).strip().lower() not in ("0", "ecg", LEAD):
        raise InputError(f"a strap has one lead, and no lead {lead!r}: leave out {option('lead')}")


def measure_rate(frames: Sequence[Frame]) -> float | None:
    """The mean sample rate by the stamps, or None if no frame directly follows another."""
    steps = [((b.stamp - a.stamp) / 1e9, b.length) for a, b in pairwise(frames)]
    periods = [
        seconds / length
        for seconds, length in steps
        if abs(seconds * NOMINAL_FS / length - 1) < MAX_RATE_ERROR
    ]
    if not periods:
        return None
    period = median_low(periods)
    # Over a long time, the small steps of the clock count, so that the samples keep up with it.
    span = period * sum(length for _, length in steps)
    tolerance = min(MAX_STAMP_JITTER_S, MAX_STEP_INFLUENCE * span)
    steady = [step for step in steps if abs(step[0] - step[1] * period) <= tolerance]
    return round(sum(length for _, length in steady) / sum(seconds for seconds, _ in steady), 4)


def seconds_lost(before: Frame, frame: Frame, fs: float) -> float | None:
    """The gap between two frames by their stamps. None if the clock restarted or was set."""
    excess = (frame.stamp - before.stamp) / 1e9 - frame.length / fs
    if abs(excess) <= MAX_STAMP_JITTER_S:
        return 0.0
    return excess if 0 < excess <= MAX_GAP_S else None


def missing_samples(count: int) -> Iterator[Block]:
    for first in range(0, count, BLOCK_SAMPLES):
        yield np.full(min(count - first, BLOCK_SAMPLES), np.nan)


class EcgStream:
    """Puts frames in their place in time. `fs` is the rate by the stamps."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._previous: Frame | None = None
        self._since_opening = 0  # samples since the stream may have been started
        self._has_swing = False

    def add(self, frame: Frame, waited: float | None = None) -> tuple[int, Block]:
        """Return how many samples were lost before the frame, and its own in microvolts.

        `waited` is the time since the frame before it on this computer's clock, if that is known.
        The samples of an opening swing are NaN, and a repeated frame has none.
        """
        if frame == self._previous:
            return 0, np.empty(0)
        gap = self._gap_before(frame, waited)
        self._previous = frame
        lost = round(gap * self._fs)
        self._since_opening += lost
        swing_samples = round(SWING_S * self._fs)
        if gap >= MIN_RESTART_GAP_S:
            self._since_opening, self._has_swing = 0, False
        values = frame.microvolts()
        if self._since_opening < swing_samples:
            self._has_swing |= bool(np.abs(values).max() > SWING_MV * COUNTS_PER_MV)
            if self._has_swing:
                values[: swing_samples - self._since_opening] = np.nan
        self._since_opening += len(values)
        return lost, values

    def _gap_before(self, frame: Frame, waited: float | None) -> float:
        gap = seconds_lost(self._previous, frame, self._fs) if self._previous else 0.0
        if waited is None or gap == 0:
            return UNKNOWN_GAP_S if gap is None else gap
        timed_gap = waited - frame.length / self._fs
        if gap is not None and abs(gap - timed_gap) <= MAX_ARRIVAL_DELAY_S:
            return gap
        return max(timed_gap, 0.0)


def frames_in_swing(frames: Sequence[Frame], fs: float) -> int:
    """How many of a stream's first frames its opening swing reaches."""
    added = enumerate(map(EcgStream(fs).add, frames), 1)
    return max((count for count, (_, values) in added if np.isnan(values).any()), default=0)
