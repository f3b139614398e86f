"""Plain one-dimensional arrays that view a record, an array field or the target of a C pointer.

Numba compiles a kernel again for each size of array field that it is given, but only once for
plain arrays.
"""

from typing import Any

from numba import types

from .lanes import Defined, primitive

SINGLE_BYTES = 4


def _make_array(context: Any, builder: Any, array_type: Any, first: Any, count: Any) -> Any:
    array = context.make_array(array_type)(context, builder)
    item = context.get_data_type(array_type.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    layout = {"shape": [count], "strides": [size], "itemsize": size, "meminfo": None}
    context.populate_array(array, data=builder.bitcast(first, item.as_pointer()), **layout)
    return array._getvalue()


@primitive
def array_at(typing: Any, first: Any, count: Any) -> Defined:
    """View the `count` items that a C pointer points to."""
    array_type = types.Array(first.dtype, 1, "C")

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _make_array(context, builder, array_type, *args)

    return array_type(first, types.intp), write


@primitive
def flat(typing: Any, singles: Any) -> Defined:
    """View all the numbers of an array field, or of a record of singles, as one row."""
    array_type = types.Array(types.float32, 1, "C")

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_record = isinstance(singles, types.Record)
        first = args[0] if is_record else context.make_array(singles)(context, builder, *args).data
        count = singles.size // SINGLE_BYTES if is_record else singles.nitems
        return _make_array(
            context, builder, array_type, first, context.get_constant(types.intp, count)
        )

    return array_type(singles), write
