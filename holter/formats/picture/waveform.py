"""Finds the beat spacing and the calibration pulses in a trace that is still in pixels."""

import numpy as np
from scipy import ndimage, signal

from holter.formats.picture.trace import Trace
from holter.formats.recording import Block

_PULSE_SEARCH_S = 1.0  # A calibration pulse is looked for this close to each end.
_PULSE_TOP_S = 0.07  # Its top is flat for at least this long.
_PULSE_EDGE_S = 0.025  # Its edge falls within this time, plus the pen's thickness.
_MIN_PULSE_HEIGHT_S = 0.14  # as a length along the time axis: 3.5 mm at 25 mm/s


def beat_spacing(trace: Trace) -> float | None:
    """Return the median distance in pixels between QRS complexes, or None if under four show."""
    min_distance = max(3.0, len(trace.y) / 60)
    steepness = ndimage.gaussian_filter1d(np.abs(np.diff(trace.y)), min_distance / 8)
    typical, peak = np.percentile(steepness, [50, 98])
    threshold = typical + 0.45 * (peak - typical)
    beats, _ = signal.find_peaks(steepness, height=threshold, distance=min_distance)
    return float(np.median(np.diff(beats))) if len(beats) > 3 else None


def without_calibration(trace: Trace, pixels_per_s: float) -> Trace:
    """Cut off the square pulse that a recorder draws at either end."""
    first = _pulse_end(-trace.y, pixels_per_s, trace.thickness)
    stop = len(trace.y) - _pulse_end(-trace.y[::-1], pixels_per_s, trace.thickness)
    return Trace(trace.x[first:stop], trace.y[first:stop], trace.thickness)


def _pulse_end(height: Block, pixels_per_s: float, thickness: float) -> int:
    """Return the column after a flat top and its vertical drop, or 0 if none is near the start."""
    edge = max(3, round(_PULSE_EDGE_S * pixels_per_s + thickness))
    flat = max(4, round(_PULSE_TOP_S * pixels_per_s))
    searched = min(round(_PULSE_SEARCH_S * pixels_per_s), len(height) // 3 - edge)
    for x in reversed(range(searched)):
        drop = height[x] - height[x + edge]
        if drop < max(_MIN_PULSE_HEIGHT_S * pixels_per_s, 3 * thickness):
            continue
        top = height[max(0, x - flat) : x + 1]  # The picture's edge may cut it short.
        baseline = np.median(height[x + edge : x + edge + round(pixels_per_s) + 1])
        is_flat = np.ptp(top) <= 0.05 * drop + 0.5
        if is_flat and height[x] - baseline > 0.7 * drop:
            return x + edge + 1
    return 0
