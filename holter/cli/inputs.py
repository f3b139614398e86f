"""From a command's flags to a recording and a monitor that suits it."""

import argparse
from pathlib import Path

from holter.cli import options
from holter.devices import PROTOCOLS
from holter.devices.capture import open_capture
from holter.engine import BaseMonitor
from holter.engine.options import LOWEST_FS
from replay import InputError, Recording, open_recording

INPUT_HELP = "a WFDB record (as mitdb/202), EDF, BDF, ISHNE, text or CSV file; - for standard input"


def add_file_options(parser: argparse.ArgumentParser) -> None:
    options.add_input_options(parser)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--rr", action="store_true", help="the input is RR intervals, or use its beat annotations"
    )
    kind.add_argument(
        "--protocol", choices=("auto", *PROTOCOLS), help="the input is a raw serial capture"
    )


def open_input(path: str, args: argparse.Namespace) -> tuple[Recording, BaseMonitor]:
    if args.protocol:
        recording = open_capture(Path(path), args.protocol, args.lead, args.fs)
    else:
        recording = open_recording(path, lead=args.lead, fs=args.fs, rr=args.rr)
    if recording.fs < LOWEST_FS and not args.fs:
        raise InputError(
            f"{path}: no ECG can be read from it: it has {recording.fs:.3g} samples a second, and "
            f"heartbeats need {LOWEST_FS:g} or more; record faster, or give --fs if that is wrong"
        )
    return recording, options.make_monitor(
        None if recording.intervals else recording.fs, args, path
    )


def describe(path: str, recording: Recording) -> str:
    """A title that says what was read."""
    if recording.intervals:
        return f"{path}: beat times only, judged by rhythm alone"
    return f"{path}: lead {recording.lead}, {recording.fs:g} Hz"
