"""The processors that the engine can be exported for."""

from typing import NamedTuple


class Target(NamedTuple):
    processors: str
    triple: str  # of four parts, or LLVM ignores the hard-float ABI; empty for this machine
    cpu: str
    features: str
    compiler: str  # with the flags that make code which can be linked with ours
    # Upper bounds, which the tests check: by painting the stack, and on a linked program.
    # The stack varies by a few hundred bytes with llvmlite's version.
    stack_bytes: int
    support_bytes: int  # the flash of the glue, and of the routines from libgcc and libm


TARGETS = {
    "cortex-m4f": Target(
        "Arm Cortex-M4F, M7 and M33, with the hard-float ABI",
        "thumbv7em-unknown-none-eabihf",
        "cortex-m4",
        "",
        "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
        4608,
        6000,
    ),
    "cortex-m0plus": Target(
        "Arm Cortex-M0+, and any other Cortex-M with the soft-float ABI",
        "thumbv6m-unknown-none-eabi",
        "cortex-m0plus",
        "",
        "arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb",
        5120,
        16_000,
    ),
    "rv32imc": Target(
        "32-bit RISC-V with the M and C extensions and the ilp32 ABI",
        "riscv32-unknown-none-elf",
        "generic-rv32",
        "+m,+c",
        "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 --specs=picolibc.specs",
        5120,
        24_000,
    ),
    "host": Target("the kind of computer that exported it", "", "", "", "cc", 8192, 4000),
}
