"""The high-pass filter and the derivative of Pan and Tompkins, each a plain difference."""

import math
from typing import Any

from ..runtime import kernel
from ..runtime.lanes import LANES, add_up, load, no_lanes, only_first
from .low_pass import RING_MASK, Signal

DIFFERENCE_S = 0.025  # each difference is between two samples this far apart


def configure_band_pass(signal: Signal) -> None:
    signal.lag = round(DIFFERENCE_S * signal.rate)


@kernel
def band_pass_derivative(signal: Signal, place: int) -> Any:
    """Sixteen outputs, from the low-passed signal at `place` in its ring and onwards."""
    smooth, lag = signal.smooth, signal.lag
    middle = load(smooth, place + lag)
    return (load(smooth, place + 2 * lag) - middle) - (middle - load(smooth, place))


@kernel
def band_pass_rms(signal: Signal, first: int, stop: int) -> float:
    """The RMS of the outputs that are centred on decimated samples `first` up to `stop`."""
    start, count = (first - signal.lag) & RING_MASK, stop - first
    total = no_lanes()
    for i in range(start, start + count, LANES):
        slope = only_first(band_pass_derivative(signal, i), start + count - i)
        total += slope * slope
    return math.sqrt(add_up(total) / count)
