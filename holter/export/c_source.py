"""The engine as portable C99, translated from the same LLVM IR as the objects are made from."""

import re
import textwrap
from functools import cache
from importlib.resources import files

from .c_function import FunctionWriter
from .llvm_ir import parse_module
from .machine_code import portable_ir

PREAMBLE = "engine_preamble.c"
WORD_BYTES = 8


@cache
def engine_as_c(several_leads: bool, wide: bool = False) -> str:
    """`wide` is for weights that are not compact."""
    preamble = (files(__package__) / "sources" / PREAMBLE).read_text(encoding="utf-8")
    return f"{preamble}\n{translate(portable_ir(several_leads, wide))}"


def translate(ir: str) -> str:
    """Return the C of a module, without the preamble. Raise `UnknownIr` rather than guess."""
    module = parse_module(ir)
    symbols = {name: f"table{number}" for number, name in enumerate(module.constants)}
    for number, function in enumerate(module.functions):
        name = function.name.strip('@"')
        words = re.sub(r"\W.*", "", name.removeprefix("holter."))[:40].strip("_")
        symbols[function.name] = f"kernel_{words}_{number}" if function.is_internal else name
    writers = [FunctionWriter(function, symbols) for function in module.functions]
    tables = [_table(symbols[name], content) for name, content in module.constants.items()]
    declarations = "\n".join(f"{writer.signature()};" for writer in writers)
    return "\n\n".join([*tables, declarations, *(each.definition() for each in writers)]) + "\n"


def _table(name: str, content: bytes) -> str:
    """It is written as words, which aligns it for any type."""
    starts = range(0, len(content), WORD_BYTES)
    words = (int.from_bytes(content[at : at + WORD_BYTES], "little") for at in starts)
    lines = textwrap.indent(textwrap.fill(", ".join(f"{word:#x}ull" for word in words), 96), "    ")
    return f"static const u64 {name}[] = {{\n{lines}\n}};"
