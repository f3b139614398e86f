"""The high-pass filter and the derivative of Pan and Tompkins, each a plain difference."""

from typing import Any

from ..runtime import kernel
from ..runtime.lanes import load
from .low_pass import Signal

DIFFERENCE_S = 0.025


def configure_band_pass(signal: Signal) -> None:
    signal.lag = round(DIFFERENCE_S * signal.rate)


@kernel
def band_pass_derivative(signal: Signal, place: int) -> Any:
    """Sixteen outputs, from the low-passed signal at `place` in its ring and onwards."""
    smooth, lag = signal.smooth, signal.lag
    middle = load(smooth, place + lag)
    return (load(smooth, place + 2 * lag) - middle) - (middle - load(smooth, place))
