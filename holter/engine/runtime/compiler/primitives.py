"""The machine code of the functions in `lanes` and `arrays`, which say what each does.

Each is a Numba intrinsic. It is called with the types of its arguments, and returns its signature
and a function that writes its LLVM IR. Kernels omit the `typing` argument.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..lanes import LANES

SINGLE_BYTES = 4
_INDEX = ir.IntType(32)
Defined = tuple[Any, Callable[..., Any]]  # a signature, and the function that writes its code
primitive: Callable[[Callable[..., Defined]], Callable[..., Any]] = intrinsic


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, LANES))


def _shuffle(builder: Any, vector: Any, indices: Any, following: Any = None) -> Any:
    """Select lanes by index. Indices beyond `vector` go on into `following`."""
    mask = ir.VectorType(_INDEX, len(indices))([_INDEX(index) for index in indices])
    return builder.shuffle_vector(vector, vector if following is None else following, mask)


def _broadcast(builder: Any, number: Any) -> Any:
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, number, _INDEX(0)), [0] * LANES)


def _as_lanes(context: Any, builder: Any, value: Any, value_type: Any, lanes: Lanes) -> Any:
    if value_type == lanes:
        return value
    return _broadcast(builder, context.cast(builder, value, value_type, lanes.dtype))


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(array_type)(context, builder, array).data, [start])
    return builder.bitcast(first, context.get_value_type(Lanes(array_type.dtype)).as_pointer())


@primitive
def zero_lanes(typing: Any) -> Defined:
    return Lanes(types.float32)(), lambda *_: ir.VectorType(ir.FloatType(), LANES)(None)


@primitive
def load(typing: Any, array: Any, start: Any) -> Defined:
    lanes = Lanes(array.dtype if isinstance(array.dtype, types.Float) else types.float32)

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.load(_address(context, builder, array, *args), align=4)
        if lanes.dtype == array.dtype:
            return vector
        return builder.sitofp(vector, context.get_value_type(lanes))

    return lanes(array, types.intp), write


@primitive
def load_interpolated(typing: Any, array: Any, indices: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        whole = builder.fptosi(args[1], ir.VectorType(_INDEX, LANES))
        pair = ir.VectorType(args[1].type.element, 2)
        # Load the two values around each index, join all pairs, then split left from right.
        parts = []
        for lane in map(_INDEX, range(LANES)):
            left = builder.gep(data, [builder.extract_element(whole, lane)])
            parts.append(builder.load(builder.bitcast(left, pair.as_pointer()), align=4))
        while len(parts) > 1:
            both = range(2 * parts[0].type.count)
            neighbours = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(builder, first, both, second) for first, second in neighbours]
        lefts = _shuffle(builder, parts[0], range(0, 2 * LANES, 2))
        rights = _shuffle(builder, parts[0], range(1, 2 * LANES, 2))
        fraction = builder.fsub(args[1], builder.sitofp(whole, args[1].type))
        return builder.fadd(lefts, builder.fmul(fraction, builder.fsub(rights, lefts)))

    return Lanes(array.dtype)(array, Lanes(array.dtype)), write


@primitive
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stored = context.get_value_type(Lanes(array.dtype))
        vector = args[2] if lanes.dtype == array.dtype else builder.fptrunc(args[2], stored)
        builder.store(vector, _address(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), write


@primitive
def sum_lanes(typing: Any, lanes: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        half = LANES // 2
        while half:
            low = _shuffle(builder, vector, range(half))
            high = _shuffle(builder, vector, range(half, 2 * half))
            vector = builder.fadd(low, high)
            half //= 2
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), write


@primitive
def keep_first_lanes(typing: Any, lanes: Any, count: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        indices = ir.VectorType(_INDEX, LANES)([_INDEX(index) for index in range(LANES)])
        kept = builder.icmp_signed(
            "<", indices, _broadcast(builder, builder.trunc(args[1], _INDEX))
        )
        return builder.select(kept, args[0], args[0].type(None))

    return lanes(lanes, types.intp), write


@primitive
def clamp(typing: Any, lanes: Any, limit: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        high = _broadcast(builder, args[1])
        low = builder.fsub(high.type(None), high)
        vector = builder.select(builder.fcmp_ordered("<", args[0], high), args[0], high)
        return builder.select(builder.fcmp_ordered(">", vector, low), vector, low)

    return lanes(lanes, lanes.dtype), write


@primitive
def all_below(typing: Any, lanes: Any, limit: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        below = builder.fcmp_ordered(
            "<", args[0], _as_lanes(context, builder, args[1], limit, lanes)
        )
        mask = ir.IntType(LANES)  # one bit a lane
        return builder.icmp_unsigned("==", builder.bitcast(below, mask), mask(-1))

    return types.boolean(lanes, limit), write


def make_array(context: Any, builder: Any, array_type: Any, first: Any, count: Any) -> Any:
    array = context.make_array(array_type)(context, builder)
    item = context.get_data_type(array_type.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    layout = {"shape": [count], "strides": [size], "itemsize": size, "meminfo": None}
    context.populate_array(array, data=builder.bitcast(first, item.as_pointer()), **layout)
    return array._getvalue()


@primitive
def flat(typing: Any, singles: Any) -> Defined:
    is_record = isinstance(singles, types.Record)
    array_type = types.Array(types.float32 if is_record else singles.dtype, 1, "C")

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = args[0] if is_record else context.make_array(singles)(context, builder, *args).data
        count = singles.size // SINGLE_BYTES if is_record else singles.nitems
        return make_array(
            context, builder, array_type, first, context.get_constant(types.intp, count)
        )

    return array_type(singles), write


@primitive
def prefetch(typing: Any, array: Any, index: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, for_long, of_data = _INDEX(0), _INDEX(3), _INDEX(1)
        builder.call(function, [builder.bitcast(item, pointer), to_read, for_long, of_data])
        return context.get_dummy_value()

    return types.none(array, types.intp), write


@primitive
def bits_of(typing: Any, number: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(32))

    return types.int32(types.float32), write


@primitive
def from_bits(typing: Any, bits: Any) -> Defined:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.FloatType())

    return types.float32(types.int32), write


def _define_operator(python_operator: Callable[..., Any], instruction: str) -> None:
    @type_callable(python_operator)
    def result_type(context: Any) -> Callable[..., Any]:
        return lambda left, right: next((x for x in (left, right) if isinstance(x, Lanes)), None)

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        operands = [_as_lanes(context, builder, *pair, signature.return_type) for pair in pairs]
        return getattr(builder, instruction)(*operands)

    for operand_types in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(python_operator, *operand_types)(write)


for _name in ("add", "sub", "mul"):
    _define_operator(getattr(operator, _name), f"f{_name}")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.truediv, "fdiv")
