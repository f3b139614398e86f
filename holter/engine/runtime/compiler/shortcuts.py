"""Changes to Numba that leave out work which this compiler does not need.

They use Numba's internals, which is why pyproject.toml sets a highest version.
"""

from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, cpu, ir, postproc, registry, transforms, types
from numba.core.compiler_machinery import PassManager

from .calls import DirectCalls

# The IR of every function that Numba has compiled
ALL_CODE: list[Any] = []


class _CollectingLibrary(codegen.JITCodeLibrary):
    """Numba would link, optimise and assemble each function, and again in each of its callers."""

    def add_ir_module(self, module: Any) -> None:
        ALL_CODE.append(llvm.parse_assembly(str(module)))

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._finalized = True
        return 0


def take_shortcuts() -> None:
    context = registry.cpu_target.target_context
    context.refresh()
    registry.cpu_target.typing_context.refresh()
    replacements: list[tuple[type, str, Any]] = [
        # Numba would import all its definitions again before every function.
        (cpu.CPUContext, "load_additional_registries", _load_new_definitions),
        (type(context.typing_context), "load_additional_registries", _do_nothing),
        (codegen.JITCPUCodegen, "_library_class", _CollectingLibrary),
        (codegen.JITCPUCodegen, "set_env", _do_nothing),
        (cpu.CPUContext, "call_conv", property(DirectCalls)),
        (cpu.CPUContext, "create_cfunc_wrapper", _do_nothing),
        (cpu.CPUContext, "create_cpython_wrapper", _do_nothing),
        (PassManager, "_runPass", _run_pass),
        (postproc.PostProcessor, "run", _skip_liveness),
        # Numba would make text of every statement, for a debug message that is never shown.
        (ir.Assign, "__str__", lambda statement: f"the assignment to {statement.target.name}"),
        (ir.Inst, "_rec_list_vars", _variables_in),
        (types.Record, "__repr__", cache(types.Record.__repr__)),
        (types.Function, "get_call_type", _remembering(types.Function.get_call_type)),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)


def _run_pass(manager: Any, index: int, compiler_pass: Any, state: Any) -> None:
    """Run a pass without Numba's timers, events and checks."""
    compiler_pass.analysis = manager._analysis
    compiler_pass.run_pass(state)


def _skip_liveness(processor: Any, *_: Any, **__: Any) -> None:
    """Kernels free nothing, so it does not matter where a variable is last used."""
    processor.func_ir.blocks = transforms.canonicalize_cfg(processor.func_ir.blocks)
    processor.func_ir.generator_info = None


def _variables_in(instruction: Any, value: Any) -> list[Any]:
    """Numba's own version of this takes a tenth of all the time."""
    found, waiting = [], [value]
    for each in waiting:
        kind = type(each)
        if kind is ir.Var:
            found.append(each)
        elif kind is dict:
            waiting += each.values()
        elif kind is list or kind is tuple:
            waiting += each
        elif kind is ir.Expr:
            waiting += each._kws.values()
    return found


def _remembering(get_call_type: Any) -> Any:
    """Numba would try every definition of an operator again at each of its uses."""
    known: dict[Any, Any] = {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if key not in known:
            known[key] = get_call_type(function, context, arguments, keywords)
        return known[key]

    return remembered


def _load_new_definitions(context: Any) -> None:
    """Numba adds the code of an intrinsic to the first registry."""
    context.install_registry(next(iter(context._registries)))


def _do_nothing(*_: Any, **__: Any) -> None:
    pass
