"""The translation of LLVM IR into C. What LLVM itself makes of the same IR is the reference."""

import ctypes
import itertools
import shutil
import subprocess
from importlib.resources import files

import llvmlite.binding as llvm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holter.engine.runtime import host
from holter.export.c_source import PREAMBLE, translate
from holter.export.llvm_ir import UnknownIr

DTYPES = {"i1": "u1", "i8": "u1", "i16": "u2", "i32": "u4", "i64": "u8"}
DTYPES |= {"float": "f4", "double": "f8"}
INTEGERS, FLOATS = ("i8", "i16", "i32", "i64"), ("float", "double")
RELATIONS = ("eq", "ne", "lt", "le", "gt", "ge")


def operations():
    """Each is the type of %a and %b, the type of %r, and the lines that make %r."""
    for kind in INTEGERS:
        for name in ("add", "sub", "mul", "and", "or", "xor"):
            yield kind, kind, f"%r = {name} {kind} %a, %b"
        for name in ("shl", "lshr", "ashr"):
            yield kind, kind, f"%n = and {kind} %b, 7\n  %r = {name} {kind} %a, %n"
        for name in ("sdiv", "srem", "udiv", "urem"):
            divisor = f"%m = and {kind} %b, 63\n  %n = sub {kind} -2, %m"
            yield kind, kind, f"{divisor}\n  %r = {name} {kind} %a, %n"
        for name in ("smin", "smax", "umin", "umax"):
            yield kind, kind, f"%r = call {kind} @llvm.{name}.{kind}({kind} %a, {kind} %b)"
        for name in ("eq", "ne", *map("".join, itertools.product("su", RELATIONS[2:]))):
            yield kind, "i1", f"%r = icmp {name} {kind} %a, %b"
        for name, target in itertools.product(("sitofp", "uitofp"), FLOATS):
            yield kind, target, f"%r = {name} {kind} %a to {target}"
    for narrow, wide in itertools.combinations(INTEGERS, 2):
        yield wide, narrow, f"%r = trunc {wide} %a to {narrow}"
        for name in ("sext", "zext"):
            yield narrow, wide, f"%r = {name} {narrow} %a to {wide}"
    yield "i32", "i64", "%n = trunc i32 %a to i1\n  %r = sext i1 %n to i64"
    for kind in FLOATS:
        for name in ("fadd", "fsub", "fmul", "fdiv"):
            yield kind, kind, f"%r = {name} {kind} %a, %b"
        for name in ("ord", "uno", *map("".join, itertools.product("ou", RELATIONS))):
            yield kind, "i1", f"%r = fcmp {name} {kind} %a, %b"
        yield kind, kind, f"%r = fmul {kind} %a, 0x3FB99999A0000000"
    yield "double", "float", "%r = fptrunc double %a to float"
    yield "float", "i32", "%r = bitcast float %a to i32"


OPERATIONS = list(operations())


def function(name, kind, result, lines):
    """It reads %a and %b from two words, and writes %r to the first."""
    stored = "%w = zext i1 %r to i8\n  store i8 %w" if result == "i1" else f"store {result} %r"
    return (
        f"define i32 @{name}(ptr %p) {{\n  %a = load {kind}, ptr %p\n"
        f"  %q = getelementptr i8, ptr %p, i32 8\n  %b = load {kind}, ptr %q\n"
        f"  {lines}\n  {stored}, ptr %p\n  ret i32 0\n}}\n"
    )


# The two phis swap their values, which goes wrong if one is set before the other is read.
FIBONACCI = """define i32 @fibonacci(ptr %p) {
entry:
  %n = load i64, ptr %p
  br label %loop
loop:
  %i = phi i64 [ 1, %entry ], [ %j, %loop ]
  %b = phi i64 [ 1, %entry ], [ %sum, %loop ]
  %a = phi i64 [ 0, %entry ], [ %b, %loop ]
  %sum = add i64 %a, %b
  %j = add i64 %i, 1
  %more = icmp sle i64 %i, %n
  br i1 %more, label %loop, label %done
done:
  store i64 %a, ptr %p
  ret i32 0
}
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The C library, and LLVM's engine."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    folder = tmp_path_factory.mktemp("translated")
    ir = FIBONACCI + "".join(function(f"op{i}", *each) for i, each in enumerate(OPERATIONS))
    for name, kind in itertools.product(("smin", "smax", "umin", "umax"), INTEGERS):
        ir += f"declare {kind} @llvm.{name}.{kind}({kind}, {kind})\n"
    preamble = (files("holter.export") / "sources" / PREAMBLE).read_text(encoding="utf-8")
    (folder / "all.c").write_text(preamble + translate(ir))
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "all.c", "-o", "all.so"], cwd=folder, check=True
    )
    machine = host.new_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(ir), machine)
    engine.finalize_object()
    return ctypes.CDLL(str(folder / "all.so")), engine


def call(code, words, result):
    memory = np.array(words, np.uint64)
    code(ctypes.c_void_p(memory.ctypes.data))
    return repr(memory.view(DTYPES[result])[0])  # so that NaN equals NaN, and 0 is not -0


EDGES = [0, 1, 0x7F, 0x80, 0x8000, 2**31, 2**63, 2**64 - 1, 0x7F800000, 0x7FF << 52]
WORDS = st.sampled_from(EDGES) | st.integers(0, 2**64 - 1)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(WORDS, WORDS)
def test_every_operation_gives_what_llvm_gives(compiled, first, second):
    library, engine = compiled
    for i, (_, result, lines) in enumerate(OPERATIONS):
        by_llvm = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(f"op{i}"))
        expected = call(by_llvm, [first, second], result)
        assert call(library[f"op{i}"], [first, second], result) == expected, lines


def test_the_phis_of_a_loop_change_together(compiled):
    assert call(compiled[0].fibonacci, [10], "i64") == repr(np.uint64(55))


@pytest.mark.parametrize(
    "kind, line",
    [
        ("float", "%r = frem float %a, %b"),
        ("float", "%r = fadd fast float %a, %b"),
        ("float", "%r = fmul contract float %a, %b"),
        ("float", "%r = call float @llvm.fmuladd.f32(float %a, float %a, float %b)"),
        ("float", "%r = call float @sinf(float %a)"),
        ("i32", "%r = load volatile i32, ptr %q"),
        ("i32", "%r = atomicrmw add ptr %q, i32 1 seq_cst"),
        ("i32", "%r = ptrtoint ptr %q to i32"),
        ("i32", "%r = add i32 %a, ptrtoint (ptr @elsewhere to i32)"),
        ("i128", "%r = add i128 %a, %b"),
        ("half", "%r = fadd half %a, %b"),
    ],
)
def test_ir_that_is_not_known_is_an_error(kind, line):
    with pytest.raises(UnknownIr, match="cannot be written as C"):
        translate(function("f", kind, kind, line))


def test_a_variable_outside_the_monitor_is_an_error():
    with pytest.raises(UnknownIr, match="@count"):
        translate("@count = internal global i32 0\n")
