"""Finds a picture's tilt from its horizontal lines, and undoes it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from holter.formats.picture.loading import Plane
from holter.formats.recording import Block

_MAX_TILT_DEGREES = 6.0
_TILT_BANDS = 128  # The picture is cut into this many vertical bands.


@dataclass(frozen=True)
class Tilt:
    """A rotation about the centre. The straightened picture is larger, to keep the corners."""

    radians: float
    shape: tuple[int, ...]

    def straighten(self, plane: Plane) -> Plane:
        if not self.radians:
            return plane
        matrix, offset, shape = self._mapping()
        return ndimage.affine_transform(plane, matrix, offset, shape, order=1)

    def to_original(self, x: Block, y: Block) -> Block:
        """Return where points of the straightened picture lie in the original, as rows of x, y."""
        matrix, offset, _ = self._mapping()
        return (np.column_stack([y, x]) @ matrix.T + offset)[:, ::-1]

    def _mapping(self) -> tuple[Block, Block, tuple[int, ...]]:
        """Return the matrix and offset from straightened to original pixels, and the new shape."""
        cos, sin = math.cos(self.radians), math.sin(self.radians)
        matrix = np.array([[cos, sin], [-sin, cos]])
        old_shape = np.array(self.shape)
        new_shape = np.ceil(np.abs(matrix) @ old_shape)
        offset = (old_shape - 1) / 2 - matrix @ (new_shape - 1) / 2
        return matrix, offset, tuple(map(int, new_shape))


def find_tilt(darkness: Plane) -> Tilt:
    """Find the slope along which the horizontal lines add up to the sharpest profile.

    Each vertical band gives a profile of darkness from top to bottom. For a trial slope, the
    profiles are shifted up or down, by a change of phase in their spectra, and summed. The sum has
    the most energy when the lines of all bands coincide.
    """
    height, width = darkness.shape
    # The darkness is capped, so that the grid counts for more than the trace's wandering baseline.
    capped = np.minimum(darkness, max(0.05, float(np.percentile(darkness[::2, ::3], 93))))
    edges = np.unique(np.linspace(0, width, _TILT_BANDS + 1).astype(int))
    bands = np.add.reduceat(capped, edges[:-1], axis=1)
    bands -= ndimage.gaussian_filter1d(bands, 4, axis=0)
    centres = (edges[:-1] + edges[1:] - width) / 2
    max_slope = math.tan(math.radians(_MAX_TILT_DEGREES))
    length = fft.next_fast_len(height + math.ceil(max_slope * width))
    spectra = fft.rfft(bands, length, axis=0).astype(np.complex128)
    phase_per_slope = 2j * np.pi * np.outer(fft.rfftfreq(length), centres)

    def best_slope(first: float, last: float, count: int) -> float:
        slopes = np.linspace(first, last, count)
        shifted = spectra * np.exp(phase_per_slope * first)
        step = np.exp(phase_per_slope * (slopes[1] - first))
        scores = []
        for _ in slopes:
            scores.append(np.square(np.abs(shifted.sum(axis=1))).sum())
            shifted *= step
        return float(slopes[np.argmax(scores)])

    # A coarse search is followed by a fine one around its result.
    count = min(601, max(21, width // 6))
    slope = best_slope(-max_slope, max_slope, count)
    spacing = 2 * max_slope / count
    slope = best_slope(slope - spacing, slope + spacing, 17)
    is_tilted = abs(slope) * width > 0.5  # by more than half a pixel from edge to edge
    return Tilt(math.atan(slope) if is_tilted else 0.0, darkness.shape)
