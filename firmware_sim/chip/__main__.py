"""Build the reference firmware, run it on an emulated chip, and show what the chip finds."""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np

from firmware_sim import demo_patient
from holter.formats import InputError, open_recording
from holter.formats.recording import Block

from .boards import CHIPS, ChipError, build_firmware, check_tools, run_firmware

FULL_SCALE = 8191  # of the converter that the signal is sent from


def _read_counts(record: str | None) -> tuple[Block, float]:
    source = demo_patient() if record is None else open_recording(record)
    if getattr(source, "intervals", False):
        raise InputError(f"{record} has beat times only; the chip needs a signal")
    signal = np.concatenate(list(source.blocks()))
    known = signal[np.isfinite(signal)]
    middle = np.median(known) if len(known) else 0.0
    swing = np.quantile(np.abs(known - middle), 0.999) if len(known) else 0.0
    return np.rint((signal - middle) * FULL_SCALE / (swing or 1)).clip(-1e8, 1e8), source.fs


def _run(target: str, record: str | None, folder: Path) -> int:
    check_tools(target)
    counts, fs = _read_counts(record)
    export = ["export", "--target", target, "--fs", str(fs), "-o", str(folder)]
    if status := subprocess.run([sys.executable, "-m", "holter", *export]).returncode:
        return status
    firmware = build_firmware(target, folder)
    print(f"Running {firmware} on {len(counts) / fs:.0f} s of ECG. Besides beats, it says:\n")
    sys.stdout.flush()
    lines = run_firmware(target, firmware, counts)
    (folder / "uart.txt").write_text("\n".join([*lines, ""]))
    print(*(line for line in lines if not line.startswith(("beat", "ectopic"))), sep="\n")
    print(f"\nEvery line is in {folder / 'uart.txt'}. Not a medical device.")
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m firmware_sim.chip", description=__doc__)
    parser.add_argument("record", nargs="?", help="a recording (default: the demo's patient)")
    parser.add_argument("--target", choices=CHIPS, default="cortex-m4f")
    args = parser.parse_args()
    try:
        return _run(args.target, args.record, Path("build/firmware", args.target))
    except (ChipError, InputError, OSError) as error:
        print(f"firmware: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    raise SystemExit(main())
