"""The analogue part of a board: a signal that can be sampled at any time, and the ADC."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from firmware_sim.heart import Floats

LANCZOS_LOBES = 8  # on each side of the kernel's centre


class Resampler:
    """Interpolates blocks of mV at `fs` with a Lanczos kernel. The times asked for must rise.

    The blocks are 1-D, or have a column for each lead. The result has the same form.
    """

    def __init__(self, blocks: Iterable[Floats], fs: float) -> None:
        self._blocks = iter(blocks)
        self._fs = fs
        self._buffer = np.empty(0)  # in the form of the blocks
        self._buffer_start = 0  # the index in the source of _buffer[0]

    def sample(self, times: Floats, rate: float) -> Floats:
        """The mV at `times`, band-limited for `rate`. Times past the source's end are left out."""
        bandwidth = min(1.0, rate / self._fs)  # as a share of the source's
        half_width = math.ceil(LANCZOS_LOBES / bandwidth)
        positions = times * self._fs
        self._load(int(positions[0]) - half_width, int(positions[-1]) + half_width + 2)
        positions = positions - self._buffer_start
        positions = positions[positions < len(self._buffer) - 1e-3]  # allows for rounding
        if not len(positions):
            return positions
        taps = np.rint(positions).astype(int)[:, None] + np.arange(-half_width, half_width + 1)
        values = self._buffer.take(taps, axis=0, mode="clip")
        values = np.moveaxis(values, (0, 1), (-2, -1))  # Any leads come first, and the taps last.
        # A missing neighbour takes the nearest sample's value, so that gaps do not spread.
        values = np.where(np.isnan(values), values[..., [half_width]], values)
        distances = (taps - positions[:, None]) * bandwidth
        window = np.sinc(distances / LANCZOS_LOBES) * (np.abs(distances) < LANCZOS_LOBES)
        weights = np.sinc(distances) * window
        return ((values * weights).sum(axis=-1) / weights.sum(axis=1)).T

    def _load(self, first: int, stop: int) -> None:
        """Read the source up to the index `stop`, and drop the samples before `first`."""
        while self._buffer_start + len(self._buffer) < stop:
            block = next(self._blocks, None)
            if block is None:
                return
            unneeded = min(max(first - self._buffer_start, 0), len(self._buffer))
            self._buffer_start += unneeded
            block = np.where(np.isfinite(block), block, np.nan)
            kept = self._buffer[unneeded:]
            self._buffer = np.concatenate((kept, block)) if len(kept) else block


@dataclass(frozen=True)
class Adc:
    """A converter with `gain` counts a mV. An unsigned one has 0 mV at mid-scale."""

    bits: int
    gain: float
    signed: bool = False

    @property
    def zero(self) -> int:
        return 0 if self.signed else 1 << (self.bits - 1)

    def with_bits(self, bits: int) -> Self:
        """A converter with the same range in mV and another number of bits."""
        return replace(self, bits=bits, gain=self.gain * 2.0 ** (bits - self.bits))

    def convert(self, millivolts: Floats) -> list[Any]:
        """Round and clip. NaN is an open input, which drifts to the upper rail."""
        half_range = 1 << (self.bits - 1)
        counts = np.where(np.isnan(millivolts), half_range, np.rint(millivolts * self.gain))
        return (counts.clip(-half_range, half_range - 1).astype(np.int64) + self.zero).tolist()
