"""Rounding, logarithm and exponential in plain arithmetic.

A C library's would be slow on a microcontroller, and no two of them agree in the last bit.
"""

import math

import numpy as np

from .arrays import bits_of, from_bits
from .kernels import kernel, single

LOG_2 = math.log(2)
FRACTION_BITS = 23  # of a single
ONE_BITS = 0x3F800000  # the single 1.0
ROOT_HALF_BITS = 0x3F3504F3  # the single nearest to the square root of 0.5
LARGEST_EXPONENT = 87.0  # exp(x) is a normal single for x within plus or minus this
# An RP2040 turns NaN into infinity when it computes with it or converts it, though not when it
# compares it. So NaN must be made in the precision that it is kept in, and `math.nan` is single.
DOUBLE_NAN = np.float64("nan")


@kernel
def single_or_nan(x: float) -> float:
    return math.nan if math.isnan(x) else single(x)


@kernel
def floor(x: float) -> int:
    nearest = round(x)
    return nearest - 1 if float(nearest) > x else nearest


@kernel
def log(x: float) -> float:
    """Return the natural logarithm of a positive single, to about one part in ten million."""
    # Split x into 2 ** power times a number from 0.71 to 1.41.
    power = (bits_of(x) - ROOT_HALF_BITS) >> FRACTION_BITS
    near_one = from_bits(bits_of(x) - (power << FRACTION_BITS))
    z = (near_one - 1) / (near_one + 1)  # ln near_one is 2 artanh z, whose series follows
    square = z * z
    return power * LOG_2 + z * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@kernel
def exp(x: float) -> float:
    """Return e ** x, as a power of two times the Taylor series of the rest."""
    x = min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT)
    power = round(x / LOG_2)
    rest = x - power * LOG_2
    tail = 1 / 6 + rest * (1 / 24 + rest * (1 / 120 + rest * (1 / 720)))
    series = 1 + rest * (1 + rest * (1 / 2 + rest * tail))
    return series * from_bits(ONE_BITS + (power << FRACTION_BITS))
