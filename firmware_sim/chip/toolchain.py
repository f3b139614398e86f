"""Builds firmware around a library of `holter export`, and runs it on an emulated board."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from holter.formats.recording import Block

from .chips import CHIPS

SOURCES = Path(__file__).with_name("sources")
# As on real boards, the linker leaves out each function and table that nothing uses.
SECTION_FLAGS = "-ffunction-sections -fdata-sections"
DROP_UNUSED_SECTIONS = "-Wl,-dead_strip" if sys.platform == "darwin" else "-Wl,--gc-sections"
FIRMWARE_FLAGS = "-std=c99 -Wall -Wextra -Wpedantic -Wconversion"


class ChipError(Exception):
    """A build or a run has failed. One line names the cause and the cure; any output follows."""


class CompiledLibrary(NamedTuple):
    headers: Path  # the folder of holter.h
    objects: list[Path]
    flags: str  # A program that is linked with the objects gets these too.


def check_tools(target: str) -> None:
    """Raise ChipError if the target's compiler or emulator is not installed."""
    chip = CHIPS[target]
    for command in filter(None, (chip.compiler, chip.emulator)):
        tool = command.split()[0]
        if not shutil.which(tool):
            raise ChipError(f"{tool} is missing; on Debian or Ubuntu: apt install {chip.packages}")


def compile_library(
    target: str, library: Path, output: Path, flags: str = "-Os"
) -> CompiledLibrary:
    """Compile either kind of exported library into the folder `output`.

    As in an Arduino build, no flag chooses the C standard or the floating-point rules.
    """
    sources = (library / "src" if (library / "src").is_dir() else library).resolve()
    output.mkdir(parents=True, exist_ok=True)
    objects = sorted(sources.glob("holter_engine.o"))
    for source in sorted(sources.glob("*.c")):
        objects.append(output / f"{source.stem}.o")
        _run_compiler(target, flags, "-c", source, "-o", objects[-1])
    return CompiledLibrary(sources, objects, flags)


def link_firmware(target: str, library: CompiledLibrary, program: Path, firmware: Path) -> Path:
    """Build a program with the board's files and a compiled library, and return `firmware`."""
    chip = CHIPS[target]
    arguments: list[str | Path] = ["-I", library.headers, "-I", SOURCES, "-o", firmware, program]
    arguments += [SOURCES / name for name in ("lines.c", *chip.sources)]
    if chip.emulator:
        arguments += ["-nostartfiles", "-T", SOURCES / "chip.ld", SOURCES / "start.c"]
    arguments += [*library.objects, "-lm"]
    arguments.append("-Wl,--gc-sections" if chip.emulator else DROP_UNUSED_SECTIONS)
    _run_compiler(target, f"{FIRMWARE_FLAGS} {library.flags} {chip.linker_flags}", *arguments)
    return firmware


def build_firmware(target: str, library: Path, program: Path = SOURCES / "main.c") -> Path:
    """Link a program with the library that `holter export` wrote, into the library's folder."""
    compiled = compile_library(target, library, library / "objects")
    return link_firmware(target, compiled, program, library / f"{program.stem}.elf")


def _run_compiler(target: str, flags: str, *arguments: str | Path) -> None:
    chip = CHIPS[target]
    command = [*f"{chip.compiler} {SECTION_FLAGS} {flags}".split(), *map(str, arguments)]
    built = subprocess.run(command, capture_output=True, text=True)
    if built.returncode:
        raise ChipError(f"the firmware does not build; it needs {chip.packages}\n{built.stderr}")


def run_firmware(target: str, firmware: Path, counts: Block) -> list[str]:
    """Send whole numbers or NaN, a column a lead, to the chip's UART. Return its lines."""
    words = np.where(np.isfinite(counts), np.nan_to_num(counts).astype(int).astype(str), "!")
    lines = words if words.ndim == 1 else [",".join(row) for row in words]
    template = CHIPS[target].emulator or "{firmware}"
    command = [word.format(firmware=firmware.resolve()) for word in template.split()]
    # A UART may drop a byte as it is opened, so the first is a space. The line "." is the end.
    uart_input = " " + "\n".join([*lines, ".\n"])
    ran = subprocess.run(command, input=uart_input, capture_output=True, text=True)
    answer = ran.stdout.splitlines()
    if ran.returncode or not answer or not answer[-1].startswith("summary"):
        raise ChipError(f"the firmware stopped before its summary\n{ran.stderr}")
    return answer


def parse_output_line(line: str) -> dict[str, str]:
    """Parse a line of the firmware's output, such as "beat time=1.204 sample=301"."""
    kind, *pairs = line.split()
    return {"type": kind} | dict(pair.split("=") for pair in pairs)
