"""The exported folder: its manifests, its prefix, and the files that it may replace."""

import json
import re
import subprocess

import pytest

from holter import __version__
from holter.cli import main
from tests.export.plain_c import WARNINGS, export, needs

TWO_EXPORTS = """
#include "holter.h"
#include "Slow_ecg.h"
static holter_t first;
static Slow_ecg_t second;
int main(void)
{
    return !(HOLTER_FS == 250 && SLOW_ECG_FS == 128 && holter_self_test(&first) &&
             Slow_ecg_self_test(&second));
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.13)
project(two C)
add_subdirectory(first)
add_subdirectory(second)
add_executable(two main.c)
target_link_libraries(two holter Slow_ecg)
"""


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def refusal(folder, capsys, *flags):
    before = contents(folder)
    capsys.readouterr()
    assert main(["export", "--target", "c", "--fs", "250", "-o", str(folder), *flags]) == 2
    assert contents(folder) == before
    (line,) = capsys.readouterr().err.splitlines()
    return line


@needs("cmake", "make", "cc")
def test_two_exports_share_a_cmake_build(tmp_path):
    export(tmp_path / "first")
    second = contents(export(tmp_path / "second", "--prefix", "Slow_ecg", fs=128))
    assert not re.search(r"(?i)holter(_|\.[ch]\b)", str(second))
    (tmp_path / "main.c").write_text(TWO_EXPORTS)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    for command in ("cmake -Werror=dev -B build", "cmake --build build", "build/two"):
        subprocess.run(command.split(), cwd=tmp_path, check=True)


@needs("cc", "c++")
def test_two_compiled_exports_share_a_build_even_as_cpp(tmp_path):
    first = export(tmp_path / "first", target="host")
    second = export(tmp_path / "second", "--prefix", "Slow_ecg", fs=128, target="host")
    assert {*contents(first)} == {
        "README.md",
        "holter.h",
        "holter.c",
        "holter_data.c",
        "holter_engine.o",
    }
    (tmp_path / "main.c").write_text(TWO_EXPORTS)
    command = ["c++", *WARNINGS, "-I", first, "-I", second, *tmp_path.glob("*/*.o")]
    command += ["-x", "c++", *tmp_path.rglob("*.c"), "-o", tmp_path / "two"]
    subprocess.run(command, check=True)
    subprocess.run(tmp_path / "two", check=True)


@needs("cmake")
@pytest.mark.parametrize(
    ("commands", "setting"),
    [
        (["idf_component_register"], ""),
        (
            ["zephyr_library_named", "zephyr_library_sources", "zephyr_include_directories"],
            "set(ZEPHYR_CURRENT_MODULE_DIR module)",
        ),
    ],
)
def test_an_sdk_is_given_every_source_through_its_own_commands(tmp_path, commands, setting):
    """In a script, as in ESP-IDF's first pass, `project` and `add_library` are errors."""
    export(tmp_path)
    stubs = [f'function({name})\nmessage("${{ARGV}}")\nendfunction()' for name in commands]
    (tmp_path / "sdk.cmake").write_text("\n".join([*stubs, setting, "include(CMakeLists.txt)"]))
    ran = subprocess.run(["cmake", "-P", "sdk.cmake"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    sources = {f"src/{file.name}" for file in tmp_path.glob("src/*.c")}
    assert {"src", *sources} <= {*re.split(r"[;\n]", ran.stderr)}


def test_the_manifests_meet_the_arduino_specification_and_agree(tmp_path):
    export(tmp_path, "--prefix", "ecg")
    lines = (tmp_path / "library.properties").read_text().splitlines()
    fields = dict(line.split("=", 1) for line in lines if not line.startswith("#"))
    assert {*fields} >= {"name", "version", "author", "maintainer", "sentence", "paragraph", "url"}
    assert re.fullmatch(r"\d+\.\d+\.\d+(-[\w.]+)?", fields["version"])
    assert (tmp_path / "src" / fields["includes"]).is_file()
    (sketch,) = tmp_path.glob("examples/*/*.ino")
    assert sketch.stem == sketch.parent.name
    manifest = json.loads((tmp_path / "library.json").read_text())
    assert manifest["name"] == fields["name"] == "ecg"
    assert manifest["version"] == fields["version"] == __version__
    assert "\nname: ecg\n" in (tmp_path / "zephyr/module.yml").read_text()


def test_exporting_again_replaces_every_file_of_ours_and_no_other(tmp_path, capsys):
    folder = export(tmp_path / "again", fs=128)
    (folder / "src/mine.c").write_text("mine")
    fresh = contents(export(tmp_path / "fresh"))
    assert contents(export(folder)) == fresh | {"src/mine.c": b"mine"}
    assert "another prefix or layout" in refusal(folder, capsys, "--prefix", "ecg")
    assert "another prefix or layout" in refusal(folder, capsys, "--target", "host")
    for path, ours in fresh.items():
        (folder / path).write_text("mine")
        assert f"{folder / path} would be overwritten" in refusal(folder, capsys)
        (folder / path).write_bytes(ours)


def test_the_folder_of_an_earlier_version_is_replaced(tmp_path):
    fresh = contents(export(tmp_path, target="host"))
    (tmp_path / "holter.c").write_text(
        "/* Joins holter.h to the engine in holter_engine.o, which does all of the work. */\n"
    )
    assert contents(export(tmp_path, target="host")) == fresh


@pytest.mark.parametrize("prefix", ["", "2leads", "my-ecg", "../ecg", "ecg\n", "é", "math", "int8"])
def test_a_bad_prefix_is_refused(tmp_path, capsys, prefix):
    assert "ecg_" in refusal(tmp_path, capsys, "--prefix", prefix)
