"""holter analyze: recordings at full speed."""

import argparse
import sys
from contextlib import closing, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TextIO, cast

from holter.cli import options
from holter.cli.inputs import (
    INPUT_HELP,
    add_edits_option,
    add_file_options,
    note_unused_edits,
    open_input,
)
from holter.cli.progress import progress_bar
from holter.cli.status import BAD_INPUT, INTERRUPTED, complain
from holter.formats import InputError, Recording
from holter.formats.folders import find_recordings
from holter.outputs import batch as batch_table
from holter.outputs.atomic import refuse_to_overwrite
from holter.outputs.event_log import describe, event_log
from holter.outputs.terminal import BrokenPipeTolerantStream, print_message
from holter.pipeline.batch import Batch, CutShort, run_batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help=f"{INPUT_HELP}; or a folder of them"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="save CSV, JSON and WFDB annotations here, and the trace found in a picture",
    )
    add_edits_option(parser)
    add_file_options(parser)
    options.add_detector_options(parser)
    options.add_jobs_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    args.inputs = [each for path in args.inputs for each in find_recordings(path, print_message)]
    if not args.out:
        return _run(args)
    out, err = (
        cast(TextIO, BrokenPipeTolerantStream(stream)) for stream in (sys.stdout, sys.stderr)
    )
    with redirect_stdout(out), redirect_stderr(err):  # A closed pipe must not stop the saving.
        status = _run(args)
        out.flush()
    return status


def _run(args: argparse.Namespace) -> int:
    if args.edits:
        return _run_with_edits(args)
    try:
        outcomes = _analyze_inputs(args)
    except CutShort as path:
        complain(f"interrupted: the summary of {path} covers only what was read")
        return INTERRUPTED
    except KeyboardInterrupt:
        complain("interrupted: inputs without a summary were not finished")
        return INTERRUPTED
    if len(outcomes) > 1:
        if not args.json:
            print("", *batch_table.table_lines(outcomes), sep="\n")
        if args.out:
            refuse_to_overwrite(args.out / batch_table.FILE_NAME, map(Path, args.inputs))
            batch_table.save_table(outcomes, args.out)
    return BAD_INPUT if any(isinstance(outcome, str) for _, outcome, _ in outcomes) else 0


def _run_with_edits(args: argparse.Namespace) -> int:
    """Edits need the whole result, so the log is written only when that is there."""
    from holter.outputs.result_events import write_result
    from holter.result import analyze_to_result

    path, *others = args.inputs
    if others:
        raise InputError("an edits file is for one recording; give --edits with one input")
    recording, monitor = open_input(path, args)
    options.print_notes(path, recording)
    with progress_bar() as advance:
        chosen = options.detector_options(args)
        result = analyze_to_result(path, recording, monitor, chosen, None, advance, args.edits)
    if args.out:
        result.save(args.out)
    about = path, recording.used, recording.fs
    title = describe(path, recording)
    log = event_log(sys.stdout, *about, json=args.json, beats=False, title=title)
    write_result(log, result, recording)
    return 0


def _analyze_inputs(args: argparse.Namespace) -> list[batch_table.Outcome]:
    """Each input's summary or error. One bad file does not stop the rest of a batch."""
    opener, chosen = partial(open_input, args=args), options.detector_options(args)
    batch = Batch(opener, _print_notes, chosen, args.json, args.out, args.inputs)
    outcomes = []
    with (
        progress_bar(len(args.inputs)) as advance,
        closing(run_batch(batch, args.inputs, args.jobs, advance)) as finished,
    ):
        for outcome in finished:
            _, summary_or_error, _ = outcome
            if isinstance(summary_or_error, str):
                complain(summary_or_error)
            outcomes.append(outcome)
    return outcomes


def _print_notes(path: str, recording: Recording) -> None:
    options.print_notes(path, recording)
    note_unused_edits(path, recording)
