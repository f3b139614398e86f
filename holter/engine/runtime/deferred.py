"""A compiler pass that leaves kernels as LLVM IR, to be optimised and assembled in their entry.

Numba would do both for every kernel, and again for each of its callers, although only an entry's
machine code ever runs. That work would be a third of the time of the first start.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen
from numba.core.compiler_machinery import FunctionPass, register_pass

_Library: Any = getattr(codegen, "JITCodeLibrary", object)
# These are not Numba's public interface. If one is missing, kernels are compiled the slow way.
_CAN_DEFER = all(
    hasattr(_Library, name)
    for name in ("_optimize_final_module", "_finalize_final_module", "_ensure_finalized", "codegen")
)


class _DeferredLibrary(_Library):
    """A code library that skips optimisation and makes no machine code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


@register_pass(mutates_CFG=False, analysis_only=True)
class DeferMachineCode(FunctionPass):
    _name = "holter_defer_machine_code"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        if _CAN_DEFER and state.flags.no_cpython_wrapper:
            state.library = _DeferredLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return False
