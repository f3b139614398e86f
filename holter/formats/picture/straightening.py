"""Finds a picture's tilt from its horizontal lines, and undoes it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from holter.formats.picture.loading import Plane
from holter.formats.recording import Block

_MOST_DEGREES = 6.0
_BANDS = 128


@dataclass(frozen=True)
class Tilt:
    """A turn about the centre. The level picture is larger, so that no corner is lost."""

    radians: float
    shape: tuple[int, ...]

    def level(self, plane: Plane) -> Plane:
        if not self.radians:
            return plane
        matrix, offset, shape = self._mapping()
        return ndimage.affine_transform(plane, matrix, offset, shape, order=1)

    def restore(self, x: Block, y: Block) -> Block:
        """Where points of the level picture lie in the tilted one, as rows of x and y."""
        matrix, offset, _ = self._mapping()
        return (np.column_stack([y, x]) @ matrix.T + offset)[:, ::-1]

    def _mapping(self) -> tuple[Block, Block, tuple[int, ...]]:
        cos, sin = math.cos(self.radians), math.sin(self.radians)
        matrix, before = np.array([[cos, sin], [-sin, cos]]), np.array(self.shape)
        after = np.ceil(np.abs(matrix) @ before)
        return matrix, (before - 1) / 2 - matrix @ (after - 1) / 2, tuple(map(int, after))


def find_tilt(dark: Plane) -> Tilt:
    """The slope along which rows add up to the sharpest profile."""
    height, width = dark.shape
    # Capped, so that the grid counts for more than the trace's wandering baseline
    capped = np.minimum(dark, max(0.05, float(np.percentile(dark[::2, ::3], 93))))
    edges = np.unique(np.linspace(0, width, _BANDS + 1).astype(int))
    bands = np.add.reduceat(capped, edges[:-1], axis=1)
    bands -= ndimage.gaussian_filter1d(bands, 4, axis=0)
    centres = (edges[:-1] + edges[1:] - width) / 2
    steepest = math.tan(math.radians(_MOST_DEGREES))
    length = fft.next_fast_len(height + math.ceil(steepest * width))
    spectra = fft.rfft(bands, length, axis=0).astype(np.complex128)
    turns = 2j * np.pi * np.outer(fft.rfftfreq(length), centres)

    def sharpest(first: float, last: float, count: int) -> float:
        slopes = np.linspace(first, last, count)
        shifted, step = spectra * np.exp(turns * first), np.exp(turns * (slopes[1] - first))
        scores = []
        for _ in slopes:
            scores.append(np.square(np.abs(shifted.sum(axis=1))).sum())
            shifted *= step
        return float(slopes[np.argmax(scores)])

    count = min(601, max(21, width // 6))
    slope, spacing = sharpest(-steepest, steepest, count), 2 * steepest / count
    slope = sharpest(slope - spacing, slope + spacing, 17)
    return Tilt(math.atan(slope) if abs(slope) * width > 0.5 else 0.0, dark.shape)
