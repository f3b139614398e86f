"""What the commands of the two fitted classifiers share."""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from holter.cli.options import add_json_option
from holter.outputs.atomic import refuse_to_overwrite


def add_class_option(parser: argparse.ArgumentParser, name: str, holds: str, needed: bool) -> None:
    parser.add_argument(
        f"--{name}",
        nargs="+",
        action="extend",
        required=needed,
        metavar="PATH",
        help=f"WFDB records, or folders of them: {holds}",
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--out", type=Path, metavar="FILE", help="write a model for holter classify"
    )
    add_json_option(parser)


def protect_inputs(target: Path | None, records: Iterable[Path]) -> None:
    if target:
        records = list(records)
        names = {record.name for record in records} | {"REFERENCE", "RECORDS"}
        folders = {record.parent for record in records}
        files = (file for folder in folders for file in folder.iterdir() if file.stem in names)
        refuse_to_overwrite(target, files)


def say(args: argparse.Namespace, line: str, **fields: Any) -> None:
    """Print a result as its line of text, or with --json as its fields, if it has any."""
    if not args.json:
        print(line, flush=True)
    elif fields:
        print(json.dumps(fields, allow_nan=False), flush=True)
