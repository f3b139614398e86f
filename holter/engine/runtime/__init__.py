"""How kernels are compiled, cached and laid out. Nothing here knows of ECGs."""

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
