"""Standard ECG paper, and how each lead of a strip is scaled to its own band of it.

Lengths are in SVG units, which are tenths of a millimetre.
"""

import math
from typing import NamedTuple

import numpy as np

from holter.outputs.spans import Floats

from . import svg
from .statistics import finite

WIDTH = 1850
_UNITS_PER_MM = 10
UNITS_PER_S = 25 * _UNITS_PER_MM  # the standard paper speed of 25 mm/s
_LARGE_SQUARE = 5 * _UNITS_PER_MM
_MIN_HEIGHT = 250
_MIN_STACKED_HEIGHT = 150  # for one of several leads, so that the report stays short
_MAX_HEIGHT = 400
_UNCALIBRATED_MARGIN = 50  # A trace without a known unit fills the least height but for this.
_GAINS_MM_PER_MV = (10.0, 5.0, 2.5)  # The first at which the trace fits is used.
_LOWEST_PULSE_BASE = 140  # from the top, so that a lead's name fits above its pulse


class Band(NamedTuple):
    """One lead on its paper."""

    y: Floats  # of each sample, from the top of the band
    height: int
    gain: float | None  # in mm/mV, if it is known

    def describe_gain(self) -> str:
        scale = f"{self.gain:g} mm/mV" if self.gain else "uncalibrated amplitude"
        return scale + (", clipped" if ((self.y <= 0) | (self.y >= self.height)).any() else "")

    def calibration_pulse(self, top: int) -> str:
        """A pulse of 1 mV and 200 ms, which stands on a grid line below the middle."""
        if not self.gain:
            return ""
        base = max((self.height // (2 * _LARGE_SQUARE) + 1) * _LARGE_SQUARE, _LOWEST_PULSE_BASE)
        height = round(_UNITS_PER_MM * self.gain)
        return f"M10 {top + base}h15v-{height}h{_LARGE_SQUARE}v{height}h15"


def paper_definitions(leads: int) -> str:
    """Define the grid for each paper height. It uses lines: an SVG pattern prints blurred."""
    papers = []
    for height in range(_least_height(leads), _MAX_HEIGHT + 1, _LARGE_SQUARE):
        grids = (
            svg.path(
                style,
                "".join(f"M{x} 0v{height}" for x in range(0, WIDTH + 1, step))
                + "".join(f"M0 {y}h{WIDTH}" for y in range(0, height + 1, step)),
            )
            for style, step in (("mm1", _UNITS_PER_MM), ("mm5", _LARGE_SQUARE))
        )
        papers.append(f'<g id="paper{height}">{"".join(grids)}</g>')
    return f'<svg class="defs" aria-hidden="true"><defs>{"".join(papers)}</defs></svg>'


def fit_to_paper(samples: Floats, millivolts: float | None, leads: int) -> Band:
    """Scale one of a strip's `leads`. Each has its own gain, so noise in one shrinks no other."""
    known = finite(samples)
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    if millivolts:
        height_at_unit_gain = _UNITS_PER_MM * (high - low) * millivolts
        fitting = (gain for gain in _GAINS_MM_PER_MV if height_at_unit_gain * gain <= _MAX_HEIGHT)
        gain = next(fitting, _GAINS_MM_PER_MV[-1])
        scale = _UNITS_PER_MM * gain * millivolts
    else:
        gain = None
        scale = (_least_height(leads) - _UNCALIBRATED_MARGIN) / ((high - low) or 1)
    needed = (high - low) * scale
    squares = math.ceil((needed + 2 * _UNITS_PER_MM) / _LARGE_SQUARE)
    height = min(_MAX_HEIGHT, max(_least_height(leads), _LARGE_SQUARE * squares))
    middle = (low + high) / 2 if needed <= height else np.median(known)
    return Band(np.clip(height / 2 - (samples - middle) * scale, 0, height), height, gain)


def _least_height(leads: int) -> int:
    return _MIN_HEIGHT if leads == 1 else _MIN_STACKED_HEIGHT
