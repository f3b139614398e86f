"""holter review: one recording in the browser, to be checked and corrected."""

import argparse
import ctypes
import gc
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from holter.cli import options
from holter.cli.browser import add_browser_options, open_page, take_port, wait_for_ctrl_c
from holter.cli.inputs import INPUT_HELP, add_file_options, open_input
from holter.cli.progress import progress_bar
from holter.engine import options_of
from holter.formats import InputError, Recording
from holter.outputs.report.page import REPORT_BEAT_COLUMNS
from holter.outputs.terminal import print_message, try_print_message
from holter.pipeline.analysis import analyze_recording, seekable
from holter.review.desk import Desk
from holter.review.edits_file import EditsFile, default_path
from holter.review.proposal import Proposal
from holter.review.traces import shared_by_threads

THREAD_TURN_S = 0.0005  # A request waits this long many times over. Python's default is 5 ms.
LARGE_ARRAY_BYTES = 2 << 20  # A column of one day's beats is smaller than this.
M_TRIM_THRESHOLD = -1  # from glibc's malloc.h
M_MMAP_THRESHOLD = -3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--edits",
        type=Path,
        metavar="FILE",
        help="where the edits are kept (default: NAME.edits.jsonl beside the input)",
    )
    add_browser_options(parser)
    add_file_options(parser)
    options.add_detector_options(parser)


def run(args: argparse.Namespace) -> int:
    with take_port(args) as listener:
        recording, monitor = open_input(args.input, args)
        path = _edits_path(args, recording)
        options.print_notes(args.input, recording)
        recording = shared_by_threads(seekable(recording))
        with progress_bar() as advance:
            result = analyze_recording(recording, monitor, REPORT_BEAT_COLUMNS, advance)
        _return_freed_arrays()
        proposal = Proposal(recording, result, options_of(monitor))
        desk = Desk(proposal, proposal.open_edits(path))
        gc.freeze()  # A collection that looked at all the libraries' objects would delay an edit.
        with open_page(desk, listener, args) as address, _quick_thread_switches():
            print(address, flush=True)
            print_message(f"Edits are saved in {path} as you make them. Ctrl-C stops.")
            threading.Thread(target=desk.prepare, daemon=True).start()
            wait_for_ctrl_c()
    if path.is_file():
        try_print_message(f"For the reviewed result, give analyze or report --edits {path}")
    return 0


def _return_freed_arrays() -> None:
    """glibc would keep the large arrays that each of the server's threads has freed."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, LARGE_ARRAY_BYTES)
        mallopt(M_TRIM_THRESHOLD, 2 * LARGE_ARRAY_BYTES)


@contextmanager
def _quick_thread_switches() -> Iterator[None]:
    """Keep the page quick while another thread clusters the beats."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(THREAD_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def _edits_path(args: argparse.Namespace, recording: Recording) -> Path:
    path: Path | None = args.edits or default_path(args.input, recording)
    if path is None:
        raise InputError("the edits cannot be kept beside a pipe; name a file with --edits")
    try:
        EditsFile.check_writable(path, recording.files)
    except InputError as error:
        raise InputError(f"{error}, with --edits") from error
    return path
