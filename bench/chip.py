"""What the exported library costs on emulated chips. The counts are instructions, not cycles."""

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
    build_firmware,
    check_tools,
    parse_output_line,
    run_firmware,
)
from holter import Monitor, read
from holter.export import export_library
from holter.formats.recording import Block

CHIP_TARGETS = ("cortex-m4f", "cortex-m0plus", "rv32imc")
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
    lines = run_firmware(target, firmware, np.insert(counts, 0, block, axis=0))
    fields = parse_output_line(lines[-1])
    return {name: int(value) for name, value in fields.items() if name != "type"}


def chip(work: Workload) -> Iterator[Measurement]:
    counts = _to_counts(work.signal_of_length(work.sizes.chip_s), work.fs)
    for target in CHIP_TARGETS:
        yield from _costs(target, target, counts)
    leads = np.column_stack([_to_counts(lead, work.fs) for lead in _first_leads(work).T])
    if leads.shape[1] > 1:
        for target in CHIP_TARGETS:
            yield from _costs(target, f"{target.removeprefix('cortex-')} 2-lead", leads)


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


def _costs(target: str, title: str, counts: Block) -> Iterator[Measurement]:
    try:
        check_tools(target)
    except ChipError as error:
        yield Measurement(title, note=str(error))
        return
    monitor = Monitor(CHIP_FS, leads=counts[0].size)
    with TemporaryDirectory(prefix="holter-") as folder:
        flash = export_library(target, monitor, Path(folder))["flash"]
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
        yield scalar(f"{title}, {name}", value, unit, TARGETS.get((title, name)))
