"""Plain arrays over memory that is declared otherwise.

A kernel is compiled anew for each size of array field that it is given, but only once for these.
"""

from typing import Any

from numba import types

from .lanes import Defined, primitive

SINGLE_BYTES = 4


def _array(context: Any, builder: Any, kind: Any, first: Any, count: Any) -> Any:
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    layout = {"shape": [count], "strides": [size], "itemsize": size, "meminfo": None}
    context.populate_array(array, data=builder.bitcast(first, item.as_pointer()), **layout)
    return array._getvalue()


@primitive
def array_at(typing: Any, first: Any, count: Any) -> Defined:
    """The `count` items that a C pointer points to."""
    kind = types.Array(first.dtype, 1, "C")
    return kind(first, types.intp), lambda context, b, _, args: _array(context, b, kind, *args)


@primitive
def flat(typing: Any, singles: Any) -> Defined:
    """All the numbers of an array field, or of a record of singles, in one row."""
    kind = types.Array(types.float32, 1, "C")

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_record = isinstance(singles, types.Record)
        first = args[0] if is_record else context.make_array(singles)(context, builder, *args).data
        count = singles.size // SINGLE_BYTES if is_record else singles.nitems
        return _array(context, builder, kind, first, context.get_constant(types.intp, count))

    return kind(singles), write
