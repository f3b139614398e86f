"""Flags and printing that holter fit moments, holter fit wavelet and holter classify share."""

import argparse
import json
from pathlib import Path
from typing import Any

from holter.cli.options import add_json_option
from holter.outputs.atomic import refuse_to_overwrite
from holter.papers import cohort


def add_class_option(
    parser: argparse.ArgumentParser, name: str, what_is_used: str, *, required: bool = True
) -> None:
    parser.add_argument(
        f"--{name}",
        nargs="+",
        action="extend",
        required=required,
        metavar="PATH",
        help=f"WFDB records, or folders of them: {what_is_used}",
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--out", type=Path, metavar="FILE", help="write a model for holter classify"
    )
    add_json_option(parser)


def records_by_class(
    args: argparse.Namespace, classes: tuple[str, ...]
) -> dict[str, cohort.Records]:
    """Find the records that the class flags name. Refuse an --out that is one of their files."""
    paths = {name: getattr(args, name) for name in classes}
    records = {name: cohort.find_class_records(paths[name]) for name in classes if paths[name]}
    if args.out:
        every_record = [record for found in records.values() for record in found]
        refuse_to_overwrite(args.out, cohort.files_of(every_record))
    return records


def print_text(args: argparse.Namespace, text: str) -> None:
    """Print only without --json."""
    if not args.json:
        print(text, flush=True)


def print_json(args: argparse.Namespace, **fields: Any) -> None:
    """Print only with --json."""
    if args.json:
        print(json.dumps(fields, allow_nan=False), flush=True)
