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
from holter.evaluation import find_records, total
from holter.evaluation.figures import score_dict, summary_lines, table_row
from holter.evaluation.reference import read_header
from holter.evaluation.saved import score_saved
from holter.evaluation.two_leads import Found, Scored, score_one_and_two, side_by_side
from holter.formats import InputError
from holter.outputs.terminal import print_message, printable
from holter.pipeline.jobs import map_in_order
from holter.pipeline.stopping import sigterm_as_ctrl_c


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
    add_lead_option(parser, "up to three, as II,V1 (default: one lead, and beside it two)")
    add_detector_options(parser)
    add_jobs_option(parser)
    add_json_option(parser)


def _check_options(args: argparse.Namespace) -> None:
    """Refuse a bad option once, rather than once for every record.

    This also loads the engine, so that it is not compiled in every worker.
    """
    if args.rr:
        make_monitor(None, args)
    make_monitor(ANY_VALID_RATE, args)


def _count_samples(found: Found) -> int:
    try:
        header = read_header(found[0])
    except InputError:
        return 0
    return (header.sig_len or 0) * header.n_sig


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
        saved = (Scored(score_saved(path, args.annotations)) for path in records)
        return _report(records, saved, args)
    _check_options(args)
    score = partial(
        score_one_and_two,
        rr=args.rr,
        cold_start=args.cold_start,
        lead=args.lead,
        **detector_options(args),
    )
    results = map_in_order(score, list(records.items()), args.jobs, _count_samples)
    with sigterm_as_ctrl_c(), closing(results):
        return _report(records, results, args)


def _report(records: Collection[Path], results: Iterable[Scored], args: argparse.Namespace) -> int:
    width = max(len("record"), *(len(record.name) for record in records))
    show_progress = not (sys.stdout.isatty() or sys.stderr.isatty())  # A terminal gets a bar.
    scored: list[Scored] = []
    heading: tuple[str, ...] = ()
    for number, both in enumerate(with_progress_bar(results, len(records)), 1):
        result, two = both.one_lead, both.two_leads
        if two and two.error is not None:  # The two totals must be of the same records.
            result = two
        if result.error is not None:
            complain(
                result.error if result.name in result.error else f"{result.name}: {result.error}"
            )
            if args.json:
                _print_json(type="error", record=result.name, message=result.error)
            continue
        scored.append(both)
        if show_progress:
            print_message(f"[{number}/{len(records)}] {result.name}")
        if args.json:
            figures = score_dict(result.score)
            figures["two_leads"] = two and {"leads": both.names, **score_dict(two.score)}
            _print_json(type="record", record=result.name, source=result.source, **figures)
            continue
        row = table_row(result.score)
        if tuple(row) != heading:
            heading = tuple(row)
            _print_row("record", width, ("input", *heading))
        _print_row(result.name, width, (str(result.source), *row.values()))
        if two:
            cells = table_row(two.score)
            _print_row("", width, ("2 leads", *(cells.get(name, "-") for name in heading)))

    _print_totals(scored, len(records), args.json)
    return BAD_INPUT if len(scored) < len(records) else 0


def _print_totals(scored: list[Scored], records: int, as_json: bool) -> None:
    """A record with one lead counts in both totals, so that they are of the same records."""
    one_lead = total(each.one_lead for each in scored)
    two_leads = total(each.with_all_leads for each in scored)
    with_two = sum(each.two_leads is not None for each in scored)
    if as_json:
        figures = score_dict(one_lead)
        figures["two_leads"] = {"records": with_two, **score_dict(two_leads)} if with_two else None
        _print_json(type="total", records=len(scored), failed=records - len(scored), **figures)
    elif scored:
        which = ", on one lead" if with_two else ""
        print(f"\nTotal over {len(scored):,} of {records:,} records{which}")
        print("\n".join(summary_lines(one_lead)))
        if with_two:
            print(f"\nWith a second lead in {with_two:,} of these {len(scored):,} records")
            print("\n".join(side_by_side(one_lead, two_leads)))
