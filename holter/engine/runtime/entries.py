"""Entries: the kernels that Python and C call, and how their arguments reach them.

An entry's annotations give its arguments' types: `list[SomeState]`, `Singles`, `Doubles`,
`Annotated[Rows, dtype]` or `bool`. It returns three counts, or None.

Its machine code takes one pointer, to a *call*: 64-bit words. The first three receive the counts.
Two follow for each argument: an array's address and length, or a flag and nothing. The code returns
1 if it has set the counts, and 0 if not.
"""

import ctypes
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Annotated, Any, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np

from . import interpreter
from .kernels import kernel
from .loader import load_code
from .state import Singles, dtype_of

COUNTS = 3
Counts: TypeAlias = tuple[int, int, int] | None
ENTRIES: "list[Entry]" = []
_NO_BYTES = ctypes.c_char * 0


class Entry:
    """Use it as a decorator."""

    def __init__(self, function: Callable[..., Counts]) -> None:
        self.function = kernel(function)
        self.name, self.module = function.__name__, function.__module__
        ENTRIES.append(self)

    @cached_property
    def dtypes(self) -> list[np.dtype[Any] | None]:
        """The type of each array's items, or None for a flag."""
        hints = get_type_hints(self.function, include_extras=True)
        return [_dtype_of(hint) for name, hint in hints.items() if name != "return"]

    def bind(self, *arguments: Any) -> "Call | interpreter.Call":
        """Prepare calls with these arguments. The code is compiled now, if it is not cached."""
        for argument, dtype in zip(arguments, self.dtypes, strict=True):
            given = getattr(argument, "dtype", None)
            assert given is dtype or given == dtype
        if interpreter.IS_ON:
            return interpreter.Call(self.function, arguments)
        call = Call(self, list(arguments))
        for index, argument in enumerate(arguments):
            call.set(index, argument)
        return call


def _dtype_of(hint: Any) -> np.dtype[Any] | None:
    if hint is bool:
        return None
    if get_origin(hint) is list:
        return dtype_of(get_args(hint)[0])
    if get_origin(hint) is Annotated:
        return np.dtype(get_args(hint)[1])
    return np.dtype(np.float32 if hint == Singles else np.float64)


class Call:
    """An entry with its arguments. Arrays must be contiguous, and keep the types they were given.

    `run_briefly` keeps the interpreter's lock, which saves time when there is little to do. It
    returns only whether there are `counts`.
    """

    def __init__(self, entry: Entry, arguments: list[Any]) -> None:
        self._entry, self._arguments = entry, arguments  # These references keep the memory alive.
        self._memory = (ctypes.c_int64 * (COUNTS + 2 * len(arguments)))()
        self._words = memoryview(self._memory).cast("B").cast("q")
        releasing, holding = _functions(entry)
        self._run = partial(releasing, ctypes.byref(self._memory))
        self.run_briefly: Callable[[], int] = partial(holding, ctypes.byref(self._memory))

    def copy(self) -> "Call":
        other = Call(self._entry, list(self._arguments))
        other._words[:] = self._words
        return other

    def set(self, index: int, argument: Any) -> None:
        self._arguments[index], place = argument, COUNTS + 2 * index
        if type(argument) is bool:
            self._words[place] = argument
            return
        if argument.dtype.names is None and argument.flags.writeable:  # This way is the quicker.
            self._words[place] = ctypes.addressof(_NO_BYTES.from_buffer(argument))
        else:
            self._words[place] = argument.ctypes.data
        self._words[place + 1] = len(argument)

    def run(self) -> Counts:
        """Run the entry. Other threads run meanwhile."""
        return self.counts(self._run())

    def counts(self, status: int) -> Counts:
        return (self._words[0], self._words[1], self._words[2]) if status else None


@cache
def _functions(entry: Entry) -> tuple[Any, Any]:
    address = load_code(entry.module, entry.name)
    return ctypes.CFUNCTYPE(ctypes.c_int)(address), ctypes.PYFUNCTYPE(ctypes.c_int)(address)
