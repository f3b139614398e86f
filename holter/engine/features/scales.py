"""Curves that bring a measurement to about -2 to 2, the range that a network learns from best."""

import math

from ..runtime import kernel

# Where each curve is half way, in log RR
TELLING_CHANGE, TELLING_DISTANCE = 0.2, 0.08


@kernel
def scale_ratio(value: float, usual: float) -> float:
    """From -1 to 1, and 0 where the two are equal."""
    return (value - usual) / (value + usual) if value + usual > 0 else 0.0


@kernel
def scale_correlation(correlation: float) -> float:
    """Stretch the correlations near 1, where the differences that matter are."""
    return 1.5 - 2.5 * math.sqrt(max(0.0, 1 - correlation))


@kernel
def scale_change(change: float) -> float:
    """Keep small changes of interval distinct, without letting a pause swamp them."""
    return 2.5 * change / (abs(change) + TELLING_CHANGE)


@kernel
def scale_distance(distance: float) -> float:
    """The same for a change without its sign."""
    return 3 * distance / (distance + TELLING_DISTANCE) - 1
