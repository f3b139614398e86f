"""The C expression for one lane of each LLVM operation.

Integers are unsigned in C, so that they wrap as LLVM's do, and are cast where a sign matters.
No expression has undefined behaviour, even on the values that LLVM computes and then throws away.
"""

import math
import struct

from .llvm_ir import Type, UnknownIr

C_TYPES = {"i1": "u8", "i8": "u8", "i16": "u16", "i32": "u32", "i64": "u64"}
C_TYPES |= {"float": "f32", "double": "f64", "ptr": "address", "void": "void"}
_UNSIGNED = {"add": "+", "sub": "-", "mul": "*", "udiv": "/", "urem": "%"}
_UNSIGNED |= {"and": "&", "or": "|", "xor": "^"}
_SIGNED = {"sdiv": "/", "srem": "%"}
_SHIFTS = {"shl": "<<", "lshr": ">>", "ashr": ">>"}
_FLOATING = {"fadd": "+", "fsub": "-", "fmul": "*", "fdiv": "/"}
BINARY = {*_UNSIGNED, *_SIGNED, *_SHIFTS, *_FLOATING}
CASTS = {"trunc", "zext", "sext", "sitofp", "uitofp", "fptosi", "fpext", "fptrunc", "bitcast"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_OPPOSITES = {"eq": "ne", "ne": "eq", "lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}
_ZEROS = ("poison", "undef", "zeroinitializer", "null", "false")


def constant(kind: Type, text: str) -> str:
    if kind.scalar in ("float", "double") and text not in _ZEROS:
        return _floating_constant(kind, text)
    if text in _ZEROS or text == "true":
        return f"({C_TYPES[kind.scalar]}){int(text == 'true')}"
    if not text.removeprefix("-").isdecimal():
        raise UnknownIr(text)
    return f"{int(text) % (1 << kind.bits)}{'ull' if kind.bits == 64 else 'u'}"


def _floating_constant(kind: Type, text: str) -> str:
    """Hexadecimal constants are exact. The suffix L survives -fsingle-precision-constant."""
    try:
        if text.startswith("0x"):
            (value,) = struct.unpack(">d", int(text, 16).to_bytes(8))
        else:
            value = float(text)
    except ValueError:
        raise UnknownIr(text) from None
    if math.isfinite(value):
        mantissa, exponent = value.hex().split("p")
        digits = f"{mantissa.rstrip('0')}p{exponent}"
        return f"({digits}f)" if kind.bits == 32 else f"((f64){digits}L)"
    name = "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"
    return f"(({C_TYPES[kind.scalar]}){name})"


def signed(kind: Type, value: str) -> str:
    return f"(-(int32_t){value})" if kind.bits == 1 else f"(int{kind.bits}_t){value}"


def _fitted(kind: Type, expression: str) -> str:
    masked = f"({expression}) & 1" if kind.bits == 1 else expression
    return f"({C_TYPES[kind.scalar]})({masked})"


def binary(operation: str, kind: Type, left: str, right: str) -> str:
    if operation in _FLOATING:
        return f"{left} {_FLOATING[operation]} {right}"
    # C would promote a narrow type to int, which can overflow.
    wide = f"(u{max(kind.bits, 32)}){left}"
    if operation in _SHIFTS:
        shifted = signed(kind, left) if operation == "ashr" else wide
        return _fitted(kind, f"{shifted} {_SHIFTS[operation]} ({right} & {kind.bits - 1})")
    if operation in _SIGNED:
        return _fitted(kind, f"{signed(kind, left)} {_SIGNED[operation]} {signed(kind, right)}")
    return _fitted(kind, f"{wide} {_UNSIGNED[operation]} {right}")


def compare_integers(predicate: str, kind: Type, left: str, right: str) -> str:
    sign, relation = predicate[:-2], predicate[-2:]
    if relation not in _COMPARISONS or sign not in ("", "u", "s"):
        raise UnknownIr(f"icmp {predicate}")
    if sign == "s":
        left, right = signed(kind, left), signed(kind, right)
    return f"{left} {_COMPARISONS[relation]} {right}"


def compare_floats(predicate: str, left: str, right: str) -> str:
    """An ordered comparison ("o") is false with NaN, and an unordered one ("u") is true."""
    if predicate in ("ord", "uno"):
        values = dict.fromkeys(each for each in (left, right) if not each.startswith("((f64)0x"))
        tests = (f"{each} != {each}" for each in values if not each.startswith("(0x"))
        return f"{'!' * (predicate == 'ord')}({' || '.join(tests) or 0})"
    order, relation = predicate[0], predicate[1:]
    if relation not in _COMPARISONS or order not in "ou":
        raise UnknownIr(f"fcmp {predicate}")
    if order == "u":
        return f"!({compare_floats('o' + _OPPOSITES[relation], left, right)})"
    if relation == "ne":
        return f"{left} < {right} || {left} > {right}"
    return f"{left} {_COMPARISONS[relation]} {right}"


def cast(operation: str, source: Type, target: Type, value: str) -> str:
    if operation == "bitcast":
        if source.bits != target.bits or source.bits < 32:
            raise UnknownIr(f"bitcast {source.scalar} to {target.scalar}")
        return f"{C_TYPES[target.scalar]}_of_bits({value})"
    if operation in ("sext", "sitofp"):
        value = signed(source, value)
    elif operation == "fptosi":
        value = signed(target, value)
    return _fitted(target, value)


def intrinsic(name: str, kind: Type, values: list[str]) -> str:
    """`name` is that of the function without "llvm." and its types, as "smax"."""
    if name in ("smin", "smax", "umin", "umax"):
        test = compare_integers(name[0] + ("lt" if "min" in name else "gt"), kind, *values)
        return f"{test} ? {values[0]} : {values[1]}"
    if name == "abs":
        return f"{signed(kind, values[0])} < 0 ? {_fitted(kind, f'0 - {values[0]}')} : {values[0]}"
    if name in ("fabs", "sqrt", "sqrtf"):
        return f"{name[:4]}{'f' * (kind.bits == 32)}({values[0]})"
    raise UnknownIr(f"call of {name}")
