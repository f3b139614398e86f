"""How kernels are compiled, cached and laid out. Nothing here knows of ECGs."""

from .compiler import codes, index, kernel
from .state import (
    Count,
    Double,
    Doubles,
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
    "index",
    "kernel",
]
