"""holter export: the engine as a C library."""

import argparse
from pathlib import Path

from holter.cli import options
from holter.engine import MOST_LEADS, Monitor
from holter.export import TARGETS, export_library
from holter.formats import InputError
from holter.outputs.terminal import print_message, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--target", required=True, choices=TARGETS, help="cortex-m4f also serves the M7 and M33")
    add("--fs", required=True, type=options.positive, metavar="HZ", help="the sampling rate")
    add(
        "--leads",
        type=int,
        choices=range(1, MOST_LEADS + 1),
        default=1,
        help="how many ECG leads it takes at once (default: 1)",
    )
    add("-o", "--out", required=True, type=Path, metavar="DIR", help="the folder to write to")
    options.add_detector_options(parser)


def run(args: argparse.Namespace) -> int:
    with options.checking_options():
        monitor = Monitor(args.fs, leads=args.leads, **options.detector_options(args))
    try:
        needs = export_library(args.target, monitor, args.out, print_message)
    except ValueError as error:
        raise InputError(str(error)) from error
    print(
        printable(f"Wrote the library to {args.out}; its README.md has the compiler's flags."),
        "It needs {ram:,} bytes of RAM, {stack:,} of stack and {flash:,} of flash.".format(**needs),
        sep="\n",
    )
    return 0
