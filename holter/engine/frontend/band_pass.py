"""The high-pass filter and the derivative of Pan and Tompkins, each a plain difference."""

import math
from typing import Any

from ..runtime import kernel
from ..runtime.lanes import LANES, keep_first_lanes, load, sum_lanes, zero_lanes
from .low_pass import RING_MASK, FilteredSignal

DIFFERENCE_S = 0.025  # each difference is between two samples this far apart


def configure_band_pass(signal: FilteredSignal) -> None:
    signal.lag = round(DIFFERENCE_S * signal.rate)


@kernel
def band_pass_derivative(signal: FilteredSignal, place: int) -> Any:
    """Sixteen outputs, from the low-passed signal at `place` in its ring and onwards."""
    smooth, lag = signal.smooth, signal.lag
    middle = load(smooth, place + lag)
    return (load(smooth, place + 2 * lag) - middle) - (middle - load(smooth, place))


@kernel
def band_pass_rms(signal: FilteredSignal, first: int, stop: int) -> float:
    """The RMS of the outputs that are centred on decimated samples `first` up to `stop`."""
    start, count = (first - signal.lag) & RING_MASK, stop - first
    total = zero_lanes()
    for i in range(start, start + count, LANES):
        slope = keep_first_lanes(band_pass_derivative(signal, i), start + count - i)
        total += slope * slope
    return math.sqrt(sum_lanes(total) / count)
