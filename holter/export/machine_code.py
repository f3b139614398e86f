"""Optimises the engine's LLVM IR, and makes an object file of it with no other toolchain."""

import re
from functools import cache
from inspect import getfullargspec
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from holter.engine.runtime.entries import COUNTS, Entry
from holter.engine.runtime.loader import BITCODE, compiled, program_of
from holter.engine.stream import EVENTS_AT_ONCE

from .attributes import with_attributes
from .entries import summarize_leads, summarize_samples
from .loops import LOOPS
from .targets import TARGETS, Target
from .wide_loops import WIDE_LOOPS

# LLVM counts an operation on sixteen lanes as one cheap instruction, and so would inline it
# everywhere. A chip without SIMD needs sixteen, so such functions are marked `noinline`.
_LANES = re.compile(r"<16 x (float|double)>")
_LARGE_LINES = 100  # of IR
# Registers and indices have 32 bits, but a pointer in memory has room for 64.
PORTABLE_LAYOUT = "e-p:64:64:64:32-i64:64-v512:32-n32-S64"
# No function can unwind, so a linker folds the entries of .ARM.exidx into one.
_FLASH_SECTIONS = (b".text", b".rodata", b".srodata", b"__text", b"__const", b".rdata")


@cache
def compile_object(target: Target, several_leads: bool, wide: bool, prefix: str) -> bytes:
    machine = _machine_for(target)
    module = _link_entries(several_leads, wide)
    for entry in ("run", "summarize"):
        module.get_function(f"holter_engine_{entry}").name = f"{prefix}_engine_{entry}"
    if target.triple:
        module = with_attributes(module, _optimize_for_object)
    _optimize(module, machine, str(machine.target_data))
    return bytes(machine.emit_object(module))


def portable_ir(several_leads: bool, wide: bool) -> str:
    """IR that is optimised for a small chip, but holds nothing that only such a chip can run."""
    module = with_attributes(_link_entries(several_leads, wide), _optimize_for_size)
    _optimize(module, _machine_for(TARGETS["cortex-m4f"]), PORTABLE_LAYOUT)
    return str(module)


def _optimize(module: Any, machine: Any, layout: str) -> None:
    module.triple, module.data_layout = machine.triple, layout
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    for _ in range(2):  # The second pass makes the code about 4 % smaller.
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)


def _machine_for(target: Target) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        family = llvm.Target.from_triple(target.triple or llvm.get_process_triple())
    except RuntimeError:
        raise ValueError(f"this llvmlite lacks {target.cpu}; install it from its wheel") from None
    placement = "static" if target.triple else "pic"
    return family.create_target_machine(
        target.cpu, target.features, reloc=placement, codemodel="default"
    )


def _link_entries(several_leads: bool, wide: bool) -> Any:
    """One module, in which only the entries can be seen from outside."""
    loop = (WIDE_LOOPS if wide else LOOPS)[several_leads]
    summary = summarize_leads if several_leads else summarize_samples
    module, other = (
        llvm.parse_bitcode(compiled(program_of(entry.module), BITCODE)) for entry in (loop, summary)
    )
    module.link_in(other)
    lengths = {"beats": 1, "events": EVENTS_AT_ONCE} | ({} if several_leads else {"features": 0})
    module.link_in(_with_fixed_lengths(loop, lengths))
    names = {"fixed": "holter_engine_run", summary.name: "holter_engine_summarize"}
    for function in module.functions:
        if function.name in names:
            function.name = names[function.name]
        elif not function.is_declaration:
            function.linkage = "internal"
    return module


def _with_fixed_lengths(loop: Entry, lengths: dict[str, int]) -> Any:
    """A function `fixed` that calls the loop, so that the code for other lengths is left out."""
    module, word = ir.Module(), ir.IntType(64)
    signature = ir.FunctionType(ir.IntType(32), [word.as_pointer()])
    function = ir.Function(module, signature, "fixed")
    builder, names = ir.IRBuilder(function.append_basic_block()), getfullargspec(loop.function).args
    for name, length in lengths.items():
        place = word(COUNTS + 2 * names.index(name) + 1)
        builder.store(word(length), builder.gep(function.args[0], [place]))
    builder.ret(builder.call(ir.Function(module, signature, loop.name), function.args))
    return llvm.parse_assembly(str(module))


def _optimize_for_size(definition: str) -> str:
    return "nounwind optsize minsize" + " noinline" * bool(_LANES.search(definition))


def _optimize_for_object(definition: str) -> str:
    """Kernels that are kept apart share their stack. A C compiler finds that out for itself."""
    is_large = definition.count("\n") > _LARGE_LINES
    return _optimize_for_size(definition) + " noinline" * is_large


def flash_bytes(object_file: bytes) -> int:
    """The size of the code and the constants in an object file."""
    sections = llvm.ObjectFileRef.from_data(object_file).sections()
    return sum(s.size() for s in sections if (s.name() or b"").startswith(_FLASH_SECTIONS))
