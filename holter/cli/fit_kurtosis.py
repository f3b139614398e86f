"""holter fit kurtosis: the screening bands for a population of your own."""

import argparse
import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from holter.cli import options
from holter.cli.status import BAD_INPUT, complain
from holter.engine import Monitor
from holter.engine.rhythm.kurtosis_bands import SHIPPED, KurtosisModel
from holter.evaluation import find_records
from holter.evaluation.counts import ratio
from holter.formats import InputError
from holter.outputs.atomic import refuse_to_overwrite, replacing
from holter.outputs.terminal import tell
from holter.papers import kurtosis

PAPER_WINDOWS = (5, 10, 20)
PROGRESS_EVERY = 100
HEADINGS = {
    "spread": ("group", "measure", "lowest", "median", "highest"),
    "screen": ("beats", "screen", "se", "sp", "accuracy"),
}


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
        default=SHIPPED.before,
        metavar="S",
        help="seconds before each R peak (default: %(default)s)",
    )
    add(
        "--after",
        type=float,
        default=SHIPPED.after,
        metavar="S",
        help="seconds after each R peak (default: %(default)s)",
    )
    add(
        "--window",
        type=int,
        default=SHIPPED.window,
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
    with options.starting_engine():
        Monitor(options.ANY_VALID_RATE, before=args.before, after=args.after, window=args.window)

    records = []
    for number, (record, label) in enumerate(found.items(), 1):
        try:
            records.append(
                kurtosis.measure_record(record, label, args.lead, args.before, args.after)
            )
        except (InputError, ValueError) as error:
            complain(f"{record.name} is left out: {error}")
        if number % PROGRESS_EVERY == 0:
            tell(f"[{number}/{len(found)}] {record.name}")
    model = kurtosis.fit_model(records, args.before, args.after, args.window)
    if model is None:
        raise InputError(
            f"fewer than {kurtosis.FEWEST_AF_RECORDS} records hold {args.window} beats of AF in a "
            "row; add records with (AFIB rhythm labels"
        )
    with replacing(args.output) as scratch:
        scratch.write_text(model.to_json(), encoding="utf-8")

    rows = _tables(records, model)
    if args.json:
        for row in (*rows, {"type": "model", "file": str(args.output), **asdict(model)}):
            print(json.dumps({name: None if v != v else v for name, v in row.items()}))
    else:
        _print_tables(rows)
    tell(
        f"Fitted on {len(records)} records. Use it with: holter analyze INPUT --model {args.output}"
    )
    return 0 if len(records) == len(found) else BAD_INPUT


def _tables(records: list[kurtosis.Measured], model: KurtosisModel) -> Iterator[dict[str, Any]]:
    def row(kind: str, *cells: Any) -> dict[str, Any]:
        return {"type": kind, **dict(zip(HEADINGS[kind], cells, strict=True))}

    for group, af in (("AF", True), ("not AF", False)):
        for measure, limits in zip(kurtosis.MEASURES, kurtosis.spread(records, af).T, strict=True):
            yield row("spread", group, measure, *limits.tolist())
    for window in sorted({*PAPER_WINDOWS, model.window}):
        for name, c in kurtosis.cross_validate(records, window).items():
            accuracy = ratio(c.tp + c.tn, c.tp + c.tn + c.fp + c.fn)
            yield row("screen", window, name, c.se, c.sp, accuracy)


def _print_tables(rows: Iterator[dict[str, Any]]) -> None:
    titles = {
        "spread": "Spread of the records' medians",
        "screen": f"\nScreens, per window, in {kurtosis.FOLDS} folds by record",
    }
    for row in rows:
        kind = row.pop("type")
        if title := titles.pop(kind, None):
            print(title, "".join(f"{name:>10}" for name in row), sep="\n")
        print("".join(f"{_cell(value, kind):>10}" for value in row.values()))


def _cell(value: Any, kind: str) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if math.isnan(value) else f"{value:.1%}" if kind == "screen" else f"{value:.3g}"
