"""What a trace's shape says before its scale is known."""

import numpy as np
from scipy import ndimage, signal

from holter.formats.picture.trace import Trace
from holter.formats.recording import Block

_PULSE_WITHIN_S = 1.0
_PULSE_TOP_S = 0.07
_PULSE_EDGE_S = 0.025


def beat_spacing(trace: Trace) -> float | None:
    """The usual distance in pixels between groups of steep strokes, if there are several."""
    apart = max(3.0, len(trace.y) / 60)
    steepness = ndimage.gaussian_filter1d(np.abs(np.diff(trace.y)), apart / 8)
    rest, peak = np.percentile(steepness, [50, 98])
    beats = signal.find_peaks(steepness, height=rest + 0.45 * (peak - rest), distance=apart)[0]
    return float(np.median(np.diff(beats))) if len(beats) > 3 else None


def without_calibration(trace: Trace, per_second: float) -> Trace:
    """Cut off the square pulse that a recorder draws at either end."""
    first = _pulse_end(-trace.y, per_second, trace.thickness)
    stop = len(trace.y) - _pulse_end(-trace.y[::-1], per_second, trace.thickness)
    return Trace(trace.x[first:stop], trace.y[first:stop], trace.thickness)


def _pulse_end(height: Block, per_second: float, thickness: float) -> int:
    """Just after a flat top that ends in a sheer drop; 0 if there is none near the start."""
    edge = max(3, round(_PULSE_EDGE_S * per_second + thickness))
    flat = max(4, round(_PULSE_TOP_S * per_second))
    for at in reversed(range(min(round(_PULSE_WITHIN_S * per_second), len(height) // 3 - edge))):
        drop = height[at] - height[at + edge]
        if drop < max(0.14 * per_second, 3 * thickness):  # 3.5 mm at 25 mm/s
            continue
        top = height[max(0, at - flat) : at + 1]  # the picture's edge may cut it short
        baseline = np.median(height[at + edge : at + edge + round(per_second) + 1])
        if np.ptp(top) <= 0.05 * drop + 0.5 and height[at] - baseline > 0.7 * drop:
            return at + edge + 1
    return 0
