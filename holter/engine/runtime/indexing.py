"""Takes a variable index in a kernel to be 0 or more. Only a constant, as in `x[-1]`, counts back.

Numba would test every index for its sign, in 64 bits.
"""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass

from .lanes import Defined, primitive


@primitive
def _unsigned(typing: Any, place: Any) -> Defined:
    place = types.unliteral(place)
    signature = types.uintp(types.intp) if isinstance(place, types.Integer) else place(place)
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
    access = statement.value if isinstance(statement, ir.Assign) else statement
    if isinstance(access, ir.Const | ir.Global):
        constants.add(statement.target.name)
    indexes = isinstance(access, ir.SetItem) or getattr(access, "op", "") == "getitem"
    if not indexes or access.index.name in constants:
        return [statement]
    place = statement.loc
    function, index = scope.redefine("$unsigned", place), scope.redefine("$index", place)
    call, access.index = ir.Expr.call(function, (access.index,), (), place), index
    named = ir.Assign(ir.Global("unsigned", _unsigned, place), function, place)
    return [named, ir.Assign(call, index, place), statement]
