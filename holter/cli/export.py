"""holter export: the engine as a C library."""

import argparse
from pathlib import Path

from holter.cli import options
from holter.engine import MOST_LEADS, Monitor
from holter.export import TARGETS, export_library
from holter.export.names import DEFAULT_PREFIX
from holter.export.targets import PLAIN_C
from holter.formats import InputError
from holter.outputs.terminal import print_message, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--target",
        required=True,
        choices=TARGETS,
        help="c is source for any board, as an Arduino, PlatformIO and CMake library; "
        "the others are compiled already",
    )
    add("--fs", required=True, type=options.positive, metavar="HZ", help="the sampling rate")
    add(
        "--leads",
        type=int,
        choices=range(1, MOST_LEADS + 1),
        default=1,
        help="how many ECG leads it takes at once (default: 1)",
    )
    add(
        "--prefix",
        default=DEFAULT_PREFIX,
        metavar="NAME",
        help="begins every name, so that two exports can share a build (default: %(default)s)",
    )
    add("-o", "--out", required=True, type=Path, metavar="DIR", help="the folder to write to")
    options.add_detector_options(parser)


def run(args: argparse.Namespace) -> int:
    with options.checking_options():
        monitor = Monitor(args.fs, leads=args.leads, **options.detector_options(args))
    try:
        needs = export_library(args.target, monitor, args.out, print_message, args.prefix)
    except ValueError as error:
        raise InputError(str(error)) from error
    where = "On a Cortex-M4F it" if args.target == PLAIN_C else "It"
    sizes = "{ram:,} bytes of RAM, {stack:,} of stack and about {flash:,} of flash".format(**needs)
    print(
        printable(f"Wrote the library to {args.out}; its README.md says how to build with it."),
        f"{where} needs {sizes}.",
        sep="\n",
    )
    return 0
