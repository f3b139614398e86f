"""holter review: one recording in the browser, to be checked and corrected."""

import argparse
import threading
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
        proposal = Proposal(recording, result, options_of(monitor))
        desk = Desk(proposal, proposal.open_edits(path))
        with open_page(desk, listener, args) as address:
            print(address, flush=True)
            print_message(f"Edits are saved in {path} as you make them. Ctrl-C stops.")
            threading.Thread(target=desk.prepare, daemon=True).start()
            wait_for_ctrl_c()
    if path.is_file():
        try_print_message(f"For the reviewed result, give analyze or report --edits {path}")
    return 0


def _edits_path(args: argparse.Namespace, recording: Recording) -> Path:
    path: Path | None = args.edits or default_path(args.input, recording)
    if path is None:
        raise InputError("the edits cannot be kept beside a pipe; name a file with --edits")
    try:
        EditsFile.check_writable(path, recording.files)
    except InputError as error:
        raise InputError(f"{error}, with --edits") from error
    return path
