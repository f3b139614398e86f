"""holter fit kurtosis: the screening bands for a population of your own."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from holter.cli import options
from holter.cli.status import BAD_INPUT, complain
from holter.engine import Monitor
from holter.engine.rhythm.kurtosis_bands import SHIPPED_BANDS
from holter.evaluation import find_records
from holter.formats import InputError
from holter.outputs.atomic import refuse_to_overwrite, replacing
from holter.outputs.terminal import print_message
from holter.papers import kurtosis

PROGRESS_EVERY_RECORDS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", metavar="DIR", help="annotated WFDB records, as for holter evaluate")
    add(
        "-o",
        "--out",
        "--output",
        dest="output",
        type=Path,
        default=Path("kurtosis.json"),
        metavar="FILE",
        help="default: %(default)s",
    )
    add(
        "--before",
        type=float,
        default=SHIPPED_BANDS.before,
        metavar="S",
        help="seconds before each R peak (default: %(default)s)",
    )
    add(
        "--after",
        type=float,
        default=SHIPPED_BANDS.after,
        metavar="S",
        help="seconds after each R peak (default: %(default)s)",
    )
    add(
        "--window",
        type=int,
        default=SHIPPED_BANDS.window,
        metavar="BEATS",
        help="5 to 20 (default: %(default)s)",
    )
    options.add_lead_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    found = {
        record: label for folder in args.folders for record, label in find_records(folder).items()
    }
    refuse_to_overwrite(args.output, {record.with_name("REFERENCE.csv") for record in found})
    with options.checking_options():  # This refuses bad settings before any record is read.
        Monitor(options.ANY_VALID_RATE, before=args.before, after=args.after, window=args.window)

    records = []
    for number, (record, label) in enumerate(found.items(), 1):
        try:
            records.append(
                kurtosis.measure_record(record, label, args.lead, args.before, args.after)
            )
        except (InputError, ValueError) as error:
            complain(f"{record.name} is left out: {error}")
        if number % PROGRESS_EVERY_RECORDS == 0:
            print_message(f"[{number}/{len(found)}] {record.name}")
    model = kurtosis.fit_model(records, args.before, args.after, args.window)
    if model is None:
        raise InputError(
            f"fewer than {kurtosis.FEWEST_AF_RECORDS} records hold {args.window} beats of AF in a "
            "row; add records with (AFIB rhythm labels"
        )
    with replacing(args.output) as scratch:
        scratch.write_text(model.to_json(), encoding="utf-8")

    spread_rows = list(kurtosis.spread_table(records))
    screen_rows = list(kurtosis.screen_table(records, model.window))
    if args.json:
        _print_json("spread", spread_rows)
        _print_json("screen", screen_rows)
        _print_json("model", [{"file": str(args.output), **asdict(model)}])
    else:
        _print_table("Spread of the records' medians", spread_rows, number_format=".3g")
        title = f"\nScreens, per window, in {kurtosis.RECORD_FOLDS} folds by record"
        _print_table(title, screen_rows, number_format=".1%")
    print_message(
        f"Fitted on {len(records)} records. Use it with: holter analyze INPUT --model {args.output}"
    )
    return 0 if len(records) == len(found) else BAD_INPUT


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _print_json(row_type: str, rows: list[dict[str, Any]]) -> None:
    for row in rows:
        fields = {name: None if _is_nan(value) else value for name, value in row.items()}
        print(json.dumps({"type": row_type, **fields}))


def _print_table(title: str, rows: list[dict[str, Any]], number_format: str) -> None:
    def cell(value: Any) -> str:
        if _is_nan(value):
            return "-"
        return format(value, number_format) if isinstance(value, float) else str(value)

    print(title)
    print("".join(f"{heading:>10}" for heading in rows[0]))
    for row in rows:
        print("".join(f"{cell(value):>10}" for value in row.values()))
