"""How kernels are compiled and cached, and how their state is laid out. Nothing here is about ECG.

A *kernel* is a Python function that is compiled to machine code. An *entry* is a kernel that Python
or C calls. All other kernels are called by kernels.

To write a kernel, use `kernels` and `entries` (the decorators), `state` (its records), `lanes`
(SIMD), `maths`, `arrays`, `tables` (its output) and `vectors` (network inputs).

`loader` takes an entry's code from the `cache`. If it is not there, `first_start` runs the
`compiler` for this `host`. `interpreter` runs kernels without compiling them.
"""

from .kernels import codes, double_kernel, kernel, single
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
    "single",
]
