"""The Pan-Tompkins front end: low-pass, band-pass and derivative, square, integration.

Departures from the 1985 paper: every filter is FIR with linear phase, so the delay is exact
and a spike is forgotten at once; the low-pass has zeros at 50 and 60 Hz; and only every
`stride`-th output is computed. These outputs are *ticks*, fewer than 240 a second at any rate.
"""

import math

import numpy as np

from .kernels import Floats, Record, kernel, layout

LOWEST_TICK_RATE = 120.0
DIFFERENCE_S = 0.025
INTEGRATION_S = 0.09
HISTORY_S = 4.0
SMOOTH_MASK = 1023  # 1024 ticks hold HISTORY_S at the highest tick rate

FILTERS = layout(
    fs="f8",
    tick_rate="f8",
    stride="i8",
    tap_count="i8",
    lag="i8",
    width="i8",
    samples="i8",
    write_at="i8",
    until_tick="i8",
    tick="i8",
    square_at="i8",
    energy="f8",
    lap_energy="f8",
    taps=("f8", 160),
    squares=("f8", 24),
    smooth=("f8", SMOOTH_MASK + 1),
)


def configure_filters(filters: Record, fs: float) -> Floats:
    """Size the filters for `fs`, and return the ring that holds the raw samples."""
    taps = np.convolve(_mains_comb(fs, 50.0), _mains_comb(fs, 60.0))
    filters.fs = fs
    filters.stride = filters.until_tick = max(1, int(fs / LOWEST_TICK_RATE))
    filters.tick_rate = fs / filters.stride
    filters.tick = -1
    filters.tap_count = filters.write_at = len(taps)
    filters.taps[: len(taps)] = taps
    filters.lag = round(DIFFERENCE_S * filters.tick_rate)
    filters.width = round(INTEGRATION_S * filters.tick_rate)
    return np.zeros(len(taps) + math.ceil(HISTORY_S * fs))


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
def store_sample(filters: Record, raw: Floats, value: float) -> bool:
    """Append a sample to the raw ring. Return whether a tick is due."""
    if filters.write_at == len(raw):
        # The ring's head repeats its tail, so that the taps always meet one unbroken run.
        for i in range(filters.tap_count):
            raw[i] = raw[len(raw) - filters.tap_count + i]
        filters.write_at = filters.tap_count
    raw[filters.write_at] = value
    filters.write_at += 1
    filters.samples += 1
    filters.until_tick -= 1
    return filters.until_tick == 0


@kernel
def filter_tick(filters: Record, raw: Floats) -> None:
    """Compute the next smoothed value and the integrated energy."""
    recent = raw[filters.write_at - filters.tap_count : filters.write_at]
    smooth = 0.0
    for i in range(len(recent)):
        smooth += filters.taps[i] * recent[i]
    filters.until_tick = filters.stride
    filters.tick += 1
    filters.smooth[filters.tick & SMOOTH_MASK] = smooth

    # Two differences: the band-pass's lower edge, and the derivative.
    middle = smooth_at(filters, filters.tick - filters.lag)
    slope = (smooth - middle) - (middle - smooth_at(filters, filters.tick - 2 * filters.lag))
    _integrate(filters, slope * slope)


@kernel
def _integrate(filters: Record, square: float) -> None:
    filters.energy += square - filters.squares[filters.square_at]
    filters.lap_energy += square
    filters.squares[filters.square_at] = square
    filters.square_at += 1
    if filters.square_at == filters.width:
        # A fresh sum replaces the running one at every lap, so rounding cannot build up.
        filters.energy = filters.lap_energy
        filters.lap_energy = 0.0
        filters.square_at = 0


@kernel
def smooth_at(filters: Record, tick: int) -> float:
    return filters.smooth[tick & SMOOTH_MASK]


@kernel
def tick_to_sample(filters: Record, tick: float) -> int:
    """The input sample that a place in the smoothed signal stands for: the delay is removed."""
    return round((tick + 1) * filters.stride - 1 - (filters.tap_count - 1) / 2)
