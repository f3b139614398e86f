"""Writes one function of LLVM IR as C.

A value becomes a variable, and a vector one for each lane. A block becomes a label. A phi becomes a
second variable, which each jump to its block sets.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

from . import c_expressions as c
from .c_expressions import C_TYPES
from .llvm_ir import Function, Instruction, Type, UnknownIr, Value, parse_value, split

Result = tuple[Type, list[str]]  # the expression for each lane
_WITHOUT_EFFECT = ("lifetime", "prefetch", "assume", "experimental")
_POINTER = Type("ptr")
_POINTER_BYTES = 8  # at most
_VARIABLE = re.compile(r"\b[av]\d+(?:_\d+)?(?:_next)?\b")


class FunctionWriter:
    """`symbols` has the C name of each function and constant of the module."""

    def __init__(self, function: Function, symbols: dict[str, str]) -> None:
        self._function, self._symbols = function, symbols
        self._names = {each.text: f"a{i}" for i, each in enumerate(function.arguments)}
        self._labels = {block: f"block{i}" for i, block in enumerate(function.blocks)}
        self._declared: dict[str, str] = {}  # the C type of each variable
        self._memory: list[str] = []
        self._jumps: set[str] = set()
        self._block = ""
        self._phis: defaultdict[tuple[str, str], dict[str, str]] = defaultdict(dict)

    def signature(self) -> str:
        function = self._function
        arguments = [
            f"{C_TYPES[each.type.scalar] if function.is_internal else 'void *'} {lane}"
            for each in function.arguments
            for lane in self._lanes(each)
        ]
        if function.result.lanes > 1:
            raise UnknownIr(f"a vector as the result of {function.name}")
        result = f"KERNEL {C_TYPES[function.result.scalar]}" if function.is_internal else "int32_t"
        return f"{result} {self._symbols[function.name]}({', '.join(arguments) or 'void'})"

    def definition(self) -> str:
        for block, instructions in self._function.blocks.items():
            self._block = block
            for instruction in instructions:
                if instruction.operation == "phi":
                    self._note_phi(instruction)
        lines: list[str] = []
        for block, instructions in self._function.blocks.items():
            self._block = block
            lines.append(f"{self._labels[self._block]}:")
            lines += (f"    {line}" for each in instructions for line in self._statements(each))
        unused_labels = {f"{label}:" for label in self._labels.values() if label not in self._jumps}
        lines = _without_unread([line for line in lines if line not in unused_labels])
        used = set(_VARIABLE.findall("\n".join(lines)))
        arguments = (lane for each in self._function.arguments for lane in self._lanes(each))
        opening = [*self._memory, *self._declarations(used)]
        opening += (f"(void){lane};" for lane in arguments if lane not in used)
        return "\n".join([self.signature(), "{", *(f"    {x}" for x in opening), *lines, "}"])

    def _declarations(self, used: set[str]) -> Iterator[str]:
        by_type: defaultdict[str, list[str]] = defaultdict(list)
        for variable, c_type in self._declared.items():
            by_type[c_type] += [variable] * (variable in used)
        for c_type, variables in by_type.items():
            for first in range(0, len(variables), 10):
                yield f"{c_type} {', '.join(variables[first : first + 10])};"

    # Values

    def _lanes(self, value: Value) -> list[str]:
        kind, text = value
        if text.startswith("%"):
            name = self._names.setdefault(text, f"v{len(self._names)}")
            return [name] if kind.lanes == 1 else [f"{name}_{i}" for i in range(kind.lanes)]
        if text in self._symbols:
            return [f"(address)&{self._symbols[text]}"]
        if text.startswith("<"):
            return [self._read(part)[0] for part in split(text[1:-1])]
        if text.startswith("splat ("):
            return self._read(text.removeprefix("splat (")[:-1]) * kind.lanes
        if text.startswith("getelementptr ("):
            return [f"({self._address(split(text.removeprefix('getelementptr (')[:-1]))})"]
        return [c.constant(kind, text)] * kind.lanes

    def _read(self, typed: str) -> list[str]:
        return self._lanes(parse_value(typed))

    def _pair(self, first: str, second: str) -> tuple[Type, Iterator[tuple[str, str]]]:
        """Two operands of one type, which only the first states."""
        value = parse_value(first)
        lanes = self._lanes(value), self._lanes(Value(value.type, second))
        return value.type, zip(*lanes, strict=True)

    def _address(self, operands: list[str]) -> str:
        item, indices = parse_value(operands[0]).type, list(map(parse_value, operands[2:]))
        if len(indices) > 2 or any(index.type.lanes > 1 for index in indices):
            raise UnknownIr(f"getelementptr {', '.join(operands)}")
        offsets = [
            str(step * int(index.text))
            if index.text.lstrip("-").isdecimal()
            else f"{step} * (ptrdiff_t){c.signed(index.type, self._lanes(index)[0])}"
            for step, index in zip((item.size, item.size // item.lanes), indices, strict=False)
        ]
        return f"(address){self._read(operands[1])[0]} + ({' + '.join(offsets)})"

    # Instructions

    def _statements(self, instruction: Instruction) -> list[str]:
        operation, operands = instruction.operation, instruction.operands
        if operation in c.BINARY:
            kind, pairs = self._pair(*operands)
            outcome: Result | list[str] = kind, [c.binary(operation, kind, *x) for x in pairs]
        elif operation in c.CASTS:
            outcome = self._cast(operation, operands[0])
        elif write := _WRITERS.get(operation):
            outcome = write(self, instruction)
        else:
            raise UnknownIr(instruction.text)
        if isinstance(outcome, list):
            return outcome
        kind, expressions = outcome
        if not instruction.result:
            return [f"{expression};" for expression in expressions]
        variables = self._lanes(Value(kind, instruction.result))
        self._declared |= dict.fromkeys(variables, C_TYPES[kind.scalar])
        return [f"{name} = {value};" for name, value in zip(variables, expressions, strict=True)]

    def _cast(self, operation: str, operand: str) -> Result:
        given, _, wanted = operand.rpartition(" to ")
        value, target = parse_value(given), parse_value(wanted).type
        lanes = self._lanes(value)
        if operation == "bitcast" and value.type == Type("i1", target.bits) and target.lanes == 1:
            bits = " | ".join(f"(u32){lane} << {place}" for place, lane in enumerate(lanes))
            return target, [f"({C_TYPES[target.scalar]})({bits})"]
        if value.type.lanes != target.lanes:
            raise UnknownIr(f"{operation} {operand}")
        return target, [c.cast(operation, value.type, target, lane) for lane in lanes]

    def compare(self, instruction: Instruction) -> Result:
        predicate, _, first = instruction.operands[0].partition(" ")
        kind, pairs = self._pair(first, instruction.operands[1])
        if instruction.operation == "fcmp":
            return Type("i1", kind.lanes), [c.compare_floats(predicate, *pair) for pair in pairs]
        return Type("i1", kind.lanes), [c.compare_integers(predicate, kind, *x) for x in pairs]

    def unary(self, instruction: Instruction) -> Result:
        value, sign = parse_value(instruction.operands[0]), "-" * (instruction.operation == "fneg")
        return value.type, [sign + lane for lane in self._lanes(value)]

    def select(self, instruction: Instruction) -> Result:
        tests, chosen, other = map(self._read, instruction.operands)
        lanes = zip(tests * (len(chosen) // len(tests)), chosen, other, strict=True)
        return parse_value(instruction.operands[1]).type, ["{} ? {} : {}".format(*x) for x in lanes]

    def element_address(self, instruction: Instruction) -> Result:
        return _POINTER, [self._address(instruction.operands)]

    def allocate(self, instruction: Instruction) -> Result:
        (kind,) = (parse_value(operand).type for operand in instruction.operands)
        size, name = _POINTER_BYTES if kind == _POINTER else kind.size, f"m{len(self._memory)}"
        is_wide = kind.scalar in ("i64", "double", "ptr", "i8")
        word, count = ("u64", -(-size // 8)) if is_wide and size > 4 else ("u32", -(-size // 4))
        self._memory.append(f"{word} {name}[{count}];")
        return _POINTER, [f"(address){name}"]

    def _items(self, kind: Type, pointer: str) -> list[str]:
        if kind.scalar in ("i1", "ptr") and kind.lanes > 1:
            raise UnknownIr(f"a vector of {kind.scalar} in memory")
        start = self._read(pointer)[0]
        return [f"AT({C_TYPES[kind.scalar]}, {start}, {lane})" for lane in range(kind.lanes)]

    def load(self, instruction: Instruction) -> Result:
        kind = parse_value(instruction.operands[0]).type
        return kind, self._items(kind, instruction.operands[1])

    def store(self, instruction: Instruction) -> list[str]:
        value = parse_value(instruction.operands[0])
        items = self._items(value.type, instruction.operands[1])
        return [f"{item} = {lane};" for item, lane in zip(items, self._lanes(value), strict=True)]

    def extract(self, instruction: Instruction) -> Result:
        vector, place = map(parse_value, instruction.operands)
        return Type(vector.type.scalar), [self._lanes(vector)[_lane_number(place.text)]]

    def insert(self, instruction: Instruction) -> Result:
        vector, item, place = map(parse_value, instruction.operands)
        lanes = self._lanes(vector)
        lanes[_lane_number(place.text)] = self._lanes(item)[0]
        return vector.type, lanes

    def shuffle(self, instruction: Instruction) -> Result:
        first, second, mask = map(parse_value, instruction.operands)
        both = self._lanes(first) + self._lanes(second)
        places = [re.sub(r"\(u32\)|u$", "", place) for place in self._lanes(mask)]
        return Type(first.type.scalar, len(places)), [both[_lane_number(x)] for x in places]

    def call(self, instruction: Instruction) -> Result | list[str]:
        kind, rest = parse_value(instruction.operands[0])
        callee, _, arguments = rest.partition("(")
        name = callee.removeprefix("@").removeprefix("llvm.").partition(".")[0]
        if callee.startswith("@llvm.") and name in _WITHOUT_EFFECT:
            return []
        values = [self._read(argument) for argument in split(arguments[:-1])]
        if callee in self._symbols:
            lanes = [lane for value in values for lane in value]
            return kind, [f"{self._symbols[callee]}({', '.join(lanes)})"]
        if name in ("memset", "memcpy", "memmove"):
            (target,), (source,), (size,), _ = values
            return [f"{name}({target}, {source}, (size_t){size});"]
        by_lane = ([value[i % len(value)] for value in values] for i in range(kind.lanes))
        return kind, [c.intrinsic(name, kind, lane) for lane in by_lane]

    # Control flow

    def _note_phi(self, instruction: Instruction) -> None:
        kind, first = parse_value(instruction.operands[0])
        variables = [f"{x}_next" for x in self._lanes(Value(kind, instruction.result or ""))]
        self._declared |= dict.fromkeys(variables, C_TYPES[kind.scalar])
        for pair in [first, *instruction.operands[1:]]:
            value, source = split(pair[1:-1])
            lanes = self._lanes(Value(kind, value))
            if source not in self._labels:  # The first block has only a number.
                source = next(iter(self._labels))
            self._phis[source, self._block] |= zip(variables, lanes, strict=True)

    def phi(self, instruction: Instruction) -> Result:
        kind = parse_value(instruction.operands[0]).type
        return kind, [f"{lane}_next" for lane in self._lanes(Value(kind, instruction.result or ""))]

    def _jump(self, label: str, condition: str = "") -> list[str]:
        target = label.removeprefix("label ")
        self._jumps.add(self._labels[target])
        lines = [f"{name} = {value};" for name, value in self._phis[self._block, target].items()]
        lines.append(f"goto {self._labels[target]};")
        return [f"if ({condition}) {{", *(f"    {x}" for x in lines), "}"] if condition else lines

    def branch(self, instruction: Instruction) -> list[str]:
        *first, last = instruction.operands
        taken = self._jump(first[1], self._read(first[0])[0]) if first else []
        return taken + self._jump(last)

    def switch(self, instruction: Instruction) -> list[str]:
        value, default, *cases = instruction.operands
        lines = []
        for number, label in (split(case[1:-1]) for case in cases):
            lines += self._jump(label, f"{self._read(value)[0]} == {self._read(number)[0]}")
        return lines + self._jump(default)

    def leave(self, instruction: Instruction) -> list[str]:
        if self._function.result.scalar == "void":
            return ["return;"]
        value = self._read(instruction.operands[0])[0] if instruction.operands else "0"
        return [f"return {'' if self._function.is_internal else '(int32_t)'}{value};"]


_WRITERS: dict[str, Callable[[FunctionWriter, Instruction], Result | list[str]]] = {
    "icmp": FunctionWriter.compare,
    "fcmp": FunctionWriter.compare,
    "fneg": FunctionWriter.unary,
    "freeze": FunctionWriter.unary,
    "select": FunctionWriter.select,
    "getelementptr": FunctionWriter.element_address,
    "alloca": FunctionWriter.allocate,
    "load": FunctionWriter.load,
    "store": FunctionWriter.store,
    "extractelement": FunctionWriter.extract,
    "insertelement": FunctionWriter.insert,
    "shufflevector": FunctionWriter.shuffle,
    "call": FunctionWriter.call,
    "phi": FunctionWriter.phi,
    "br": FunctionWriter.branch,
    "switch": FunctionWriter.switch,
    "ret": FunctionWriter.leave,
    "unreachable": FunctionWriter.leave,
}


def _lane_number(text: str) -> int:
    if not text.isdecimal():
        raise UnknownIr(f"the lane {text}")
    return int(text)


def _without_unread(lines: list[str]) -> list[str]:
    """Drop the lanes that nothing reads, since a compiler would warn of each."""
    parts = [re.match(rf"\s*({_VARIABLE.pattern}) = (.*)", line) for line in lines]
    sources: defaultdict[str, list[str]] = defaultdict(list)
    waiting = []
    for line, assignment in zip(lines, parts, strict=True):
        if assignment and "kernel_" not in line:
            sources[assignment[1]] += _VARIABLE.findall(assignment[2])
        else:
            waiting += _VARIABLE.findall(assignment[2] if assignment else line)
    read: set[str] = set()
    while waiting:
        if (variable := waiting.pop()) not in read:
            read.add(variable)
            waiting += sources[variable]
    return [
        line if not assignment or assignment[1] in read else f"    {assignment[2]}"
        for line, assignment in zip(lines, parts, strict=True)
        if not assignment or assignment[1] in read or "kernel_" in line
    ]
