"""The library as plain C, built by each compiler as Arduino does: with no flags of its own."""

from pathlib import Path

import pytest

from firmware_sim.chip import ChipError, compile_library
from tests.export.exact import (
    EXCERPTS,
    FS,
    check_excerpts,
    check_memory,
    check_self_test,
    export,
    one_lead_counts,
    skip_without_tools,
)

WARNINGS = "-Wall -Wextra -Werror"
CPU_INFO = Path("/proc/cpuinfo")
# With this, a compiler on x86 is free to fuse a multiplication with an addition.
FMA = " -mfma" if CPU_INFO.exists() and "fma" in CPU_INFO.read_text().split() else ""
# Each compiler is run at both levels. The three Arm chips share theirs.
BUILDS = [
    ("cortex-m4f", "-Os"),
    ("cortex-m4f-softfp", "-O2"),
    ("cortex-m0plus", "-O2"),
    ("rp2040", "-Os"),
    ("rv32imc", "-Os"),
    ("rv32imc", "-O2"),
    ("xtensa", "-Os"),
    ("xtensa", "-O2"),
    ("host", "-Os"),
    ("host", f"-O2{FMA}"),
    ("host", "-O0 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"),
    ("host-clang", "-Os"),
    ("host-clang", f"-O2{FMA}"),
]
BUILD_OF_STATED_SIZES = ("cortex-m4f", "-Os")
# These emulators are slow, so their second builds get only the self-test.
SELF_TEST_ONLY = {("rv32imc", "-O2"), ("xtensa", "-O2")}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    return folder, export("c", FS, folder)


@pytest.mark.parametrize(("target", "flags"), BUILDS)
def test_it_builds_without_warnings_and_gives_pythons_events_to_the_bit(
    data, exported, tmp_path, monkeypatch, target, flags
):
    skip_without_tools(target)
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")  # That check fails in many containers.
    folder, stated = exported
    library = compile_library(target, folder, tmp_path, f"{flags} {WARNINGS}")
    if (target, flags) not in SELF_TEST_ONLY:
        check_excerpts(data, target, library)
    check_self_test(target, library)
    if (target, flags) == BUILD_OF_STATED_SIZES:
        for excerpt in EXCERPTS[1:3]:
            check_memory(target, library, one_lead_counts(data, excerpt), stated)


@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
@pytest.mark.parametrize("target", ["cortex-m4f", "host", "host-clang"])
def test_fast_math_is_refused(exported, tmp_path, target, flag):
    skip_without_tools(target)
    with pytest.raises(ChipError, match="build it without -ffast-math"):
        compile_library(target, exported[0], tmp_path, f"{flag} -E")


def test_a_model_of_an_earlier_release_is_exported_unrounded(exported, tmp_path):
    skip_without_tools("host")
    model = Path(__file__).parents[1] / "engine/fused-version-2.json"
    stated = export("c", FS, tmp_path / "library", "--model", str(model))
    assert stated["FLASH"] > exported[1]["FLASH"] + 25_000
    check_self_test("host", compile_library("host", tmp_path / "library", tmp_path, "-O1"))
