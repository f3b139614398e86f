"""What the exported library costs on emulated chips. The counts are instructions, not cycles."""

import subprocess
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import resample_poly

from bench.measurement import Measurement, Target, scalar
from bench.workload import Workload
from firmware_sim import demo_patient
from firmware_sim.chip import (
    ChipError,
    CompiledLibrary,
    check_tools,
    compile_library,
    link_firmware,
    parse_output_line,
    run_firmware,
)
from holter import Monitor, read
from holter.export import export_library
from holter.formats.recording import Block

CHIP_NAMES = {"cortex-m4f": "M4F", "cortex-m0plus": "M0+", "rv32imc": "RV32"}
CHIP_FS = 250  # Hz
BLOCK_SAMPLES = 25  # 0.1 s
FULL_SCALE_COUNTS = 2047  # of a 12-bit converter
MEASURING_PROGRAM = Path(__file__).with_name("measure.c")
LEAST_PROGRAM = Path(__file__).with_name("flash.c")
# Each target is in the unit that `chip` gives for that measurement.
TARGETS = {
    ("M4F", "blocks of 0.1 s"): Target(300, 150),
    ("M4F", "a sample at a time"): Target(1000, 400),
    ("M4F", "worst call"): Target(200, 80),
    ("M4F", "flash"): Target(96, 64),
    ("M4F", "stack, stated"): Target(2048, 768),
    ("M4F", "RAM and stack"): Target(24, 16),
    ("M0+", "blocks of 0.1 s"): Target(12_000, 4000),
}


def measure(target: str, library: CompiledLibrary, counts: Block, block: int) -> dict[str, int]:
    """Run measure.c on an emulated chip, with `block` samples a call, and return its counts."""
    with TemporaryDirectory(prefix="holter-") as folder:
        firmware = link_firmware(target, library, MEASURING_PROGRAM, Path(folder, "measure.elf"))
        lines = run_firmware(target, firmware, np.insert(counts, 0, block, axis=0))
    fields = parse_output_line(lines[-1])
    return {name: int(value) for name, value in fields.items() if name != "type"}


def section_sizes(file: Path) -> list[int]:
    """The bytes of text, data and bss."""
    return [int(size) for size in subprocess.check_output(["size", file]).split()[6:9]]


def flash_bytes(target: str, library: CompiledLibrary) -> int:
    """How much the library adds to an empty program, with the routines from libgcc and libm."""
    sizes = []
    with TemporaryDirectory(prefix="holter-") as folder:
        for variant in (library, library._replace(flags=f"{library.flags} -DEMPTY")):
            firmware = link_firmware(target, variant, LEAST_PROGRAM, Path(folder, "flash.elf"))
            text, data, _ = section_sizes(firmware)
            sizes.append(text + data)
    return sizes[0] - sizes[1]


def chip(work: Workload) -> Iterator[Measurement]:
    """The C library on each chip, built at -Os, and the object for the Cortex-M4F."""
    counts = _to_counts(work.signal_of_length(work.sizes.chip_s), work.fs)
    for target, name in CHIP_NAMES.items():
        yield from _costs(target, "c", name, counts)
    yield from _costs("cortex-m4f", "cortex-m4f", "M4F object", counts)
    leads = np.column_stack([_to_counts(lead, work.fs) for lead in _first_leads(work).T])
    if leads.shape[1] > 1:
        for target, name in CHIP_NAMES.items():
            yield from _costs(target, "c", f"{name} 2-lead", leads)


def _first_leads(work: Workload) -> Block:
    """The first two leads, or the only one."""
    if work.record is None:
        blocks = demo_patient(work.fs).lead_blocks()
    else:
        blocks = read(work.record).lead_blocks(0, work.sizes.chip_s)
    return np.concatenate(list(blocks))[: round(work.sizes.chip_s * work.fs), :2]


def _to_counts(signal: Block, fs: float) -> Block:
    ratio = Fraction(CHIP_FS / fs).limit_denominator(1000)
    signal = np.nan_to_num(signal)
    signal = resample_poly(signal - np.median(signal), ratio.numerator, ratio.denominator)
    counts: Block = np.rint(signal * FULL_SCALE_COUNTS / (np.abs(signal).max() or 1))
    return counts


def _costs(target: str, export_target: str, title: str, counts: Block) -> Iterator[Measurement]:
    try:
        check_tools(target)
    except ChipError as error:
        yield Measurement(title, note=str(error))
        return
    monitor = Monitor(CHIP_FS, leads=counts[0].size)
    with TemporaryDirectory(prefix="holter-") as folder:
        stated = export_library(export_target, monitor, Path(folder))
        library = compile_library(target, Path(folder), Path(folder, "objects"))
        flash = flash_bytes(target, library)
        by_block = measure(target, library, counts, BLOCK_SAMPLES)
        by_sample = measure(target, library, counts, 1)
    stack = max(by_block["stack"], by_sample["stack"])
    seconds = len(counts) / CHIP_FS
    for name, value, unit in (
        ("blocks of 0.1 s", by_block["instructions"] / seconds / 1e3, "k instr/s"),
        ("a sample at a time", by_sample["instructions"] / seconds / 1e3, "k instr/s"),
        ("worst call", max(by_block["worst"], by_sample["worst"]) / 1e3, "k instr"),
        ("flash", flash / 1024, "KiB"),
        ("stack, stated", stated["stack"], "B"),
        ("stack, measured", stack, "B"),
        ("RAM and stack", (by_block["ram"] + stack) / 1024, "KiB"),
    ):
        yield scalar(f"{title}, {name}", value, unit, TARGETS.get((title, name)))
