"""A compiler pass that makes every variable index in a kernel unsigned.

Numba would otherwise test the sign of every index, in 64 bits. So in a kernel, only a constant
index may be negative, as in `x[-1]`.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass

from .primitives import Defined, primitive


@primitive
def _unsigned(typing: Any, index: Any) -> Defined:
    """Retype an integer as unsigned. A slice or a tuple is left as it is."""
    index = types.unliteral(index)
    signature = types.uintp(types.intp) if isinstance(index, types.Integer) else index(index)
    return signature, lambda context, builder, signature, args: args[0]


@register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndices(FunctionPass):
    _name = "holter_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        constants: set[str] = set()
        for block in state.func_ir.blocks.values():
            block.body = [n for old in block.body for n in _rewrite(old, block.scope, constants)]
        return True


def _rewrite(statement: Any, scope: Any, constants: set[str]) -> list[Any]:
    """Turn `x[i]` into `x[_unsigned(i)]`. `constants` collects the variables to leave alone."""
    access = statement.value if isinstance(statement, ir.Assign) else statement
    if isinstance(access, ir.Const | ir.Global):
        constants.add(statement.target.name)
    is_indexing = isinstance(access, ir.SetItem) or getattr(access, "op", "") == "getitem"
    if not is_indexing or access.index.name in constants:
        return [statement]
    location = statement.loc
    function = scope.redefine("$unsigned", location)
    index = scope.redefine("$index", location)
    call = ir.Expr.call(function, (access.index,), (), location)
    access.index = index
    load_function = ir.Assign(ir.Global("unsigned", _unsigned, location), function, location)
    return [load_function, ir.Assign(call, index, location), statement]
