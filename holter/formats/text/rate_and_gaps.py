"""Measures the sampling rate and the gaps from timestamps that may jitter, repeat or be coarse.

1. The first timestamps give a rough sample period.
2. A timestamp's delay is its time minus its row times the period. A jump is a long step after
   which the delay stays higher. After a mere stall the delay falls again, as no sample was lost.
3. The rate is the rows over the seconds, summed over the parts between the jumps.
4. The rise of the delay at each jump gives the number of missing samples.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from holter.formats.limits import SECONDS_PER_DAY
from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block
from holter.formats.text.blocks import Spool

MAX_TIME_STEP_S = SECONDS_PER_DAY  # for one gap or one RR interval
MAX_TOTAL_GAP_S = 7 * SECONDS_PER_DAY
_MAX_GAP_COUNT = 100_000
_MAX_BURST_PERIOD_S = 5e-4  # Rows that are closer in time may have arrived in one buffer.
_NEIGHBOUR_STAMPS = 64  # This many timestamps on each side must confirm a jump.
_MAX_RATE_ROUNDING = 0.005  # the largest share by which a rate is changed to make it round


@dataclass
class Timing:
    fs: float
    gaps: list[tuple[int, int]]
    """The row that follows each gap, and the number of samples missing."""
    description: str
    """The time column's name and format, for a note."""


class Timestamps:
    """Each distinct timestamp, in seconds from the first, with the row where it first appears."""

    def __init__(self) -> None:
        self.rows = Spool()
        self.times = Spool()
        self.step_back_s = 0.0  # the most by which a timestamp lay before an earlier one

    def __len__(self) -> int:
        return self.times.length

    def append(self, rows: NDArray[np.intp], times: Block) -> None:
        self.rows.append(rows.astype(np.float64))
        self.times.append(times)

    def read(self, first: int, stop: int) -> tuple[Block, Block]:
        return self.rows.read(first, stop), self.times.read(first, stop)

    def at(self, index: int) -> tuple[float, float]:
        """Return the row and the time of one timestamp."""
        rows, times = self.read(index, index + 1)
        return rows[0], times[0]

    def delays(self, first: int, stop: int, period: float) -> Block:
        """Return how much later each timestamp is than a steady sample period would make it."""
        rows, times = self.read(first, stop)
        return times - rows * period


@dataclass(frozen=True)
class _StepStatistics:
    """What the steps between the first timestamps show. All times are in seconds."""

    period: float  # a rough sample period
    long_step: float  # Only a longer step can be a jump.
    min_jump: float  # the least rise of the delay that counts as a jump
    jitter: float  # the range of the usual steps
    in_bursts: bool  # whether the rows were stamped on arrival, a buffer at a time


def measure_timing(
    stamps: Timestamps, row_count: int, source: str, description: str
) -> Timing | None:
    """Return the mean rate outside the gaps, and the gaps; None if there are too few timestamps."""
    # If timestamps repeat, a recording may begin or resume part of the way through one. The first
    # timestamp of each part is then skipped.
    stamps_repeat = len(stamps) < row_count * 0.9
    skip = 1 if stamps_repeat else 0
    if len(stamps) < 2 + skip:
        return None
    steps = _step_statistics(stamps, skip)
    jumps = _find_jumps(stamps, steps, source)
    rows, seconds = _span_outside_jumps(stamps, jumps, steps, skip)
    if not seconds:
        return None
    time_error = steps.jitter + stamps.step_back_s + skip * steps.period + 1e-6  # for each part
    relative_error = time_error * math.sqrt(len(jumps) + 1) / seconds
    fs = _roundest(float(rows / seconds), min(relative_error, _MAX_RATE_ROUNDING))
    gaps = _measure_gaps(stamps, jumps, fs)
    if sum(missing for _, missing in gaps) > MAX_TOTAL_GAP_S * fs:
        raise InputError(f"{source} has over 7 days of gaps; split the file")
    return Timing(fs, gaps, description)


def _step_statistics(stamps: Timestamps, skip: int) -> _StepStatistics:
    rows, times = stamps.read(0, BLOCK_SAMPLES)
    steps = np.diff(times)[skip:]
    rows_per_step = np.diff(rows)[skip:]
    low, high = np.quantile(steps, [0.1, 0.9], method="lower")
    long_step = 1.5 * high
    is_usual = steps <= long_step
    # The rows that arrive all at once after a stall say nothing about the rate.
    is_steady = (
        is_usual & (steps >= low / 2) & (rows_per_step <= 2 * np.quantile(rows_per_step, 0.9))
    )
    if not is_steady.any():
        is_steady = is_usual
    period = steps[is_steady].sum() / rows_per_step[is_steady].sum()

    # Within a burst the steps are much shorter than the period, which shows only over many rows.
    span = max(1, min(1024, len(steps) // 4))
    long_term_period = np.median((times[span:] - times[:-span]) / (rows[span:] - rows[:-span]))
    in_bursts = long_term_period > 2 * period and period < _MAX_BURST_PERIOD_S
    if in_bursts:
        period = long_term_period
        is_usual = steps <= np.quantile(steps, 0.999)
    # Timestamps that wander back also wander forward, without any sample being lost.
    min_jump = max(period / 2, (high - low) / 2, 2 * stamps.step_back_s)
    return _StepStatistics(period, long_step, min_jump, np.ptp(steps[is_usual]), in_bursts)


def _find_jumps(stamps: Timestamps, steps: _StepStatistics, source: str) -> list[int]:
    """Return the index of the first timestamp after each jump."""
    jumps: list[int] = []
    for begin in range(0, len(stamps), BLOCK_SAMPLES):
        times = stamps.times.read(begin, begin + BLOCK_SAMPLES + 1)
        candidates = np.flatnonzero(np.diff(times) > steps.long_step) + begin + 1
        for index in candidates.tolist():
            before = stamps.delays(max(0, index - _NEIGHBOUR_STAMPS), index, steps.period)
            after = stamps.delays(index, index + _NEIGHBOUR_STAMPS, steps.period)
            if after.min() - before.max() > steps.min_jump:
                jumps.append(index)
            if len(jumps) > _MAX_GAP_COUNT:
                raise InputError(f"{source} has over {_MAX_GAP_COUNT} gaps; split the file")
    return jumps


def _span_outside_jumps(
    stamps: Timestamps, jumps: list[int], steps: _StepStatistics, skip: int
) -> tuple[float, float]:
    """Return the rows and the seconds that the parts between the jumps cover in all."""
    rows = 0.0
    seconds = 0.0
    for first, stop in pairwise([0, *jumps, len(stamps)]):
        last = stop - 1
        if steps.in_bursts:
            # Measure between the same points of two buffers: their least delayed rows.
            head_stop = min(stop, first + _NEIGHBOUR_STAMPS)
            first += int(stamps.delays(first, head_stop, steps.period).argmin())
            tail = max(first, stop - _NEIGHBOUR_STAMPS)
            last = tail + int(stamps.delays(tail, stop, steps.period).argmin())
        if last > first + skip:
            first_row, first_time = stamps.at(first + skip)
            last_row, last_time = stamps.at(last)
            rows += last_row - first_row
            seconds += last_time - first_time
    return rows, seconds


def _roundest(fs: float, tolerance: float) -> float:
    """Return the rate with the fewest decimals that is within a share `tolerance` of `fs`."""
    for decimals in range(7):
        rounded = round(fs, decimals)
        if abs(rounded - fs) <= fs * tolerance:
            return rounded
    return fs


def _measure_gaps(stamps: Timestamps, jumps: list[int], fs: float) -> list[tuple[int, int]]:
    gaps = []
    bounds = [0, *jumps, len(stamps)]
    for previous, jump, following in zip(bounds, bounds[1:], bounds[2:], strict=False):
        before = stamps.delays(max(previous, jump - _NEIGHBOUR_STAMPS), jump, 1 / fs)
        after = stamps.delays(jump, min(following, jump + _NEIGHBOUR_STAMPS), 1 / fs)
        missing = round((np.median(after) - np.median(before)) * fs)
        if missing > 0:
            row, _ = stamps.at(jump)
            gaps.append((int(row), missing))
    return gaps
