"""A program for test_precision.py, which tries the compiler's rules and the maths kernels."""

import math

from holter.engine.runtime import Doubles, Singles, double_kernel
from holter.engine.runtime.entries import Counts, Entry
from holter.engine.runtime.maths import exp, floor, log

THIRD = 1 / 3


@double_kernel
def _in_double(x: float, n: int) -> float:
    return x / n + THIRD


@Entry
def mix(singles: Singles, doubles: Doubles, out: Doubles) -> Counts:
    x, n, t = singles[0], len(out), doubles[0]
    out[0], out[1], out[2], out[3] = 0.1 * x + THIRD, x / n - 1, n / 7, min(x, math.inf) / 3
    out[4], out[5], out[6] = t + x, float(n) / 7, _in_double(x, n)
    return 0, 0, 0


@Entry
def maths(singles: Singles, doubles: Doubles, out: Doubles) -> Counts:
    out[0], out[1], out[2] = log(singles[0]), exp(singles[0]), round(singles[0])
    out[3] = floor(doubles[0])
    return 0, 0, 0
