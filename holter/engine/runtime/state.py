"""State is declared as annotated classes, and stored as NumPy records.

A `State` class is never instantiated: kernels are handed a record with its fields. All state
nests into one record, so a monitor is plain bytes that can be counted and pickled.
"""

from functools import cache
from typing import Annotated, Any, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Single: TypeAlias = Annotated[float, np.float32]
Double: TypeAlias = Annotated[float, np.float64]
Level: TypeAlias = Single  # in the unit of the input
Ratio: TypeAlias = Single  # without a unit
Duration: TypeAlias = Single  # in seconds
Seconds: TypeAlias = Double  # time from the start, exact to a nanosecond after a month
Count: TypeAlias = Annotated[int, np.int32]  # a count that is bounded
Total: TypeAlias = Annotated[int, np.int64]  # a count that grows with the stream

# A field gives its size as in `Annotated[Singles, 16]`, or `Annotated[list[SomeState], 16]`.
Singles: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
Shorts: TypeAlias = NDArray[np.int16]
Levels: TypeAlias = Singles
Rows: TypeAlias = NDArray[Any]  # a table of records

CACHE_LINE = 64  # bytes


class State:
    """The base of every declared record."""


class View:
    """A record's fields as Python attributes. It is many times faster than NumPy's `recarray`."""

    def __init__(self, record: Any) -> None:
        vars(self)["record"] = record

    def __getattr__(self, name: str) -> Any:
        return self[name]

    def __getitem__(self, key: str | int) -> Any:
        part = self.record[key]
        return View(part) if part.dtype.names else part

    def __setattr__(self, name: str, value: Any) -> None:
        self.record[name] = value.record if isinstance(value, View) else value

    __setitem__ = __setattr__


def new_record(state: type, count: int = 1) -> Rows:
    """Return a table of `count` records of zeros. `np.zeros` is slow with so many fields."""
    return np.ndarray(count, dtype_of(state), bytearray(count * dtype_of(state).itemsize))


def aligned(table: Rows) -> Rows:
    """Return a copy that starts on a cache line, so that no load of sixteen lanes crosses two."""
    memory = np.empty(table.nbytes + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    memory = memory[start : start + table.nbytes]
    memory[:] = table.view(np.uint8)
    return memory.view(table.dtype)


@cache
def dtype_of(state: type) -> np.dtype[Any]:
    hints = get_type_hints(state, include_extras=True)
    return np.dtype([(name, _field_dtype(hint)) for name, hint in hints.items()], align=True)


def _field_dtype(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is not Annotated:
        return dtype_of(hint) if issubclass(hint, State) else np.dtype(hint)
    kind, detail = get_args(hint)[:2]
    if kind in (int, float):
        return np.dtype(detail)
    if isinstance(detail, type):  # a state whose arrays are sized by a subclass
        return dtype_of(detail)
    if get_origin(kind) is list:
        return np.dtype((_field_dtype(get_args(kind)[0]), detail))
    return np.dtype((get_args(get_args(kind)[1])[0], detail))
