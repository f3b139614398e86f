"""What the exported library costs on emulated chips. The counts are instructions, not cycles."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import resample_poly

from bench.measurement import Measurement, Target, scalar
from bench.workload import Workload
from firmware_sim.chip import (
    ChipError,
    build_firmware,
    check_tools,
    parse_output_line,
    run_firmware,
)
from holter import Monitor
from holter.export import export_library
from holter.formats.recording import Block

CHIP_FS = 250  # Hz
BLOCK_SAMPLES = 25  # 0.1 s
FULL_SCALE_COUNTS = 2047  # of a 12-bit converter
PROGRAM = Path(__file__).with_name("measure.c")
# Each target is in the unit that `chip` gives for that measurement.
TARGETS = {
    ("cortex-m4f", "blocks of 0.1 s"): Target(600, 200),
    ("cortex-m4f", "a sample at a time"): Target(1000, 400),
    ("cortex-m4f", "worst call"): Target(300, 100),
    ("cortex-m4f", "flash"): Target(128, 64),
    ("cortex-m4f", "RAM and stack"): Target(28, 12),
    ("cortex-m0plus", "blocks of 0.1 s"): Target(12_000, 4000),
}


def measure(target: str, library: Path, counts: Block, block: int) -> dict[str, int]:
    """Run measure.c on an emulated chip, with `block` samples a call, and return its counts."""
    firmware = build_firmware(target, library, PROGRAM)
    fields = parse_output_line(run_firmware(target, firmware, np.append(block, counts))[-1])
    return {name: int(value) for name, value in fields.items() if name != "type"}


def chip(work: Workload) -> Iterator[Measurement]:
    ratio = Fraction(CHIP_FS / work.fs).limit_denominator(1000)
    signal = np.nan_to_num(work.signal_of_length(work.sizes.chip_s))
    signal = resample_poly(signal - np.median(signal), ratio.numerator, ratio.denominator)
    counts = np.rint(signal * FULL_SCALE_COUNTS / (np.abs(signal).max() or 1))
    for target in ("cortex-m4f", "cortex-m0plus", "rv32imc"):
        try:
            check_tools(target)
        except ChipError as error:
            yield Measurement(target, note=str(error))
            continue
        with TemporaryDirectory(prefix="holter-") as folder:
            flash = export_library(target, Monitor(CHIP_FS), Path(folder))["flash"]
            by_block = measure(target, Path(folder), counts, BLOCK_SAMPLES)
            by_sample = measure(target, Path(folder), counts, 1)
        seconds = len(counts) / CHIP_FS
        for name, value, unit in (
            ("blocks of 0.1 s", by_block["instructions"] / seconds / 1e3, "k instr/s"),
            ("a sample at a time", by_sample["instructions"] / seconds / 1e3, "k instr/s"),
            ("worst call", max(by_block["worst"], by_sample["worst"]) / 1e3, "k instr"),
            ("flash", flash / 1024, "KiB"),
            ("RAM and stack", (by_block["ram"] + by_block["stack"]) / 1024, "KiB"),
        ):
            yield scalar(f"{target}, {name}", value, unit, TARGETS.get((target, name)))
