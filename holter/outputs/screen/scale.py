"""The vertical scale of one lead on the screen.

The scale follows the signal, but only down to a floor. Without one, the ripple of an asystole
would fill the plot and look like VF.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from holter.formats.recording import Block

# The plot spans at least this much. Fine VF of 0.2 mV then takes a fifth of its height or less.
MIN_RANGE_MV = 1.0
MIN_RANGE_QRS = 1.0  # the same without a known unit, in heights of the lead's usual QRS
USUAL_QRS_BEATS = 300  # The usual height is the median of this many beats.
# These three are shares of the signal's range.
MARGIN = 0.08  # the free space above and below the trace
RESCALE_START_ERROR = 0.15  # The scale starts to move when it is this far from its target,
RESCALE_STOP_ERROR = 0.03  # and stops when it is this near.
RESCALE_STEP = 0.3  # the share of the remaining error that each frame removes
MIN_BAR_SHARE = 0.2  # of the room for it; a bar of one unit is kept while it is this tall


class Scale:
    """Keeps its limits between frames, so that they change smoothly and only when needed."""

    def __init__(self, millivolts: float | None) -> None:
        self._millivolts = millivolts
        self.is_calibrated = bool(millivolts)
        self._qrs_heights: deque[float] = deque(maxlen=USUAL_QRS_BEATS)
        self._limits: Block | None = None
        self._is_rescaling = False

    def add_qrs(self, height: float) -> None:
        if height > 0:
            self._qrs_heights.append(height)

    def follow(self, lows: Block, highs: Block) -> None:
        """Move towards the extremes of the latest segments of signal."""
        has_signal = highs > lows
        if not has_signal.any():
            return
        # The most extreme segment is ignored, so that one artefact does not shrink the trace.
        rank = 1 if has_signal.sum() > 2 else 0
        target = np.array([np.sort(lows[has_signal])[rank], np.sort(highs[has_signal])[-1 - rank]])
        floor = self._unit() * (MIN_RANGE_MV if self._millivolts else MIN_RANGE_QRS)
        signal_range = max(target[1] - target[0], floor)
        target = target.mean() + np.array([-1, 1]) * (0.5 + MARGIN) * signal_range
        if self._limits is None:
            self._limits = target
        error = np.abs(target - self._limits).max()
        tolerance = RESCALE_STOP_ERROR if self._is_rescaling else RESCALE_START_ERROR
        self._is_rescaling = error > tolerance * signal_range
        if self._is_rescaling:
            self._limits = self._limits + RESCALE_STEP * (target - self._limits)

    def heights(self, values: Block) -> Block:
        """Convert samples to shares of the plot's height."""
        bottom, top = (-1, 1) if self._limits is None else self._limits
        return (values - bottom) / (top - bottom)

    def bar(self, room: float) -> tuple[float, str]:
        """A scale bar's height and label. Its height and `room` are shares of the plot's."""
        if self._limits is None or not self._unit():
            return 0.0, ""
        units_in_plot = float(self._limits[1] - self._limits[0]) / self._unit()
        most = room * units_in_plot
        size = 1.0
        if not MIN_BAR_SHARE * most <= size <= most:
            decade = 10.0 ** math.floor(math.log10(most))
            size = decade * next((step for step in (5, 2) if step * decade <= most), 1)
        label = f"{size:g} mV" if self._millivolts else f"{size:g} QRS"
        return size / units_in_plot, label

    def _unit(self) -> float:
        """One millivolt, or else the usual QRS, in the samples' unit. It is 0 if unknown."""
        if self._millivolts:
            return 1 / self._millivolts
        return median(self._qrs_heights) if self._qrs_heights else 0.0
