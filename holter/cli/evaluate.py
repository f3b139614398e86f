"""holter evaluate: score beats and rhythms against reference annotations."""

import argparse
import json
import sys
from collections.abc import Collection, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from holter.cli.options import (
    ANY_VALID_RATE,
    add_detector_options,
    add_jobs_option,
    add_json_option,
    add_lead_option,
    detector_options,
    make_monitor,
    print_flag_notes,
)
from holter.cli.progress import with_progress_bar
from holter.cli.status import BAD_INPUT, complain
from holter.engine import IntervalMonitor
from holter.evaluation import RecordResult, find_records, total
from holter.evaluation.figures import score_dict, summary_lines, table_row
from holter.evaluation.records import score_found
from holter.evaluation.saved import score_saved
from holter.formats import InputError
from holter.outputs.terminal import print_message, printable
from holter.pipeline.jobs import map_in_order, sigterm_as_ctrl_c


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        metavar="DIR",
        help="a folder of annotated WFDB records, or one record; several give one total",
    )
    parser.add_argument(
        "--rr", action="store_true", help="use the reference beat times even if there is a signal"
    )
    parser.add_argument(
        "--annotations",
        type=Path,
        metavar="DIR",
        help="score the files that analyze --out saved there, rather than run the detector",
    )
    parser.add_argument(
        "--cold-start",
        action="store_true",
        help="analyse each whole minute alone, and count those in which VT or VF is found",
    )
    add_lead_option(parser)
    add_detector_options(parser)
    add_jobs_option(parser)
    add_json_option(parser)


def _check_options(args: argparse.Namespace) -> None:
    """Refuse a bad option once, rather than once for every record."""
    if args.rr:
        make_monitor(None, args)
    make_monitor(ANY_VALID_RATE, args)


def _find_all(folders: Iterable[str]) -> dict[Path, str | None]:
    """A record that is named twice, as by its folder and by itself, counts once."""
    found = (item for folder in folders for item in find_records(folder).items())
    return dict({record.resolve(): (record, label) for record, label in found}.values())


def _print_row(name: str, width: int, cells: Iterable[str]) -> None:
    print(f"{printable(name):<{width}}" + "".join(f"{cell:>9}" for cell in cells), flush=True)


def _print_json(**fields: Any) -> None:
    print(json.dumps(fields, allow_nan=False), flush=True)


def run(args: argparse.Namespace) -> int:
    if args.cold_start and (args.rr or args.annotations):
        other = "--rr" if args.rr else "--annotations"
        raise InputError(f"--cold-start analyses the signal itself; leave out {other}")
    records = _find_all(args.folders)
    if args.annotations:
        print_flag_notes(args)
        return _report(records, (score_saved(path, args.annotations) for path in records), args)
    _check_options(args)
    jobs = min(args.jobs, len(records))
    if jobs > 1:
        IntervalMonitor()  # Beat times need it. Compile it once here, not in every worker.
    score = partial(
        score_found,
        rr=args.rr,
        cold_start=args.cold_start,
        lead=args.lead,
        **detector_options(args),
    )
    with sigterm_as_ctrl_c(), closing(map_in_order(score, records.items(), jobs)) as results:
        return _report(records, results, args)


def _report(
    records: Collection[Path], results: Iterable[RecordResult], args: argparse.Namespace
) -> int:
    width = max(len("record"), *(len(record.name) for record in records))
    show_progress = not (sys.stdout.isatty() or sys.stderr.isatty())  # A terminal gets a bar.
    scored: list[RecordResult] = []
    heading: tuple[str, ...] = ()
    for number, result in enumerate(with_progress_bar(results, len(records)), 1):
        if result.error is not None:
            complain(
                result.error if result.name in result.error else f"{result.name}: {result.error}"
            )
            if args.json:
                _print_json(type="error", record=result.name, message=result.error)
            continue
        scored.append(result)
        if show_progress:
            print_message(f"[{number}/{len(records)}] {result.name}")
        if args.json:
            figures = score_dict(result.score)
            _print_json(type="record", record=result.name, source=result.source, **figures)
            continue
        row = table_row(result.score)
        if tuple(row) != heading:
            heading = tuple(row)
            _print_row("record", width, ("input", *heading))
        _print_row(result.name, width, (str(result.source), *row.values()))

    failed = len(records) - len(scored)
    if args.json:
        _print_json(type="total", records=len(scored), failed=failed, **score_dict(total(scored)))
    elif scored:
        print(f"\nTotal over {len(scored):,} of {len(records):,} records")
        print("\n".join(summary_lines(total(scored))))
    return BAD_INPUT if failed else 0
