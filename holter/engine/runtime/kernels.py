"""Marks the functions that are compiled. They stay plain Python in this process."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# `single(x)` rounds a double to single precision.
single = cast(Callable[[float], float], np.float32)

# Every marked function, and whether it works in single precision
KERNELS: dict[Callable[..., Any], bool] = {}


def kernel(function: Function) -> Function:
    """Mark a function that compiled code calls. It works in single precision."""
    KERNELS[function] = True
    return function


def double_kernel(function: Function) -> Function:
    """Mark a kernel that works in double precision, for what is computed from exact times."""
    KERNELS[function] = False
    return function


def codes(count: int) -> list[int]:
    """Return 0, 1, 2... for use as an enumeration.

    They are NumPy integers, since Numba compiles a kernel again for each plain integer constant.
    """
    return list(np.arange(count))
