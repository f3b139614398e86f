"""Other views of a kernel's numbers. `compiler.primitives` has the machine code of each."""

from typing import Any

import numpy as np

from .state import Singles, View


def flat(singles: Any) -> Singles:
    """View all the numbers of an array field, or of a record of singles, as one row.

    Numba compiles a kernel again for each size of array field, but only once for such rows.
    """
    if isinstance(singles, View):
        return np.asarray(singles.record).reshape(1).view(np.uint8).view(np.float32)
    row: Singles = singles.reshape(-1)
    return row


def prefetch(array: Any, index: int) -> None:
    """Ask the processor to fetch an item that is needed soon. The index may be beyond the end."""


def bits_of(number: float) -> int:
    """The 32 bits of a single, as a signed integer."""
    return int(np.float32(number).view(np.int32))


def from_bits(bits: int) -> float:
    """The single that has these bits."""
    number: Any = np.int32(bits).view(np.float32)
    return number
