"""The processors that the engine can be exported for."""

from typing import NamedTuple

SEVERAL_LEADS_STACK_BYTES = 1024  # With two leads or three, this is added to a target's bound.
SEVERAL_LEADS_CODE_BYTES = 14_000  # And this to the flash of plain C, which cannot be measured.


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


PLAIN_C = "c"

TARGETS = {
    # The user's compiler decides these sizes. They are those of GCC at -Os for a Cortex-M4F.
    PLAIN_C: Target(
        processors="any little-endian processor of 32 or 64 bits, as C99 source",
        triple="",
        cpu="",
        features="",
        compiler="cc",
        stack_bytes=2048,  # This covers a Cortex-M0+ and RV32 too.
        support_bytes=68_500,  # with the engine
    ),
    "cortex-m4f": Target(
        processors="Arm Cortex-M4F, M7 and M33, with the hard-float ABI",
        triple="thumbv7em-unknown-none-eabihf",
        cpu="cortex-m4",
        features="",
        compiler="arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
        stack_bytes=1792,
        support_bytes=6000,
    ),
    "cortex-m4f-softfp": Target(
        processors="Arm Cortex-M4F, M7 and M33, with the softfp ABI",
        triple="thumbv7em-unknown-none-eabi",
        cpu="cortex-m4",
        features="",
        compiler="arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=softfp -mfpu=fpv4-sp-d16",
        stack_bytes=1792,
        support_bytes=6000,
    ),
    "cortex-m0plus": Target(
        processors="Arm Cortex-M0+, and any other Cortex-M with the soft-float ABI",
        triple="thumbv6m-unknown-none-eabi",
        cpu="cortex-m0plus",
        features="",
        compiler="arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb",
        stack_bytes=3584,
        support_bytes=16_000,
    ),
    "rv32imc": Target(
        processors="32-bit RISC-V with the M and C extensions and the ilp32 ABI",
        triple="riscv32-unknown-none-elf",
        cpu="generic-rv32",
        features="+m,+c",
        compiler="riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 --specs=picolibc.specs",
        stack_bytes=3328,
        support_bytes=24_000,
    ),
    "host": Target(
        processors="the kind of computer that exported it",
        triple="",
        cpu="",
        features="",
        compiler="cc",
        stack_bytes=8192,
        support_bytes=4000,
    ),
}
