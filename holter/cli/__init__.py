"""The command line.

A command is a module here with `add_arguments(parser)` and `run(args) -> int`, listed in
COMMANDS. It is imported only when chosen.
"""

import argparse
import errno
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from holter import __version__
from holter.cli.status import BAD_INPUT, INTERRUPTED, complain
from holter.outputs.terminal import redirect_to_null

COMMANDS = {
    "demo": "watch AF being caught in a simulated patient; needs no data",
    "analyze": "find the beats and rhythms in recordings, at full speed",
    "report": "write a Holter report of a recording, as one HTML page",
    "review": "see any moment of a recording in the browser, and correct the findings",
    "replay": "play a recording in real time, beat by beat",
    "monitor": "watch a serial ECG board or a Bluetooth strap, live",
    "ports": "list the serial ports, and the straps in range",
    "simulate": "be an ECG board on a virtual serial port",
    "export": "write the engine as a C library for a microcontroller",
    "evaluate": "score beats and rhythms against reference annotations",
    "fit": "fit one of the papers' methods on your own annotated records",
    "classify": "run a fitted moments or wavelet model on a recording",
    "fetch": "download a database from PhysioNet",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain(f"{message} (see {self.prog} --help)")
        raise SystemExit(BAD_INPUT)


def _build_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="holter",
        description="A Holter analyser: beats, ectopy, atrial fibrillation (AF), pauses and "
        "dangerous rhythms in one to three ECG leads. For research; not a medical device.",
        epilog="Start with: holter demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"holter {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=job, allow_abbrev=False)
        if argv and argv[0] == name:
            module = importlib.import_module(f"holter.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _run(argv: Sequence[str]) -> int:
    parser = _build_parser(argv)
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if "run" not in args:
        parser.print_help()
        return 0

    from holter.formats.messages import InputError, options_as_flags

    try:
        with options_as_flags():
            return args.run(args)
    except InputError as error:
        complain(str(error))
        return BAD_INPUT


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names outside a legacy code page
    try:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        # Windows reports a closed pipe as EINVAL.
        closed_pipe = isinstance(error, BrokenPipeError) or (
            os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
        )
        if error.errno is None:
            complain(str(error))
        elif not closed_pipe:
            complain(f"{error.filename or 'input or output failed'}: {error.strerror or error}")
        _drop_unwritable_output()
        return 0 if closed_pipe else BAD_INPUT
    return status


def run_process() -> NoReturn:
    """The `holter` command."""
    # Searching the libraries' objects for garbage, as they load and at exit, is a quarter of a run.
    gc.set_threshold(100_000)
    if sys.argv[1:2] != ["fit"]:
        # Only fitting has large matrices. Idle BLAS threads spin for 0.1 s of each core.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main()
    gc.freeze()
    raise SystemExit(status)


def _drop_unwritable_output() -> None:
    """Python flushes stdout again at exit, and would print the same error."""
    try:
        sys.stdout.flush()
    except OSError:
        redirect_to_null(sys.stdout)
