"""Reads the text of optimised LLVM IR, as far as the engine uses it.

Anything else raises `UnknownIr`. Words that only promise something to an optimiser, such as `nsw`,
are dropped.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

SCALAR_BITS = {"i1": 1, "i8": 8, "i16": 16, "i32": 32, "i64": 64, "float": 32, "double": 64}
_NAME = r'(?:"[^"]*"|[-\w.$]+)'
_PROMISES = re.compile(
    r"(?<= )(?:tail|nsw|nuw|nusw|inbounds|exact|disjoint|nneg|samesign|noundef|nonnull|noalias|"
    r"nocapture|readonly|readnone|writeonly|fastcc|dso_local|zeroext|signext|nofree|returned|"
    r"dead_on_unwind|writable|align \d+|(?:captures|range|nofpclass|dereferenceable\w*)\([^)]*\)|"
    r"initializes\((?:\([^)]*\),? ?)+\)) |, ![\w.]+ !\d+|, align \d+| #\d+$"
)
_TYPED = re.compile(r"([<\[]\d+ x \w+[>\]]|\w+)(?: (.*))?")
_INSTRUCTION = re.compile(rf"(?:(%{_NAME}) = )?(\w+) ?(.*)")
_DEFINITION = re.compile(r"^define ([^\n]*) \{\n(.*?)^\}", re.M | re.S)
_CONSTANT = re.compile(rf'(@{_NAME}) = [\w ]*constant \[\d+ x i8\] c"(.*)"(?:, align \d+)?')


class UnknownIr(ValueError):
    def __init__(self, text: str) -> None:
        super().__init__(
            f"the engine cannot be written as C, since its IR has `{text.strip()[:120]}`; "
            "install the newest llvmlite that this holter allows, or export an object target"
        )


class Type(NamedTuple):
    """A scalar has one lane. An array is read as a vector."""

    scalar: str  # a key of SCALAR_BITS, "ptr" or "void"
    lanes: int = 1

    @property
    def bits(self) -> int:
        if self.scalar not in SCALAR_BITS:  # A pointer's size depends on the processor.
            raise UnknownIr(f"the size of {self.scalar}")
        return SCALAR_BITS[self.scalar]

    @property
    def size(self) -> int:
        """In bytes."""
        return self.lanes * ((self.bits + 7) // 8)


class Value(NamedTuple):
    type: Type
    text: str  # a name, or a constant


class Instruction(NamedTuple):
    result: str | None
    operation: str
    operands: list[str]
    text: str


@dataclass
class Function:
    name: str
    result: Type
    arguments: list[Value]
    is_internal: bool
    blocks: dict[str, list[Instruction]] = field(default_factory=dict)


class Module(NamedTuple):
    constants: dict[str, bytes]
    functions: list[Function]


def parse_module(text: str) -> Module:
    constants = {}
    for line in re.findall(r"(?m)^@.*", text):
        if not (constant := _CONSTANT.fullmatch(line)):
            raise UnknownIr(line)
        pieces = re.findall(r"\\\\|\\..|.", constant[2])
        constants[constant[1]] = bytes(int(x[1:], 16) if len(x) == 3 else ord(x[0]) for x in pieces)
    return Module(constants, [_parse_function(*parts) for parts in _DEFINITION.findall(text)])


def _parse_function(heading: str, body: str) -> Function:
    parts = re.match(rf" (internal )?(.*?) (@{_NAME})\((.*)\)", _PROMISES.sub("", f" {heading}"))
    if not parts:
        raise UnknownIr(heading)
    arguments = [parse_value(argument) for argument in split(parts[4])]
    function = Function(parts[3], parse_value(parts[2]).type, arguments, bool(parts[1]))
    # The cases of a switch are put on one line, as the pairs of a phi are.
    body = re.sub(r" \[\n(.*?)\n  \]", _cases_on_one_line, body, flags=re.S)
    block = function.blocks["%entry"] = []
    for line in filter(None, body.split("\n")):
        if label := re.match(rf"({_NAME}):", line):
            function.blocks = {name: each for name, each in function.blocks.items() if each}
            block = function.blocks[f"%{label[1]}"] = []
        elif instruction := _INSTRUCTION.fullmatch(_PROMISES.sub("", line).strip()):
            block.append(Instruction(instruction[1], instruction[2], split(instruction[3]), line))
        else:
            raise UnknownIr(line)
    return function


def _cases_on_one_line(cases: re.Match[str]) -> str:
    return "".join(f", [ {line.strip()} ]" for line in cases[1].split("\n"))


def split(text: str) -> list[str]:
    """Split at the commas that are outside all brackets."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r'"[^"]*"|[,<>()\[\]]', text):
        depth += (mark[0] in "<([") - (mark[0] in ">)]")
        if mark[0] == "," and not depth:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()] if text.strip() else []


def parse_value(text: str) -> Value:
    """Read a type, and whatever follows it."""
    if not (typed := _TYPED.fullmatch(text)):
        raise UnknownIr(text)
    lanes, _, scalar = typed[1].strip("<>[]").rpartition(" x ")
    if scalar not in (*SCALAR_BITS, "ptr", "void"):
        raise UnknownIr(text)
    return Value(Type(scalar, int(lanes or 1)), typed[2] or "")
