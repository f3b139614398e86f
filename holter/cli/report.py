"""holter report: one recording as a page to read or print."""

import argparse
import sys
from pathlib import Path

from holter.cli import options
from holter.cli.inputs import (
    INPUT_HELP,
    add_edits_option,
    add_file_options,
    note_unused_edits,
    open_input,
)
from holter.cli.progress import progress_bar
from holter.outputs.atomic import check_writable, refuse_to_overwrite
from holter.outputs.event_log import describe
from holter.outputs.json_lines import JsonLines
from holter.outputs.report.page import REPORT_BEAT_COLUMNS
from holter.outputs.terminal import print_message
from holter.outputs.text import TextLog
from holter.result import analyze_to_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "-o", "--out", type=Path, metavar="FILE.html", help="the page to write (default: NAME.html)"
    )
    add_edits_option(parser)
    add_file_options(parser)
    options.add_detector_options(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    recording, monitor = open_input(args.input, args)
    target = args.out or Path(f"{Path(recording.name).name}.html")
    refuse_to_overwrite(target, (Path(args.input), *recording.files, *filter(None, [args.edits])))
    check_writable(target)
    options.print_notes(args.input, recording)
    if not args.edits:
        note_unused_edits(args.input, recording)
    with progress_bar() as advance:
        chosen = options.detector_options(args)
        result = analyze_to_result(
            args.input, recording, monitor, chosen, REPORT_BEAT_COLUMNS, advance, args.edits
        )
        result.report(target)
    if args.json:
        JsonLines(sys.stdout, args.input, recording.used, recording.fs).finish(result.summary)
    else:
        title = describe(args.input, recording)
        TextLog(sys.stdout, title, recording.used, beats=False).finish(result.summary)
    print_message(f"Wrote {target}")
    return 0
