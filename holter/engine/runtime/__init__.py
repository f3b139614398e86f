"""How kernels are compiled and cached, and how their state is laid out. Nothing here is about ECG.

A *kernel* is a Python function that Numba compiles to machine code. An *entry* is a kernel that
Python calls. All other kernels can be called only by kernels.

To write a kernel, use `compiler` (the decorators), `state` (its records), `lanes` (SIMD), `maths`,
`arrays`, `tables` (its output) and `vectors` (network inputs). `precision`, `indexing` and
`deferred` are compiler passes, and `cache` loads compiled entries.
"""

from .compiler import codes, double_kernel, kernel, python_or_kernel, single
from .state import (
    Count,
    Double,
    Doubles,
    Duration,
    Level,
    Levels,
    Ratio,
    Rows,
    Seconds,
    Single,
    Singles,
    State,
    Total,
)

__all__ = [
    "Count",
    "Double",
    "Doubles",
    "Duration",
    "Level",
    "Levels",
    "Ratio",
    "Rows",
    "Seconds",
    "Single",
    "Singles",
    "State",
    "Total",
    "codes",
    "double_kernel",
    "kernel",
    "python_or_kernel",
    "single",
]
