"""How one kernel calls another: as in C, with no exceptions.

Numba's own way returns a status that every caller tests, and puts the result in memory. On a small
chip that costs stack, flash and time. Here a number is returned as it is, and only a tuple, an
array or a vector goes through the pointer that is every function's first argument.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import callconv, cgutils

# A result that may be None is returned in memory, and this says whether it is there.
_FLAG = ir.IntType(1)
_IN_MEMORY = (ir.Aggregate, ir.VectorType)
_VOID = ir.VoidType()


class DirectCalls(callconv.MinimalCallConv):
    def get_function_type(self, restype: Any, argtypes: Any) -> Any:
        pointer, *arguments = super().get_function_type(restype, argtypes).args
        result = pointer.pointee
        if isinstance(restype, types.Optional):
            result = _FLAG
        elif restype == types.none or isinstance(result, _IN_MEMORY):
            result = _VOID
        return ir.FunctionType(result, [pointer, *arguments])

    def decorate_function(
        self, function: Any, names: Any, argtypes: Any, noalias: bool = False
    ) -> Any:
        return function

    def return_value(self, builder: Any, value: Any) -> None:
        result = builder.function.ftype.return_type
        if isinstance(value.type, _IN_MEMORY):
            builder.store(value, builder.function.args[0])
        if result == _VOID:
            builder.ret_void()
        else:
            builder.ret(_FLAG(1) if result == _FLAG else value)

    def return_native_none(self, builder: Any) -> None:
        builder.ret(_FLAG(0))

    def return_user_exc(self, builder: Any, *_: Any, **__: Any) -> None:
        """A kernel cannot raise. One that tries stops the process."""
        trap = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_VOID, []), "llvm.trap"
        )
        builder.call(trap, [])
        builder.unreachable()

    return_status_propagate = return_user_exc

    def call_function(self, *call: Any, **_: Any) -> Any:
        builder, callee, restype, argtypes, args = call[:5]
        pointer = callee.args[0].type
        is_in_memory = isinstance(pointer.pointee, _IN_MEMORY)
        memory = cgutils.alloca_once(builder, pointer.pointee) if is_in_memory else pointer(None)
        packed = self._get_arg_packer(argtypes).as_arguments(builder, args)
        value = builder.call(callee, [memory, *packed])
        status = callconv.Status(*[cgutils.false_bit] * len(callconv.Status._fields))
        if value.type == _FLAG:
            status = status._replace(is_none=builder.not_(value))
        if is_in_memory:
            value = builder.load(memory)
        elif value.type == _VOID:
            value = pointer.pointee(None)
        return status, self.context.get_returned_value(builder, restype, value)
