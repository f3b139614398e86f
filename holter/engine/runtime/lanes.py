"""A SIMD type for kernels: a vector of sixteen numbers, each of which is a *lane*.

The engine's loops are too short for the compiler to vectorise well. `load` takes sixteen
consecutive values from an array; `+ - * /` then work lane by lane, with another vector or with
one number. Compiled code uses the processor's vector unit for this, if it has one, and checks no
bounds: an array must hold sixteen values from any index that is loaded.

These definitions say what each function does, and are run when kernels are interpreted.
`compiler.primitives` has the machine code of each.
"""

from typing import Any

import numpy as np

LANES = 16
LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


class _Vector(np.ndarray[Any, Any]):
    """A vector is a value, as a number is: `+=` makes a new one."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


def zero_lanes() -> Any:
    """Return sixteen zeros, to start a sum from."""
    return np.zeros(LANES, np.float32).view(_Vector)


def load(array: Any, start: int) -> Any:
    """Return sixteen values from `start`. An array of several rows is indexed as if flat.

    Integers become singles.
    """
    values = _sixteen(array, start)
    return values.astype(np.result_type(values, np.float32)).view(_Vector)


def store(array: Any, start: int, lanes: Any) -> None:
    _sixteen(array, start)[:] = lanes


def load_interpolated(array: Any, indices: Any) -> Any:
    """Interpolate an array linearly at sixteen fractional indices, none of them negative."""
    whole = indices.astype(np.int32)
    left, right = array[whole], array[whole + 1]
    return left + (indices - whole.astype(np.float32)) * (right - left)


def sum_lanes(lanes: Any) -> float:
    """Sum the lanes by halves, in the same order on every processor."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    total: float = lanes[0]
    return total


def keep_first_lanes(lanes: Any, count: int) -> Any:
    """Keep the first `count` lanes, and set the rest to 0."""
    return np.where(np.arange(LANES) < count, lanes, 0)


def clamp(lanes: Any, limit: float) -> Any:
    """Clip each lane to the range from -limit to limit. NaN becomes `limit`."""
    return np.fmax(np.fmin(lanes, limit), -limit)


def all_below(lanes: Any, limit: float) -> bool:
    """Whether every lane is less than `limit`. NaN is not."""
    return bool((lanes < limit).all())


def _sixteen(array: Any, start: int) -> Any:
    """A vector may reach from an array into the fields after it, but not out of its whole table."""
    owner = array
    while isinstance(owner.base, np.ndarray | np.void):
        owner = owner.base
    offset = array.ctypes.data - owner.ctypes.data + start * array.itemsize
    return np.ndarray(LANES, array.dtype, owner.reshape(-1).view(np.uint8), offset)
