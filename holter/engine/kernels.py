"""How the engine is compiled and cached, and how its state is laid out.

Each module declares its state with `layout` and works on it with `kernel` functions. All of
it nests into one NumPy record, so a monitor is plain bytes that can be counted and pickled.
"""

import hashlib
import os
import pkgutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

Record: TypeAlias = Any  # one row of a `layout`: its fields exist only at run time
Rows: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])

index = np.uint64  # an unsigned index spares the check for a negative one

_OPTIONS: dict[str, Any] = {
    # Without Numba's runtime a kernel that allocates does not compile.
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # With it, freshly compiled and cached kernels would round differently.
    "fastmath": False,
}
_BOUND: dict[tuple[Any, ...], Callable[..., Any]] = {}
_PROCESS_TAG = os.urandom(4).hex()
_INNER: dict[str, Any] = {"no_cpython_wrapper": True}


def layout(**fields: Any) -> np.dtype[Any]:
    """Declare a record: each field is a dtype, or a (dtype, shape) pair for an array."""
    return np.dtype(list(fields.items()), align=True)


def codes(count: int) -> list[int]:
    """0, 1, 2... as NumPy integers: Numba compiles a kernel anew for each plain constant."""
    return list(np.arange(count))


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, **_INNER)(_renamed(function)))


def _renamed(function: Any) -> Any:
    """A copy whose machine code cannot share a symbol with code cached by another process.

    Numba builds symbols from counters that start anew in each process. Where two clash, the code
    loaded first silently stands in for the other.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__doc__, copy.__qualname__ = function.__doc__, f"{function.__name__}_{_PROCESS_TAG}"
    return copy


def uncached(compiled: Any) -> Any:
    """An entry to compile afresh, for other types of row than the cached one."""
    return numba.njit(nogil=True, **_OPTIONS)(_renamed(compiled.py_func))


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it with all the kernels below it.

    Numba notices edits to the function's own file only, but it keys the cache on closure
    values too. An entry must therefore close over `source_digest()`.
    """
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable: compile at every start
        return numba.njit(nogil=True, **_OPTIONS)(function)


def bind(compiled: Any, example: tuple[Any, ...]) -> Callable[..., Any]:
    """Return an entry's machine code for arguments like `example`.

    It checks no types, which would take longer than the work on a sample: the caller must.
    """
    key = (compiled, *(getattr(argument, "dtype", None) for argument in example))
    if key not in _BOUND:
        signature = tuple(map(numba.typeof, example))
        _load_quickly(compiled, signature)
        _BOUND[key] = compiled.compile(signature)
    return _BOUND[key]


def _load_quickly(compiled: Any, signature: tuple[Any, ...]) -> None:
    """Numba readies its whole compiler before it reads the cache, which takes half a second."""
    # This is not Numba's public interface. If it fails, `compile` does the same the slow way.
    with suppress(Exception), global_compiler_lock:
        compiled.add_overload(compiled._cache._load_overload(signature, compiled.targetctx))


def source_digest() -> int:
    """Return a number that changes with any edit to the engine's code."""
    digest = hashlib.sha256()
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        digest.update(pkgutil.get_data("holter.engine", f"{module.name}.py") or b"")
    return int(digest.hexdigest()[:15], 16)


def is_cached(compiled: Any) -> bool:
    """Whether the cache holds an entry as it is now written, for this processor."""
    try:  # Numba has no public way to ask
        cache = compiled._cache
        wanted = cache._index_key((), compiled.targetctx.codegen())[1:]
        return any(key[1:] == wanted for key in cache._cache_file._load_index())
    except (AttributeError, OSError):
        return False
