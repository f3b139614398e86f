"""The emulated chips: how each is compiled for, linked for and run."""

from typing import NamedTuple


class Chip(NamedTuple):
    compiler: str  # the command, with its flags
    linker_flags: str
    sources: tuple[str, ...]  # the file that implements board.h, and any stand-in for a ROM
    emulator: str  # the command, with {firmware} in it; empty if the firmware runs on this computer
    packages: str  # the Debian packages that hold the compiler and the emulator
    object_target: str | None  # the target of `holter export` whose object it can link, if any


def _memory(flash_start: int, ram_start: int) -> str:
    return f"-Wl,--defsym=flash_start={flash_start:#x},--defsym=ram_start={ram_start:#x}"


# With -icount, an instruction takes one nanosecond of the board's own time. The multiplexer has a
# buffer, which makes the UART several times faster.
_QEMU_FLAGS = (
    "-display none -monitor none -chardev stdio,id=uart,mux=on -serial chardev:uart "
    "-no-reboot -icount shift=0 -kernel {firmware}"
)
_M4F = Chip(
    compiler="arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    linker_flags=f"--specs=nano.specs {_memory(0, 0x2000_0000)}",
    sources=("uart_mps2.c",),
    emulator=f"qemu-system-arm -M mps2-an386 {_QEMU_FLAGS}",
    packages="gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm",
    object_target="cortex-m4f",
)
# QEMU has no M0+. The micro:bit's M0 has the same instructions, and is given more RAM here.
_M0PLUS = _M4F._replace(
    compiler="arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb",
    sources=("uart_nrf51.c",),
    emulator=f"qemu-system-arm -M microbit -global nrf51-soc.sram-size=131072 {_QEMU_FLAGS}",
    object_target="cortex-m0plus",
)
_RP2040_OPERATIONS = "add sub rsub mul div cmpeq cmplt cmple cmpge cmpgt"
_RP2040_ROUTINES = [
    *(f"__aeabi_{precision}{name}" for precision in "fd" for name in _RP2040_OPERATIONS.split()),
    *("__aeabi_f2d", "__aeabi_d2f", "sqrtf", "sqrt"),
]

CHIPS = {
    "cortex-m4f": _M4F,
    "cortex-m4f-softfp": _M4F._replace(
        compiler=_M4F.compiler.replace("abi=hard", "abi=softfp"), object_target="cortex-m4f-softfp"
    ),
    "cortex-m0plus": _M0PLUS,
    "rp2040": _M0PLUS._replace(
        linker_flags=_M0PLUS.linker_flags + "".join(f",--wrap={name}" for name in _RP2040_ROUTINES),
        sources=(*_M0PLUS.sources, "rom_rp2040.c"),
    ),
    "rv32imc": Chip(
        compiler="riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 --specs=picolibc.specs",
        linker_flags=_memory(0x8000_0000, 0x8010_0000),
        sources=("uart_16550.c",),
        emulator="qemu-system-riscv32 -M virt -bios none -cpu rv32,a=off,f=off,d=off "
        + _QEMU_FLAGS,
        packages="gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf qemu-system-misc",
        object_target="rv32imc",
    ),
    # This is the ESP8266's core. Debian has no compiler for the ESP32's, which extends it.
    "xtensa": Chip(
        compiler="xtensa-lx106-elf-gcc -mlongcalls -mtext-section-literals "
        "--specs=/usr/lib/xtensa-lx106-elf/picolibc.specs",
        linker_flags=f"-e start {_memory(0x6000_0000, 0x6010_0000)}",
        sources=("uart_simcall.c", "rom_lx106.c"),
        emulator="qemu-system-xtensa -M sim -cpu lx106 -display none -monitor none -serial none "
        "-semihosting -device loader,file={firmware},cpu-num=0",
        packages="gcc-xtensa-lx106 picolibc-xtensa-lx106-elf qemu-system-misc",
        object_target=None,
    ),
    "host": Chip("cc", "", ("uart_stdio.c",), "", "gcc", "host"),
    "host-clang": Chip("clang", "", ("uart_stdio.c",), "", "clang", "host"),
}
