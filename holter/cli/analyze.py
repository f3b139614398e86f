"""holter analyze: recordings at full speed."""

import argparse
from pathlib import Path

from holter.cli import options
from holter.cli.status import BAD_INPUT, INTERRUPTED, complain
from holter.cli.stream import run_stream, standard_output
from replay import InputError, open_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a WFDB record, as mitdb/202")
    options.add_input_options(parser)
    options.add_detector_options(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    status = 0
    done: set[tuple[Path, ...]] = set()
    for path in args.inputs:
        try:
            recording = open_recording(path, lead=args.lead, fs=args.fs)
            if recording.files in done:  # 202.* names one record three times
                continue
            monitor = options.make_monitor(recording.fs, args, path)
            options.tell_notes(path, recording)
            if done and not args.json:
                print()
            done.add(recording.files)
            output = standard_output(
                path, recording.lead, recording.fs, json=args.json, beats=False
            )
            if not run_stream(recording.blocks(), monitor, [output]):
                complain(f"interrupted: the summary of {path} covers only what was read")
                return INTERRUPTED
        except InputError as error:  # one bad file does not cost the rest of a batch
            complain(str(error))
            status = BAD_INPUT
    return status
