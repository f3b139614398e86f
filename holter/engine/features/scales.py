"""The scales that bring a measurement to about -2 to 2, the range that a network learns from best.

The comment on each network input names one of these scales, or gives its own formula:

    ratio scale ±k       k * scale_ratio(a, b), for "a against b"    -k to k; 0 where a equals b
    correlation scale    scale_correlation(r)                        -2 to 1.5; 0 at r = 0.64
    change scale         scale_change(ln(a / b)), for two intervals  -2.5 to 2.5; 0 for no change
    distance scale       scale_distance(d), for d of 0 or more       -1 to 2; -1 for no distance

A constant named TYPICAL_ is the value at which an input is 0, for all patients. A value named
"usual" is learnt from the patient. The networks were fitted on these scales, so any change to a
scale or to such a constant needs a refit.
"""

import math

from ..runtime import kernel

# The argument at which each curve is half way to its limit. Both are differences of ln RR.
HALF_SCALE_CHANGE = 0.2
HALF_SCALE_DISTANCE = 0.08


@kernel
def scale_ratio(value: float, reference: float) -> float:
    """Compare two positive values. The result is from -1 to 1, and 0 where they are equal."""
    return (value - reference) / (value + reference) if value + reference > 0 else 0.0


@kernel
def scale_correlation(correlation: float) -> float:
    """Spread out the correlations near 1, where the differences that matter are."""
    return 1.5 - 2.5 * math.sqrt(max(0.0, 1 - correlation))


@kernel
def scale_change(change: float) -> float:
    """Keep small changes of RR distinct, and compress large ones such as a pause."""
    return 2.5 * change / (abs(change) + HALF_SCALE_CHANGE)


@kernel
def scale_distance(distance: float) -> float:
    """Do as `scale_change` does, for a change without its sign."""
    return 3 * distance / (distance + HALF_SCALE_DISTANCE) - 1
