"""Runs kernels as plain Python, for debugging, when HOLTER_INTERPRET is 1.

Then print, pdb, assertions and index checks all work. It is about a thousand times slower, and
Python does some arithmetic in double precision, so the last digits differ from the compiled ones.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from .state import View

IS_ON = "1" in (os.environ.get("HOLTER_INTERPRET"), os.environ.get("NUMBA_DISABLE_JIT"))


class _Record(View):
    """Whole numbers come out as Python's own, which do not widen a single as NumPy's would."""

    def __getitem__(self, key: Any) -> Any:
        part = self.record[key]
        if part.dtype.names:
            return _Record(part)
        return part.item() if part.ndim == 0 and part.dtype.kind in "iub" else part

    def __len__(self) -> int:
        return len(self.record)


class Call:
    """It is used as `entries.Call` is."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, list(arguments)
        self._counts: Any = None

    def copy(self) -> "Call":
        return Call(self._function, tuple(self._arguments))

    def set(self, index: int, argument: Any) -> None:
        self._arguments[index] = argument

    def run(self) -> Any:
        is_table = [bool(np.asarray(each).dtype.names) for each in self._arguments]
        pairs = zip(self._arguments, is_table, strict=True)
        with np.errstate(all="ignore"):
            return self._function(*(_Record(each) if table else each for each, table in pairs))

    def run_briefly(self) -> int:
        self._counts = self.run()
        return self._counts is not None

    def counts(self, status: int) -> Any:
        return self._counts
