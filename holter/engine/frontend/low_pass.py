"""The low-pass filter of Pan and Tompkins, and the rings that keep the last seconds of signal.

Departures from the 1985 paper: the filter has zeros at 50 and 60 Hz, and only every `stride`-th
output is computed. These are the *decimated samples*, fewer than 240 a second at any rate.
Like every filter here it is FIR with linear phase: the delay is exact, and a spike is soon gone.
"""

import math
from typing import Annotated

import numpy as np

from ..runtime import Count, Double, Doubles, Levels, Single, State, Total, kernel
from ..runtime.lanes import LANE_NUMBERS, LANES, clamp, load, load_interpolated, store, sum_lanes

LOWEST_DECIMATED_RATE = 120.0  # in Hz
MAINS_HZ = (50.0, 60.0)
ALIASED_HUM = -0.3  # with an end tap's cosine above this, hum falls into the QRS band
BATCH_S = 0.25  # the most that is filtered at once, and the time between two periodic checks
HISTORY_S = 3.9  # covers a batch, the longest wait for a decision, and the longest beat window
RING_MASK = 1023  # 1024 decimated samples hold HISTORY_S at the highest rate
# The ring's first values are repeated after its end, so that any stretch this long is one slice.
RING_OVERLAP = 136


class FilteredSignal(State):
    """The low-passed signal. The input itself is in a separate ring, `raw`, sized from `fs`."""

    fs: Double
    rate: Single  # of the decimated samples
    exact_rate: Double  # the same, for times
    stride: Count  # input samples for each decimated one
    tap_count: Count
    head: Count  # `tap_count`, padded with zeros
    ring_end: Count  # of `raw`, where the taps follow
    write_at: Count  # in `raw`
    lag: Count  # of the band-pass filter, in decimated samples
    # Samples are filtered a batch ahead, and the detector then searches them.
    filtered: Total  # input samples up to the end of the batch
    samples: Total  # input samples that the detector has searched
    newest: Total  # the last decimated sample that it has searched
    smooth: Annotated[Levels, RING_MASK + 1 + RING_OVERLAP]


def configure_low_pass(signal: FilteredSignal, fs: float) -> Levels:
    """Size the filter for `fs`. Return the ring for the raw samples, followed by the taps."""
    taps = np.convolve(_mains_comb(fs, MAINS_HZ[0]), _mains_comb(fs, MAINS_HZ[1]))
    signal.fs = fs
    signal.stride = max(1, int(fs / LOWEST_DECIMATED_RATE))
    signal.rate = signal.exact_rate = fs / signal.stride
    signal.newest = -1
    signal.tap_count = len(taps)
    signal.head = signal.write_at = LANES * math.ceil(len(taps) / LANES)
    signal.ring_end = signal.head + math.ceil(HISTORY_S * fs)
    ring_and_padding = np.zeros(signal.ring_end + signal.head - len(taps))
    return np.append(ring_and_padding, taps).astype(np.float32)


def _mains_comb(fs: float, mains: float) -> Doubles:
    """An average over one mains period, its two end taps set to cancel the hum exactly."""
    half = max(1, math.ceil((fs / mains - 1) / 2))
    wave = np.cos(2 * np.pi * mains / fs * np.arange(-half, half + 1))
    if wave[0] > ALIASED_HUM:
        return np.ones(1)
    taps = np.ones(2 * half + 1)
    taps[[0, -1]] = -wave[1:-1].sum() / (2 * wave[0])
    return taps / taps.sum()


@kernel
def make_room(signal: FilteredSignal, raw: Levels, count: int) -> int:
    """Return how many of `count` samples fit at `write_at`, before the ring's end."""
    if signal.write_at == signal.ring_end:
        # The ring's head repeats its tail, so that the taps always lie over one unbroken slice.
        for i in range(0, signal.head, LANES):
            store(raw, i, load(raw, signal.ring_end - signal.head + i))
        signal.write_at = signal.head
    return min(count, signal.ring_end - signal.write_at)


@kernel
def store_batch(signal: FilteredSignal, count: int) -> None:
    """Keep `count` samples that were put at `write_at`, at most BATCH_S of them."""
    signal.write_at += count
    signal.filtered = signal.samples + count


@kernel
def advance_to(signal: FilteredSignal, newest: int, samples: int) -> None:
    """The detector has searched up to this decimated sample, and this many input samples."""
    signal.newest, signal.samples = newest, samples


@kernel
def shift_rings(signal: FilteredSignal, raw: Levels, by: float) -> None:
    """The origin has moved: so does every level kept here."""
    for i in range(signal.ring_end):
        raw[i] -= by
    for i in range(len(signal.smooth)):
        signal.smooth[i] -= by


@kernel
def low_pass_batch(signal: FilteredSignal, raw: Levels) -> int:
    """Filter the batch just stored. Return how many decimated samples it gave."""
    position, stride, head = signal.newest + 1, signal.stride, signal.head
    end = signal.write_at + (position + 1) * stride - signal.filtered
    while end <= signal.write_at:
        smooth = _convolve(raw, end - head, signal.ring_end, head)
        place = position & RING_MASK
        signal.smooth[place] = smooth
        if place < RING_OVERLAP:
            signal.smooth[place + RING_MASK + 1] = smooth
        position += 1
        end += stride
    return position - 1 - signal.newest


@kernel
def _convolve(raw: Levels, first: int, taps_at: int, count: int) -> float:
    total = load(raw, taps_at) * load(raw, first)
    tap = LANES
    while tap < count:
        total += load(raw, taps_at + tap) * load(raw, first + tap)
        tap += LANES
    return sum_lanes(total)


@kernel
def smooth_at(signal: FilteredSignal, position: int) -> float:
    return signal.smooth[position & RING_MASK]


@kernel
def resample(signal: FilteredSignal, whole: int, offset: float, step: float, out: Levels) -> None:
    """Give sixteen values `step` apart, from position `whole + offset`, less the value at `whole`.

    A flat line thus gives exactly 0. Beyond the newest sample, that one is repeated.
    """
    places = clamp(offset + step * load(LANE_NUMBERS, 0), signal.newest - whole)
    values = load_interpolated(signal.smooth[whole & RING_MASK :], places)
    store(out, 0, values - smooth_at(signal, whole))


@kernel
def to_input_sample(signal: FilteredSignal, position: float) -> int:
    """The input sample that a place in the decimated signal stands for: the delay is removed."""
    return round((position + 1) * signal.stride - 1 - (signal.tap_count - 1) / 2)
