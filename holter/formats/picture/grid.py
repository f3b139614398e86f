"""The size of the paper's squares, from the spectrum of its vertical lines."""

import numpy as np
from scipy import fft, ndimage, signal

from holter.formats.picture.loading import Plane
from holter.formats.recording import Block

_PADDING = 8
_FEWEST_SQUARES = 6
_GRID_PEAK = 5.0  # times the spectrum around it
_HARMONIC_PEAK = 2.5
_FASTEST_RR_S, _SLOWEST_RR_S = 0.24, 2.6


def without_grid(dark: Plane) -> Plane:
    """Take away the lines that run the whole width or height of a level picture."""
    rows = np.percentile(dark[:, ::2], 25, axis=1)
    busy = np.percentile(dark[:, ::2], 92, axis=1)
    columns = np.median(dark[busy >= 0.3 * np.percentile(busy, 75)], axis=0)
    columns = np.minimum(columns, np.percentile(columns, 96))  # a tall QRS is not a grid line
    grid = np.maximum.outer(rows, columns)
    return (np.maximum(dark - grid, 0) / np.maximum(1 - grid, 0.3)).astype(np.float32)


def pixels_per_mm(dark: Plane, beat_spacing: float | None, speed: float) -> float | None:
    """None if there is no grid, or if its squares could be either 1 mm or 5 mm.

    `dark` is NaN under the trace. `beat_spacing`, in pixels, is used only when the lines look
    much alike, to rule out a size that would mean a rate that no heart keeps.
    """
    spectrum = _Spectrum(dark)
    frequency = spectrum.fundamental()
    if frequency is None:
        return None
    two_kinds = spectrum.has_finer_lines(frequency)
    if two_kinds and spectrum.is_clear(frequency):
        if spectrum.has_finer_lines(5 * frequency):  # the heaviest lines mark seconds
            frequency *= 5
        return 1 / (5 * frequency)
    if beat_spacing is None:
        return None
    sizes = [1 / (5 * frequency)] if two_kinds else [1 / frequency, 1 / (5 * frequency)]
    possible = [s for s in sizes if _FASTEST_RR_S <= beat_spacing / s / speed <= _SLOWEST_RR_S]
    return possible[0] if len(possible) == 1 else None


class _Spectrum:
    """Frequencies are in cycles a pixel."""

    def __init__(self, dark: Plane) -> None:
        width = dark.shape[1]
        filled = np.where(np.isnan(dark), np.nanmean(dark), dark)
        # In bands, as a photograph's lines are not quite parallel
        profiles = np.array([band.mean(axis=0) for band in np.array_split(filled, 6)])
        profiles = (profiles - profiles.mean(axis=1, keepdims=True)) * np.hanning(width)
        self._length = _PADDING * width
        power = np.square(np.abs(fft.rfft(profiles, self._length))).mean(axis=0)
        self._height: Block = np.sqrt(power) / width
        coarse = ndimage.percentile_filter(self._height[::_PADDING], 35, 121, mode="mirror")
        self._floor = np.repeat(coarse, _PADDING)[: len(power)] + 2e-5

    def fundamental(self) -> float | None:
        """The frequency at which the whole pattern repeats."""
        peaks = signal.find_peaks(self._height, height=_GRID_PEAK * self._floor)[0]
        peaks = peaks[peaks >= _FEWEST_SQUARES * _PADDING]
        if not len(peaks):
            return None
        strongest = float(peaks[np.argmax(self._height[peaks])]) / self._length
        for order in (15, 10, 6, 5, 4, 3, 2):
            base = strongest / order
            if base * self._length < _FEWEST_SQUARES * _PADDING:
                continue
            # Rounding to pixels leaves faint peaks between the true harmonics.
            tallest = max(self._peak(n * base) for n in (1, 2, 3, 4))
            least = max(0.04 * self._peak(strongest), 0.35 * tallest)
            found = [self._stands_out(n * base, least) for n in (1, 2, 3, 4)]
            if sum(found) >= (2 if order == 5 else 3) or (order == 2 and found[0]):
                return base
        return strongest

    def is_clear(self, frequency: float) -> bool:
        return self._stands_out(frequency, 0.1 * self._peak(5 * frequency), _GRID_PEAK)

    def has_finer_lines(self, frequency: float) -> bool:
        """Lines of one kind have harmonics that only fall; five to a square lift the fifth."""
        fourth, sixth = self._peak(4 * frequency), self._peak(6 * frequency)
        least = max(1.3 * max(fourth, sixth), 0.1 * self._peak(frequency))
        return self._stands_out(5 * frequency, least)

    def _stands_out(self, frequency: float, least: float, times: float = _HARMONIC_PEAK) -> bool:
        floor = self._floor[min(round(frequency * self._length), len(self._floor) - 1)]
        return bool(self._peak(frequency) > max(least, times * floor))

    def _peak(self, frequency: float) -> float:
        centre = round(frequency * self._length)
        reach = _PADDING // 2 + centre // 200
        return float(self._height[centre - reach : centre + reach + 1].max(initial=0))
