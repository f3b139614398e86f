"""The analogue side: a source that can be sampled at any instant, and the converter."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from firmware_sim.heart import Floats

SINC_LOBES = 8


class Electrodes:
    """Blocks of mV at `fs`, read at any rising times through a Lanczos kernel."""

    def __init__(self, blocks: Iterable[Floats], fs: float) -> None:
        self._blocks = iter(blocks)
        self._fs = fs
        self._held = np.empty(0)
        self._first = 0  # the index in the source of _held[0]

    def sample(self, times: Floats, rate: float) -> Floats:
        """The mV at `times`, band-limited for `rate`. Comes up short where the source ends."""
        band = min(1.0, rate / self._fs)
        reach = math.ceil(SINC_LOBES / band)
        places = times * self._fs
        self._hold(int(places[0]) - reach, int(places[-1]) + reach + 2)
        places = places - self._first
        places = places[places < len(self._held) - 1e-3]  # slack for rounding in the times
        if not len(places):
            return places
        taps = np.rint(places).astype(int)[:, None] + np.arange(-reach, reach + 1)
        values = self._held.take(taps, mode="clip")
        # A missing neighbour takes the nearest sample's value, so that gaps do not spread.
        values = np.where(np.isnan(values), values[:, [reach]], values)
        lobes = (taps - places[:, None]) * band
        weights = np.sinc(lobes) * np.sinc(lobes / SINC_LOBES) * (np.abs(lobes) < SINC_LOBES)
        return (values * weights).sum(axis=1) / weights.sum(axis=1)

    def _hold(self, first: int, stop: int) -> None:
        while self._first + len(self._held) < stop:
            block = next(self._blocks, None)
            if block is None:
                return
            spent = min(max(first - self._first, 0), len(self._held))
            self._first += spent
            block = np.where(np.isfinite(block), block, np.nan)
            self._held = np.concatenate((self._held[spent:], block))


@dataclass(frozen=True)
class Adc:
    """A converter with `gain` counts a mV. An unsigned one has 0 mV at mid-scale."""

    bits: int
    gain: float
    signed: bool = False

    @property
    def zero(self) -> int:
        return 0 if self.signed else 1 << self.bits - 1

    def convert(self, millivolts: Floats) -> list[int]:
        """Round and clip. NaN is an open input, which drifts to the upper rail."""
        half = 1 << self.bits - 1
        counts = np.where(np.isnan(millivolts), half, np.rint(millivolts * self.gain))
        return (counts.clip(-half, half - 1).astype(np.int64) + self.zero).tolist()
