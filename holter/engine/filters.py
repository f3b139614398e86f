"""The Pan-Tompkins front end: low-pass, band-pass and derivative, square, integration.

Departures from the 1985 paper: every filter is FIR with linear phase, so the delay is exact
and a spike is forgotten at once; the low-pass has zeros at 50 and 60 Hz; and only every
`stride`-th output is computed. These outputs are *ticks*, fewer than 240 a second at any rate.
"""

import math
from typing import Any

import numpy as np

from .kernels import Floats, Record, index, kernel, layout
from .lanes import LANES, add_up, load, store

LOWEST_TICK_RATE = 120.0
DIFFERENCE_S = 0.025
INTEGRATION_S = 0.09
BATCH_S = 0.25
HISTORY_S = 3.9  # a batch, the longest wait for a decision, and the longest beat window
SMOOTH_MASK = 1023  # 1024 ticks hold HISTORY_S at the highest tick rate
# The ring's first ticks are repeated after its end, so that any run this long is one slice.
LONGEST_RUN = 136

# Samples are filtered a batch ahead, and then gone through tick by tick up to `samples`.
FILTERS = layout(
    fs="f8",
    tick_rate="f8",
    stride="i8",
    tap_count="i8",
    head="i8",  # `tap_count`, padded with zeros
    lag="i8",
    width="i8",
    samples="i8",
    tick="i8",
    filtered="i8",  # the sample count at the end of the batch
    write_at="i8",  # its place in the raw ring
    ring_end="i8",
    first_tick="i8",  # of the batch
    energy=("f8", 7 * LANES),  # holds a batch and the integration window at the highest tick rate
    smooth=("f8", SMOOTH_MASK + 1 + LONGEST_RUN),
)


def configure_filters(filters: Record, fs: float) -> Floats:
    """Size the filters for `fs`. Return the ring for the raw samples, followed by the taps."""
    taps = np.convolve(_mains_comb(fs, 50.0), _mains_comb(fs, 60.0))
    filters.fs = fs
    filters.stride = max(1, int(fs / LOWEST_TICK_RATE))
    filters.tick_rate = fs / filters.stride
    filters.tick = -1
    filters.tap_count = len(taps)
    filters.head = filters.write_at = LANES * math.ceil(len(taps) / LANES)
    filters.lag = round(DIFFERENCE_S * filters.tick_rate)
    filters.width = round(INTEGRATION_S * filters.tick_rate)
    filters.ring_end = filters.head + math.ceil(HISTORY_S * fs)
    return np.append(np.zeros(filters.ring_end + filters.head - len(taps)), taps)


def _mains_comb(fs: float, mains: float) -> Floats:
    """An average over one mains period, its two end taps set to cancel the hum exactly."""
    half = max(1, math.ceil((fs / mains - 1) / 2))
    wave = np.cos(2 * np.pi * mains / fs * np.arange(-half, half + 1))
    if wave[0] > -0.3:  # the hum aliases into the QRS band, and must stay
        return np.ones(1)
    taps = np.ones(2 * half + 1)
    taps[[0, -1]] = -wave[1:-1].sum() / (2 * wave[0])
    return taps / taps.sum()


@kernel
def filter_batch(filters: Record, raw: Floats, values: Floats, origin: float) -> int:
    """Store and filter samples, at most BATCH_S of them. Return how many fitted in the ring."""
    if filters.write_at == filters.ring_end:
        # The ring's head repeats its tail, so that the taps always meet one unbroken run.
        for i in range(0, filters.head, LANES):
            store(raw, i, load(raw, filters.ring_end - filters.head + i))
        filters.write_at = filters.head
    start, count = filters.write_at, min(len(values), filters.ring_end - filters.write_at)
    for i in range(0, count - LANES + 1, LANES):
        store(raw, start + i, load(values, i) - origin)
    for i in range(count - count % LANES, count):
        raw[index(start + i)] = values[index(i)] - origin
    filters.write_at, filters.filtered = start + count, filters.samples + count

    tick = filters.first_tick = filters.tick + 1
    stride, head, taps_at = filters.stride, filters.head, filters.ring_end
    end = start + (tick + 1) * stride - filters.samples
    while end <= start + count:
        smooth, place = _low_pass(raw, end - head, taps_at, head), tick & SMOOTH_MASK
        filters.smooth[place] = smooth
        if place < LONGEST_RUN:
            filters.smooth[place + SMOOTH_MASK + 1] = smooth
        tick, end = tick + 1, end + stride
    if tick > filters.first_tick:
        _integrate(filters, tick - filters.first_tick)
    return count


@kernel
def _low_pass(raw: Floats, first: int, taps_at: int, count: int) -> float:
    total, tap = load(raw, taps_at) * load(raw, first), LANES
    while tap < count:
        total += load(raw, taps_at + tap) * load(raw, first + tap)
        tap += LANES
    return add_up(total)


@kernel
def _integrate(filters: Record, ticks: int) -> None:
    """Give each tick of the batch the sum of the last `width` squares. No sum runs, or drifts."""
    width, energy = filters.width, filters.energy
    start = (filters.first_tick - (width - 1) - 2 * filters.lag) & SMOOTH_MASK
    for i in range(0, ticks + width - 1, LANES):
        slope = band_pass(filters, start + i)
        store(energy, i, slope * slope)
    for i in range(0, ticks, LANES):
        total = load(energy, i)
        for later in range(1, width):
            total += load(energy, i + later)
        store(energy, i, total)


@kernel
def band_pass(filters: Record, place: int) -> Any:
    """Two differences of `smooth` from `place` on: the band's lower edge, and the derivative."""
    smooth, lag = filters.smooth, filters.lag
    middle = load(smooth, place + lag)
    return (load(smooth, place + 2 * lag) - middle) - (middle - load(smooth, place))


@kernel
def smooth_at(filters: Record, tick: int) -> float:
    return filters.smooth[tick & SMOOTH_MASK]


@kernel
def tick_to_sample(filters: Record, tick: float) -> int:
    """The input sample that a place in the smoothed signal stands for: the delay is removed."""
    return round((tick + 1) * filters.stride - 1 - (filters.tap_count - 1) / 2)
