"""Turns Python functions into kernels: machine code that allocates nothing and checks nothing."""

import os
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.untyped_passes import IRProcessing
from numba.extending import register_jitable

from .deferred import DeferMachineCode
from .indexing import UnsignedIndices
from .precision import SinglePrecision

Function = TypeVar("Function", bound=Callable[..., Any])

single = cast(Callable[[float], float], np.float32)

_OPTIONS: dict[str, Any] = {
    # Without Numba's runtime a kernel that allocates does not compile.
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # With it, freshly compiled and cached kernels would round differently.
    "fastmath": False,
}
_PROCESS_TAG = os.urandom(4).hex()


def codes(count: int) -> list[int]:
    """0, 1, 2... as NumPy integers: Numba compiles a kernel anew for each plain constant."""
    return list(np.arange(count))


class _DoubleCompiler(CompilerBase):
    added: tuple[type, ...] = (UnsignedIndices, DeferMachineCode)

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        for each in self.added:
            passes.add_pass_after(each, IRProcessing)
        passes.finalize()
        return [passes]


class _SingleCompiler(_DoubleCompiler):
    added = (SinglePrecision, *_DoubleCompiler.added)


_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_DOUBLE_KERNEL: dict[str, Any] = _INNER | {"pipeline_class": _DoubleCompiler}
_KERNEL: dict[str, Any] = _INNER | {"pipeline_class": _SingleCompiler}
_ENTRY: dict[str, Any] = _OPTIONS | {"pipeline_class": _SingleCompiler, "nogil": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call. It works in single `precision`."""
    return cast(Function, _widening(numba.njit(**_KERNEL)(_renamed(function))))


def double_kernel(function: Function) -> Function:
    """The same in double precision, for what is worked out from exact times."""
    return cast(Function, numba.njit(**_DOUBLE_KERNEL)(_renamed(function)))


def python_or_kernel(function: Function) -> Function:
    """A function that Python runs as it is, and that kernels can call too."""
    return cast(Function, register_jitable(**_DOUBLE_KERNEL)(function))


def _widening(compiled: Any) -> Any:
    """Let one copy of a kernel serve integers of every size, and constants too."""
    find = getattr(compiled, "get_call_template", None)  # not Numba's public interface
    if find is None:
        return compiled

    def find_widened(args: Any, keywords: Any) -> Any:
        return find([types.int64 if isinstance(x, types.Integer) else x for x in args], keywords)

    compiled.get_call_template = find_widened
    return compiled


def _renamed(function: Any) -> Any:
    """A copy whose machine code cannot share a symbol with code cached by another process.

    Numba builds symbols from counters that start anew in each process. Where two clash, the code
    loaded first silently stands in for the other.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__doc__, copy.__qualname__ = function.__doc__, f"{function.__name__}_{_PROCESS_TAG}"
    return copy


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it with all the kernels below it.

    Numba notices edits to the function's own file only, but it keys the cache on closure
    values too. An entry must therefore close over `source_digest()`.
    """
    try:
        return numba.njit(cache=True, **_ENTRY)(function)
    except RuntimeError:  # no folder is writable: compile at every start
        return numba.njit(**_ENTRY)(function)
