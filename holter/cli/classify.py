"""holter classify: run a model from holter fit moments or holter fit wavelet."""

import argparse
from pathlib import Path

from holter.cli import inputs, options
from holter.cli.classifier_options import print_json, print_text
from holter.cli.status import print_notification
from holter.outputs.base import NOTICE
from holter.outputs.event_log import describe
from holter.outputs.terminal import printable
from holter.papers.classify import classify
from holter.papers.model_file import read_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=inputs.INPUT_HELP)
    parser.add_argument(
        "--model",
        dest="model_file",
        type=Path,
        required=True,
        metavar="FILE",
        help="written by holter fit moments or holter fit wavelet",
    )
    inputs.add_file_options(parser, one_lead=True)
    options.add_json_option(parser)
    # `open_input` reads the detector's flags. This command has none, so it sets their defaults.
    unused = argparse.ArgumentParser()
    options.add_detector_options(unused)
    parser.set_defaults(**vars(unused.parse_args([])))


def run(args: argparse.Namespace) -> int:
    model = read_model(args.model_file)
    recording, _ = inputs.open_input(args.input, args, most_leads=1)
    result = classify(recording, model, args.input, print_notification)
    options.print_notes(args.input, recording)
    print_text(args, printable(describe(args.input, recording)))
    print_text(args, f"Class: {result.class_name} ({result.evidence_text})\n{NOTICE}")
    fields = {"input": args.input, "model": model.format, "class": result.class_name}
    fields |= result.evidence_fields
    print_json(args, type="classification", **fields, version=1, notice=NOTICE)
    return 0
