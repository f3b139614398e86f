"""Builds firmware for a target of `holter export`, and runs it on an emulated board."""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

from holter.formats.recording import Block

SOURCES = Path(__file__).with_name("sources")
C_FLAGS = "-std=c99 -Wall -Wextra -Wpedantic -Wconversion"
_ARM_PACKAGES = "gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm"
_ARM_LINKER_FLAGS = "--specs=nano.specs -Wl,--defsym=flash_start=0,--defsym=ram_start=0x20000000"
# With -icount, an instruction takes one nanosecond of the board's own time. The multiplexer has a
# buffer, which makes the UART several times faster.
_QEMU_FLAGS = (
    "-display none -monitor none -chardev stdio,id=uart,mux=on -serial chardev:uart "
    "-no-reboot -icount shift=0 -kernel"
)


class ChipError(Exception):
    """A build or a run has failed. One line names the cause and the cure; any output follows."""


class Chip(NamedTuple):
    compiler: str  # the command, with its flags
    uart_source: str  # the file in SOURCES that implements board.h
    emulator: str  # the command, or empty if the firmware runs on this computer
    packages: str  # the Debian packages that hold the compiler and the emulator


CHIPS = {
    "cortex-m4f": Chip(
        "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 "
        + _ARM_LINKER_FLAGS,
        "uart_mps2.c",
        "qemu-system-arm -M mps2-an386",
        _ARM_PACKAGES,
    ),
    # QEMU has no M0+. The micro:bit's M0 has the same instructions, and is given more RAM here.
    "cortex-m0plus": Chip(
        f"arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb {_ARM_LINKER_FLAGS}",
        "uart_nrf51.c",
        "qemu-system-arm -M microbit -global nrf51-soc.sram-size=131072",
        _ARM_PACKAGES,
    ),
    "rv32imc": Chip(
        "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 --specs=picolibc.specs "
        "-Wl,--defsym=flash_start=0x80000000,--defsym=ram_start=0x80100000",
        "uart_16550.c",
        "qemu-system-riscv32 -M virt -bios none -cpu rv32,a=off,f=off,d=off",
        "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf qemu-system-misc",
    ),
    "host": Chip("cc", "uart_stdio.c", "", "gcc"),
}


def check_tools(target: str) -> None:
    """Raise ChipError if the target's compiler or emulator is not installed."""
    chip = CHIPS[target]
    for command in filter(None, (chip.compiler, chip.emulator)):
        tool = command.split()[0]
        if not shutil.which(tool):
            raise ChipError(f"{tool} is missing; on Debian or Ubuntu: apt install {chip.packages}")


def build_firmware(target: str, library: Path, program: Path = SOURCES / "main.c") -> Path:
    """Link a program with the library that `holter export` wrote, into the library's folder."""
    chip = CHIPS[target]
    firmware = library / f"{program.stem}.elf"
    command: list[str | Path] = [*f"{chip.compiler} {C_FLAGS} -Os".split(), "-o", firmware]
    command += ["-I", library, "-I", SOURCES]
    command += [program, SOURCES / "lines.c", SOURCES / chip.uart_source]
    if chip.emulator:
        command += ["-nostartfiles", "-T", SOURCES / "chip.ld", SOURCES / "start.c"]
    command += [library / name for name in ("holter.c", "holter_data.c", "holter_engine.o")]
    built = subprocess.run([*command, "-lm"], capture_output=True, text=True)
    if built.returncode:
        raise ChipError(f"the firmware does not build; it needs {chip.packages}\n{built.stderr}")
    return firmware


def run_firmware(target: str, firmware: Path, counts: Block) -> list[str]:
    """Send whole numbers or NaN, a column a lead, to the chip's UART. Return its lines."""
    words = np.where(np.isfinite(counts), np.nan_to_num(counts).astype(int).astype(str), "!")
    lines = words if words.ndim == 1 else [",".join(row) for row in words]
    emulator = CHIPS[target].emulator
    command = f"{emulator} {_QEMU_FLAGS}".split() if emulator else []
    command.append(str(firmware.resolve()))
    uart_input = "\n".join([*lines, ".\n"])  # the line "." ends the recording
    ran = subprocess.run(command, input=uart_input, capture_output=True, text=True)
    answer = ran.stdout.splitlines()
    if ran.returncode or not answer or not answer[-1].startswith("summary"):
        raise ChipError(f"the firmware stopped before its summary\n{ran.stderr}")
    return answer


def parse_output_line(line: str) -> dict[str, str]:
    """Parse a line of the firmware's output, such as "beat time=1.204 sample=301"."""
    kind, *pairs = line.split()
    return {"type": kind} | dict(pair.split("=") for pair in pairs)
