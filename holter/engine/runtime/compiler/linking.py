"""Makes an entry's code from the IR of all kernels: bitcode for any processor, and an object."""

import re
from collections.abc import Collection
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import registry

from .. import host
from ..entries import COUNTS, Entry
from .primitives import make_array
from .shortcuts import ALL_CODE

_WORD = ir.IntType(64)
_STATUS = ir.IntType(32)
_KERNEL_NAME = re.compile(r"_ZN6holter(?:\d+[a-z_]+)*?\d+([a-z_]+\d?)B\d")


def write_entry(entry: Entry, dispatcher: Any) -> None:
    """Compile an entry, and add the function that takes its call, as `entries` defines that."""
    argument_types = tuple(
        types.boolean if dtype is None else types.Array(numba.from_dtype(dtype), 1, "C")
        for dtype in entry.dtypes
    )
    dispatcher.compile(argument_types)
    description = dispatcher.overloads[argument_types].fndesc
    context = registry.cpu_target.target_context.subtarget(enable_nrt=False)
    module = context.create_module(entry.name)
    function = ir.Function(module, ir.FunctionType(_STATUS, [_WORD.as_pointer()]), entry.name)
    builder = ir.IRBuilder(function.append_basic_block())

    def word(index: int) -> Any:
        return builder.gep(function.args[0], [_WORD(index)])

    def argument(place: int, argument_type: Any) -> Any:
        if argument_type == types.boolean:
            return builder.icmp_unsigned("!=", builder.load(word(place)), _WORD(0))
        first = builder.load(builder.bitcast(word(place), ir.IntType(8).as_pointer().as_pointer()))
        return make_array(context, builder, argument_type, first, builder.load(word(place + 1)))

    arguments = [argument(COUNTS + 2 * i, each) for i, each in enumerate(argument_types)]
    callee, counts_type = context.declare_function(module, description), description.restype
    status, counts = context.call_conv.call_function(
        builder, callee, counts_type, argument_types, arguments
    )
    with builder.if_then(status.is_none):
        builder.ret(_STATUS(0))
    for index in range(COUNTS):
        builder.store(builder.extract_value(counts, index), word(index))
    builder.ret(_STATUS(1))
    ALL_CODE.append(llvm.parse_assembly(str(module)))


def link_all() -> Any:
    """One module with all the code so far."""
    while len(ALL_CODE) > 1:  # Linking in pairs is quicker than adding each to one large module.
        first, second = ALL_CODE.pop(0), ALL_CODE.pop(0)
        first.link_in(second)
        ALL_CODE.append(first)
    return ALL_CODE[0]


def keep_only(module: Any, entries: Collection[str]) -> None:
    """Keep some entries and what they call, and tidy that. Only the entries are visible."""
    for variable in module.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    for function in module.functions:
        if not function.is_declaration and function.name not in entries:
            function.linkage = "internal"
            if kernel := _KERNEL_NAME.match(function.name):
                function.name = f"holter.{kernel[1]}"  # as a debugger or a profiler shows it
    builder = llvm.create_pass_builder(host.new_machine(), llvm.create_pipeline_tuning_options(0))
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_sroa_pass()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_dead_arg_elimination_pass()
    passes.run(module, builder)


def host_object(module: Any) -> bytes:
    machine = host.new_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))
