"""Build the reference firmware, run it on an emulated chip, and show what the chip finds."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from firmware_sim import demo_patient
from holter.formats import InputError, open_recording
from holter.formats.joining import aligned, joined
from holter.formats.messages import options_as_flags
from holter.formats.recording import Block

from .chips import CHIPS
from .toolchain import ChipError, build_firmware, check_tools, run_firmware

ADC_FULL_SCALE = 8191  # the signal is scaled as for a signed 14-bit converter
FULL_SCALE_QUANTILE = 0.999  # of the distances from the median; larger ones are not clipped
MAX_SENT_COUNT = 1e8  # the firmware reads at most nine digits
OWN_FLAGS = {"--target", "--library", "--lead", "--fs"}


def _read_signal(args: argparse.Namespace) -> tuple[Block, float]:
    """The samples, with a column for each lead that is named, and their rate."""
    if args.record is None:
        patient = demo_patient()
        return np.concatenate(list(patient.blocks()))[:, None], patient.fs
    recording = open_recording(args.record, lead=args.lead, fs=args.fs, several=True)
    if recording.intervals:
        raise InputError(f"{args.record} has beat times only; the chip needs a signal")
    named = recording.lead_choice.named if recording.lead_choice else ()
    others = [aligned(recording, open_recording(args.record, lead=n, fs=args.fs)) for n in named]
    return joined(recording, others).signals(), recording.fs


def _to_counts(signal: Block) -> Block:
    """Centre one lead and scale it to whole numbers. NaN stays NaN."""
    known = signal[np.isfinite(signal)]
    median = np.median(known) if len(known) else 0.0
    amplitude = np.quantile(np.abs(known - median), FULL_SCALE_QUANTILE) if len(known) else 0.0
    counts = np.rint((signal - median) * ADC_FULL_SCALE / (amplitude or 1))
    return counts.clip(-MAX_SENT_COUNT, MAX_SENT_COUNT)


def _export_target(target: str, library: str | None) -> str:
    """The target of `holter export` that gives the chosen kind of library for a chip."""
    object_target = CHIPS[target].object_target
    if library == "object" and object_target is None:
        raise InputError(f"there is no object for {target}; use --library c")
    return "c" if library == "c" or object_target is None else object_target


def _run(args: argparse.Namespace) -> int:
    target = args.target
    export_target = _export_target(target, args.library)
    folder = Path("build/firmware", f"{target}-c" if export_target == "c" else target)
    signal, fs = _read_signal(args)
    check_tools(target)
    export = ["export", "--target", export_target, "--fs", str(fs), "-o", str(folder)]
    export += ["--leads", str(signal.shape[1])]
    if status := subprocess.run([sys.executable, "-m", "holter", *export]).returncode:
        return status
    firmware = build_firmware(target, folder)
    print(f"Running {firmware} on {len(signal) / fs:.0f} s of ECG. Besides beats, it says:\n")
    sys.stdout.flush()
    lines = run_firmware(target, firmware, np.apply_along_axis(_to_counts, 0, signal))
    (folder / "uart.txt").write_text("\n".join([*lines, ""]))
    print(*(line for line in lines if not line.startswith(("beat", "ectopic"))), sep="\n")
    print(f"\nEvery line is in {folder / 'uart.txt'}. Not a medical device.")
    return 0


def _note_foreign_flags(message: str) -> str:
    """The file readers may advise a flag, such as --rr, that this command does not have."""
    foreign = sorted(set(re.findall(r"(?<=[ (])--[a-z][a-z-]*", message)) - OWN_FLAGS)
    if not foreign:
        return message
    return f"{message} (holter analyze has {' and '.join(foreign)}, but this command does not)"


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m firmware_sim.chip", description=__doc__)
    parser.add_argument("record", nargs="?", help="a recording (default: the demo's patient)")
    parser.add_argument("--target", choices=CHIPS, default="cortex-m4f")
    parser.add_argument(
        "--library",
        choices=("object", "c"),
        help="the engine as an object, or as C (default: the object, if the chip has one)",
    )
    parser.add_argument("--lead", help="a name or a number from 0; or up to three, as II,V1")
    parser.add_argument("--fs", type=float, metavar="HZ", help="replaces the recording's own rate")
    args = parser.parse_args(argv)
    try:
        if args.record is None and (args.lead is not None or args.fs is not None):
            raise InputError("--lead and --fs are for a recording; name one, or leave them out")
        with options_as_flags():
            return _run(args)
    except InputError as error:
        print(f"firmware: {_note_foreign_flags(str(error))}", file=sys.stderr)
        return 2
    except (ChipError, OSError) as error:
        print(f"firmware: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    raise SystemExit(main())
