import math

import numba
import numpy as np
import pytest

from holter.engine.runtime import double_kernel, kernel
from holter.engine.runtime.maths import exp, floor, log

THIRD = 1 / 3


@pytest.mark.parametrize(
    ("function", "single"),
    [
        (lambda x, n, t: 0.1 * x + THIRD, True),
        (lambda x, n, t: x / n - 1, True),
        (lambda x, n, t: n / 7, True),
        (lambda x, n, t: min(x, math.inf), True),
        (lambda x, n, t: t + x, False),
        (lambda x, n, t: float(n) / 7, False),
    ],
)
def test_a_kernel_returns_a_double_only_if_an_operand_is_double(function, single):
    arguments = (np.float32(0.7), 3, 1e9 + 0.001)
    default, double = kernel(function), double_kernel(function)
    call_both = numba.njit(lambda x, n, t: (default(x, n, t), double(x, n, t)))
    result, double_result = call_both(*arguments)
    assert str(default.nopython_signatures[0].return_type) == ("float32" if single else "float64")
    expected = function(float(arguments[0]), *arguments[1:])
    assert result == pytest.approx(expected, rel=1e-6 if single else 1e-15)
    assert double_result == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("ours", "numpy", "values", "tolerance"),
    [
        (log, np.log, np.geomspace(1e-30, 1e30, 999, dtype="f4"), 3e-7),
        (exp, np.exp, np.linspace(-20, 20, 999, dtype="f4"), 2e-6),
        (floor, np.floor, np.arange(-8, 8, 0.25) + np.array([[0], [1e12]]), 0),
        (kernel(lambda x: round(x)), np.rint, np.arange(-8, 8, 0.25, dtype="f4"), 0),
    ],
)
def test_the_maths_kernels_agree_with_numpy(ours, numpy, values, tolerance):
    call = numba.njit(lambda x: ours(x))
    values = values.ravel()
    np.testing.assert_allclose([call(x) for x in values], numpy(values.astype(float)), tolerance)
