"""A compiler pass that makes single precision the default in kernels, as a microcontroller needs.

Numba would widen to double at every `0.5 * x` or `x / count`. Kernels have these rules instead:

- A float constant is single, unless it is a NumPy double or an item of a global tuple.
- Arithmetic between an integer and a single is single, and so is the quotient of two integers.
- A double stays double, and `float(n)` makes one.

Two limits are not checked. An integer in single arithmetic must be under 2^31, and a single that
is given to `round` must be under 2^22.
"""

import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite.ir import IntType
from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass

from .primitives import Defined, primitive

_ARITHMETIC = (operator.add, operator.sub, operator.mul, operator.truediv)
_COMPARISONS = (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)


def _single_operator(operation: Callable[..., Any]) -> Any:
    """Return a version of a binary operator that follows the rules above."""

    def operate(typing: Any, left: Any, right: Any) -> Defined:
        left, right = types.unliteral(left), types.unliteral(right)
        float_types = [x for x in (left, right) if not isinstance(x, types.Integer | types.Boolean)]
        in_single = float_types == [types.float32] or (
            not float_types and operation is operator.truediv
        )
        given = [types.int32 if x == types.int64 and in_single else x for x in (left, right)]
        function = typing.resolve_value_type(operation)
        operands = (types.float32,) * 2 if in_single else (left, right)
        resolved = typing.resolve_function_type(function, operands, {})

        def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            casts = zip(args, given, resolved.args, strict=True)
            args = [context.cast(builder, *cast) for cast in casts]
            return context.get_function(function, resolved)(builder, args)

        return resolved and (resolved.return_type(*given), write)

    return primitive(operate)


@primitive
def _round(typing: Any, number: Any) -> Defined:
    """Round by adding 1.5 times a large power of two, which leaves the result in the low bits."""

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = IntType(number.bitwidth)
        shift = args[0].type(1.5 * 2.0 ** np.finfo(str(number)).nmant)
        shifted = builder.bitcast(builder.fadd(args[0], shift), bits)
        return builder.sext(builder.sub(shifted, builder.bitcast(shift, bits)), IntType(64))

    return types.int64(number), write


_OPERATIONS = {operation: _single_operator(operation) for operation in _ARITHMETIC + _COMPARISONS}


@register_pass(mutates_CFG=False, analysis_only=False)
class SinglePrecision(FunctionPass):
    _name = "holter_single_precision"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        known: dict[str, Any] = {}  # the value of each variable that holds a global or a constant
        for block in state.func_ir.blocks.values():
            block.body = [new for old in block.body for new in _rewrite(old, block.scope, known)]
        return True


def _rewrite(statement: Any, scope: Any, known: dict[str, Any]) -> list[Any]:
    """Replace a statement's float constant, operator or `round` by the single-precision one."""
    if not isinstance(statement, ir.Assign):
        return [statement]
    value, location = statement.value, statement.loc
    constant = None
    if isinstance(value, ir.Const | ir.Global):
        constant = known[statement.target.name] = value.value
    elif isinstance(value, ir.Expr) and value.op == "getattr":
        module = known.get(value.value.name)
        constant = getattr(module, value.attr) if isinstance(module, ModuleType) else None
    elif isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop"):
        operation = _OPERATIONS.get(value.fn if value.op == "binop" else value.immutable_fn)
        if operation:
            function = scope.redefine("$operation", location)
            statement.value = ir.Expr.call(function, (value.lhs, value.rhs), (), location)
            load_function = ir.Assign(
                ir.Global("operation", operation, location), function, location
            )
            return [load_function, statement]
    if constant is round:
        statement.value = ir.Global("round", _round, location)
    elif type(constant) is float:
        statement.value = ir.Const(np.float32(constant), location, use_literal_type=False)
    return [statement]
