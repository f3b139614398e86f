"""The stand-ins for two chips' ROMs, run on those chips and compared with this computer."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal

from firmware_sim.chip import (
    ChipError,
    CompiledLibrary,
    check_tools,
    link_firmware,
    parse_output_line,
    run_firmware,
)

PROGRAM = Path(__file__).with_name("arithmetic.c")
DOUBLES = {"dadd", "dsub", "dmul", "ddiv", "dsqrt", "f2d"}
SINGLES = {"fadd", "fsub", "fmul", "fdiv", "fsqrt", "d2f"}
RANDOM_PAIRS = 1500  # of each of four sorts


def pattern(value, dtype):
    """The firmware takes a single from the upper half of a pattern."""
    size = np.dtype(dtype).itemsize
    return int(np.array(value, dtype).view(f"u{size}")) << (64 - 8 * size)


def calculate(target, pairs, folder):
    """For each operation, its results. Those in floating point are numbers, the others text."""
    try:
        check_tools(target)
    except ChipError as error:
        pytest.skip(str(error))
    no_library = CompiledLibrary(folder, [], "-Os -Werror")
    firmware = link_firmware(target, no_library, PROGRAM, folder / f"{target}.elf")
    parts = np.array(pairs, ">u8").view(">u2").ravel().astype(float)
    rows = [parse_output_line(line) for line in run_firmware(target, firmware, parts)[:-1]]
    assert len(rows) == len(pairs)
    results = {name: [row[name] for row in rows] for name in rows[0]}
    for name in DOUBLES | SINGLES:
        dtype = "<f8" if name in DOUBLES else "<f4"
        results[name] = np.frombuffer(bytes.fromhex("".join(results[name])), dtype)
    return results


def hard_pairs():
    edges = []
    for dtype in ("f4", "f8"):
        limits = np.finfo(dtype)
        values = [0, limits.smallest_subnormal, limits.tiny, limits.eps / 2, 0.5, 1, 1 + limits.eps]
        values += [limits.max, np.inf, np.nan]
        edges += product([pattern(sign * v, dtype) for v in values for sign in (1, -1)], repeat=2)
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 2**64, (2, RANDOM_PAIRS), dtype="u8")
    near = x ^ (y >> rng.integers(5, 64, RANDOM_PAIRS, dtype="u8")) ^ (y << 63)  # These cancel.
    places = rng.integers(0, 52, RANDOM_PAIRS, dtype="u8")  # Few digits give ties in rounding.
    ordinary = (rng.normal(size=RANDOM_PAIRS) * 2.0**places).view("u8")
    sorts = [(x, y), (x, near), (x >> places << places, near >> places << places), (ordinary, y)]
    return np.concatenate([np.array(edges, "u8"), *map(np.column_stack, sorts)])


def test_the_xtensas_routines_round_as_this_computer_does(tmp_path):
    pairs = hard_pairs()
    found, expected = (calculate(target, pairs, tmp_path) for target in ("xtensa", "host"))
    for name in DOUBLES | SINGLES:
        numbers = ~np.isnan(expected[name])
        assert_equal(np.signbit(found[name][numbers]), np.signbit(expected[name][numbers]), name)
    assert_equal(found, expected)


@pytest.mark.parametrize(("p", "dtype", "conversion"), [("f", "f4", "f2d"), ("d", "f8", "d2f")])
def test_the_rp2040_loses_nan_and_subnormals_but_compares_nan(tmp_path, p, dtype, conversion):
    tiny = np.finfo(dtype).tiny
    cases = [(9, 2), (np.nan, 2), (2, np.nan), (0, 0), (tiny, 0.5), (tiny / 2, tiny), (-1, 2)]
    pairs = [[pattern(value, dtype) for value in case] for case in cases]
    found = calculate("rp2040", pairs, tmp_path)
    inf = np.inf
    assert_equal(found[f"{p}add"], [11, inf, inf, 0, 0.5, tiny, 1])
    assert_equal(found[f"{p}sub"], [7, inf, -inf, 0, -0.5, -tiny, -3])
    assert_equal(found[f"{p}mul"], [18, inf, inf, 0, 0, 0, -2])
    assert_equal(abs(found[f"{p}div"]), [4.5, inf, 0, inf, 2 * tiny, 0, 0.5])
    assert_equal(found[f"{p}sqrt"][[0, 1, 5, 6]], [3, inf, 0, -inf])
    assert_equal(found[conversion][[0, 1, 5]], [9, inf, 0])
    assert found[f"{p}less"] == ["00", "00", "00", "00", "01", "01", "01"]
