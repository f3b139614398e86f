"""What the exported library costs on emulated chips. The counts are instructions, not cycles."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import resample_poly

from bench.figures import Figure, Target, single
from bench.workload import Workload
from firmware_sim.chip import ChipError, build_firmware, check_tools, fields_of, run_firmware
from holter import Monitor
from holter.export import export_library
from holter.formats.recording import Block

FS, BLOCK = 250, 25
PROGRAM = Path(__file__).with_name("measure.c")
TARGETS = {
    ("cortex-m4f", "blocks of 0.1 s"): Target(600, 200),
    ("cortex-m4f", "a sample at a time"): Target(1000, 400),
    ("cortex-m4f", "worst call"): Target(300, 100),
    ("cortex-m4f", "flash"): Target(128, 64),
    ("cortex-m4f", "RAM and stack"): Target(28, 12),
    ("cortex-m0plus", "blocks of 0.1 s"): Target(12_000, 4000),
}


def measure(target: str, library: Path, counts: Block, block: int) -> dict[str, int]:
    firmware = build_firmware(target, library, PROGRAM)
    fields = fields_of(run_firmware(target, firmware, np.append(block, counts))[-1])
    return {name: int(value) for name, value in fields.items() if name != "type"}


def chip(work: Workload) -> Iterator[Figure]:
    ratio = Fraction(FS / work.fs).limit_denominator(1000)
    signal = np.nan_to_num(work.lasting(work.sizes.chip_s))
    signal = resample_poly(signal - np.median(signal), ratio.numerator, ratio.denominator)
    counts = np.rint(signal * 2047 / (np.abs(signal).max() or 1))
    for target in ("cortex-m4f", "cortex-m0plus", "rv32imc"):
        try:
            check_tools(target)
        except ChipError as error:
            yield Figure(target, note=str(error))
            continue
        with TemporaryDirectory(prefix="holter-") as folder:
            flash = export_library(target, Monitor(FS), Path(folder))["flash"]
            blocks, singly = (measure(target, Path(folder), counts, size) for size in (BLOCK, 1))
        seconds = len(counts) / FS
        for name, value, unit in (
            ("blocks of 0.1 s", blocks["instructions"] / seconds / 1e3, "k instr/s"),
            ("a sample at a time", singly["instructions"] / seconds / 1e3, "k instr/s"),
            ("worst call", max(blocks["worst"], singly["worst"]) / 1e3, "k instr"),
            ("flash", flash / 1024, "KiB"),
            ("RAM and stack", (blocks["ram"] + blocks["stack"]) / 1024, "KiB"),
        ):
            yield single(f"{target}, {name}", value, unit, TARGETS.get((target, name)))
