"""Gives the marked functions to Numba. Their code has no allocation and no bounds checks."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager

from .. import arrays, lanes
from ..kernels import KERNELS
from . import primitives
from .indexing import UnsignedIndices
from .precision import SinglePrecision

_OPTIONS: dict[str, Any] = {
    # Without Numba's runtime a kernel that allocates does not compile.
    "_nrt": False,
    # Division by zero gives infinity or NaN, and raises nothing.
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    # With fast-math, two processors would round differently.
    "fastmath": False,
}


class _DoubleCompiler(CompilerBase):
    """Numba's own passes, without those for closures, `with`, parallel loops and diagnostics."""

    own_passes: tuple[type, ...] = (UnsignedIndices,)

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("kernel")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            *self.own_passes,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(each)
        manager.finalize()
        return [manager]


class _SingleCompiler(_DoubleCompiler):
    own_passes = (SinglePrecision, UnsignedIndices)


def take_over_kernels() -> dict[Callable[..., Any], Any]:
    """Put Numba's version of each kernel and primitive wherever a kernel would look for it."""
    compiled = {function: _dispatcher(function, single) for function, single in KERNELS.items()}
    for module in (lanes, arrays):
        own = (each for each in vars(module).values() if _is_public_function(each, module))
        compiled |= {function: getattr(primitives, function.__name__) for function in own}
    by_identity = {id(function): version for function, version in compiled.items()}
    for names in {id(each.__globals__): each.__globals__ for each in KERNELS}.values():
        names |= {name: by_identity[id(x)] for name, x in names.items() if id(x) in by_identity}
    return compiled


def _is_public_function(value: Any, module: Any) -> bool:
    is_own = callable(value) and getattr(value, "__module__", None) == module.__name__
    return is_own and not value.__name__.startswith("_")


def _dispatcher(function: Callable[..., Any], is_single: bool) -> Any:
    pipeline = _SingleCompiler if is_single else _DoubleCompiler
    dispatcher: Any = numba.njit(pipeline_class=pipeline, **_OPTIONS)(function)
    find = dispatcher.get_call_template

    def find_widened(args: Any, keywords: Any) -> Any:
        """Compile a kernel once for all sizes of integer, and for all constants."""
        plain = [types.int64 if isinstance(x, types.Integer) else types.unliteral(x) for x in args]
        return find(plain, keywords)

    dispatcher.get_call_template = find_widened
    return dispatcher
