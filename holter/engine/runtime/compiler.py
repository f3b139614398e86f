"""Turns Python functions into kernels: machine code with no allocation or bounds checks."""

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

# `single(x)` rounds a double to single precision.
single = cast(Callable[[float], float], np.float32)

_OPTIONS: dict[str, Any] = {
    # Without Numba's runtime a kernel that allocates does not compile.
    "_nrt": False,
    # Division by zero gives infinity or NaN, and raises nothing.
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # With fast-math, freshly compiled and cached kernels would round differently.
    "fastmath": False,
}
_PROCESS_TAG = os.urandom(4).hex()


def codes(count: int) -> list[int]:
    """Return 0, 1, 2... for use as an enumeration.

    They are NumPy integers, since Numba compiles a kernel again for each plain integer constant.
    """
    return list(np.arange(count))


class _DoubleCompiler(CompilerBase):
    extra_passes: tuple[type, ...] = (UnsignedIndices, DeferMachineCode)

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        for each in self.extra_passes:
            passes.add_pass_after(each, IRProcessing)
        passes.finalize()
        return [passes]


class _SingleCompiler(_DoubleCompiler):
    extra_passes = (SinglePrecision, *_DoubleCompiler.extra_passes)


_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_DOUBLE_KERNEL_OPTIONS: dict[str, Any] = _INNER_OPTIONS | {"pipeline_class": _DoubleCompiler}
_KERNEL_OPTIONS: dict[str, Any] = _INNER_OPTIONS | {"pipeline_class": _SingleCompiler}
_ENTRY_OPTIONS: dict[str, Any] = _OPTIONS | {"pipeline_class": _SingleCompiler, "nogil": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call. It works in single precision."""
    return cast(
        Function, _with_int64_arguments(numba.njit(**_KERNEL_OPTIONS)(_with_unique_name(function)))
    )


def double_kernel(function: Function) -> Function:
    """Compile a kernel that works in double precision, for what is computed from exact times."""
    return cast(Function, numba.njit(**_DOUBLE_KERNEL_OPTIONS)(_with_unique_name(function)))


def python_or_kernel(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels call a compiled copy of it."""
    return cast(Function, register_jitable(**_DOUBLE_KERNEL_OPTIONS)(function))


def _with_int64_arguments(compiled: Any) -> Any:
    """Pass every integer argument as int64, so that a kernel is compiled once for all sizes."""
    find = getattr(compiled, "get_call_template", None)  # not Numba's public interface
    if find is None:
        return compiled

    def find_widened(args: Any, keywords: Any) -> Any:
        return find([types.int64 if isinstance(x, types.Integer) else x for x in args], keywords)

    compiled.get_call_template = find_widened
    return compiled


def _with_unique_name(function: Any) -> Any:
    """Copy a function under a name that no code cached by another process can have.

    Numba builds symbols from counters that start anew in each process. Where two clash, the code
    that was loaded first is run in place of the other, without an error.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__doc__ = function.__doc__
    copy.__qualname__ = f"{function.__name__}_{_PROCESS_TAG}"
    return copy


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it with all the kernels below it.

    Numba notices edits to the function's own file only, but it keys the cache on closure
    values too. An entry must therefore close over `source_digest()`.
    """
    try:
        return numba.njit(cache=True, **_ENTRY_OPTIONS)(function)
    except RuntimeError:  # no folder is writable: compile at every start
        return numba.njit(**_ENTRY_OPTIONS)(function)
