"""The paper's grid: removing it, and measuring its squares.

The size of the squares comes from the spectrum of the vertical lines. ECG paper has a line every
1 mm and a heavier one every 5 mm. So the pattern repeats every 5 mm, and has a strong fifth
harmonic.
"""

import numpy as np
from scipy import fft, ndimage, signal

from holter.formats.picture.loading import Plane
from holter.formats.recording import Block

_FFT_PADDING = 8  # The FFT is this many times as long as the picture is wide.
_MIN_SQUARES = 6  # across the picture
_SPECTRUM_BANDS = 6  # Each has its own spectrum, as the lines in a photograph are not parallel.
_GRID_PEAK_RATIO = 5.0  # The grid's peak is at least this many times the noise floor.
_HARMONIC_PEAK_RATIO = 2.5  # A harmonic is at least this many times the noise floor.
_MIN_PLAUSIBLE_RR_S = 0.24  # 250 beats a minute
_MAX_PLAUSIBLE_RR_S = 2.6  # 23 beats a minute


def without_grid(darkness: Plane) -> Plane:
    """Remove the lines that run the whole width or height of a straightened picture."""
    row_darkness = np.percentile(darkness[:, ::2], 25, axis=1)
    # Vertical lines are measured only in the rows that have print, and not in blank margins.
    row_peaks = np.percentile(darkness[:, ::2], 92, axis=1)
    is_printed = row_peaks >= 0.3 * np.percentile(row_peaks, 75)
    column_darkness = np.median(darkness[is_printed], axis=0)
    # The darkest columns are capped, so that a tall QRS is not taken for a grid line.
    column_darkness = np.minimum(column_darkness, np.percentile(column_darkness, 96))
    grid = np.maximum.outer(row_darkness, column_darkness)
    return (np.maximum(darkness - grid, 0) / np.maximum(1 - grid, 0.3)).astype(np.float32)


def pixels_per_mm(darkness: Plane, beat_spacing: float | None, paper_speed: float) -> float | None:
    """Return the scale, or None if there is no grid or its squares could be either 1 mm or 5 mm.

    `darkness` is NaN under the trace. `beat_spacing`, in pixels, is used only when all lines look
    alike, to rule out a scale that would mean an impossible heart rate.
    """
    spectrum = _GridSpectrum(darkness)
    frequency = spectrum.fundamental()
    if frequency is None:
        return None
    has_two_line_weights = spectrum.has_finer_lines(frequency)
    if has_two_line_weights and spectrum.is_clear(frequency):
        if spectrum.has_finer_lines(5 * frequency):  # The heaviest lines are 25 mm apart.
            frequency *= 5
        return 1 / (5 * frequency)
    if beat_spacing is None:
        return None
    scales = [1 / (5 * frequency)]  # if the squares are 5 mm
    if not has_two_line_weights:
        scales.append(1 / frequency)  # if they are 1 mm
    plausible = [
        scale
        for scale in scales
        if _MIN_PLAUSIBLE_RR_S <= beat_spacing / scale / paper_speed <= _MAX_PLAUSIBLE_RR_S
    ]
    return plausible[0] if len(plausible) == 1 else None


class _GridSpectrum:
    """The amplitude spectrum of the darkness from left to right, in cycles per pixel."""

    def __init__(self, darkness: Plane) -> None:
        width = darkness.shape[1]
        filled = np.where(np.isnan(darkness), np.nanmean(darkness), darkness)
        profiles = np.array([band.mean(axis=0) for band in np.array_split(filled, _SPECTRUM_BANDS)])
        profiles = (profiles - profiles.mean(axis=1, keepdims=True)) * np.hanning(width)
        self._fft_length = _FFT_PADDING * width
        power = np.square(np.abs(fft.rfft(profiles, self._fft_length))).mean(axis=0)
        self._amplitude: Block = np.sqrt(power) / width
        unpadded = self._amplitude[::_FFT_PADDING]
        floor = ndimage.percentile_filter(unpadded, percentile=35, size=121, mode="mirror")
        self._noise_floor = np.repeat(floor, _FFT_PADDING)[: len(power)] + 2e-5

    def fundamental(self) -> float | None:
        """Return the frequency at which the whole pattern repeats, or None if there is no grid."""
        lowest_bin = _MIN_SQUARES * _FFT_PADDING
        peaks, _ = signal.find_peaks(self._amplitude, height=_GRID_PEAK_RATIO * self._noise_floor)
        peaks = peaks[peaks >= lowest_bin]
        if not len(peaks):
            return None
        strongest = float(peaks[np.argmax(self._amplitude[peaks])]) / self._fft_length
        # The strongest peak may be a harmonic. Take the lowest fraction of it that has enough
        # harmonics of its own.
        for order in (15, 10, 6, 5, 4, 3, 2):
            candidate = strongest / order
            if candidate * self._fft_length < lowest_bin:
                continue
            harmonics = [n * candidate for n in (1, 2, 3, 4)]
            # Rounding to pixels leaves faint peaks between the true harmonics. Those do not count.
            tallest = max(map(self._peak_near, harmonics))
            min_amplitude = max(0.04 * self._peak_near(strongest), 0.35 * tallest)
            present = [self._has_peak(harmonic, min_amplitude) for harmonic in harmonics]
            needed = 2 if order == 5 else 3
            if sum(present) >= needed or (order == 2 and present[0]):
                return candidate
        return strongest

    def is_clear(self, frequency: float) -> bool:
        """Whether the fundamental is itself a strong peak, and not only implied by harmonics."""
        return self._has_peak(frequency, 0.1 * self._peak_near(5 * frequency), _GRID_PEAK_RATIO)

    def has_finer_lines(self, frequency: float) -> bool:
        """Whether each square is divided into five.

        With lines of one weight, each harmonic is weaker than the one before. The finer lines
        raise the fifth above its neighbours.
        """
        neighbour = max(self._peak_near(4 * frequency), self._peak_near(6 * frequency))
        min_amplitude = max(1.3 * neighbour, 0.1 * self._peak_near(frequency))
        return self._has_peak(5 * frequency, min_amplitude)

    def _has_peak(
        self, frequency: float, min_amplitude: float, floor_ratio: float = _HARMONIC_PEAK_RATIO
    ) -> bool:
        index = min(round(frequency * self._fft_length), len(self._noise_floor) - 1)
        threshold = max(min_amplitude, floor_ratio * self._noise_floor[index])
        return bool(self._peak_near(frequency) > threshold)

    def _peak_near(self, frequency: float) -> float:
        centre = round(frequency * self._fft_length)
        radius = _FFT_PADDING // 2 + centre // 200  # half an unpadded bin, plus 0.5 %
        return float(self._amplitude[centre - radius : centre + radius + 1].max(initial=0))
