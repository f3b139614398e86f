"""holter fetch: download a database from PhysioNet."""

import argparse
from pathlib import Path

from holter.cli.status import BAD_INPUT, complain
from holter.outputs.terminal import print_message, printable
from replay.fetch import fetch_records


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", metavar="DB", help="its short name, such as mitdb or afdb")
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORD",
        help="fetch these records or folders anew (default: all records that are missing)",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to put it (default: ./DB)")


def _print_progress(number: int, total: int, record: str) -> None:
    print_message(f"[{number}/{total}] {record}")


def run(args: argparse.Namespace) -> int:
    database = args.database
    out = args.out or Path(database)
    print_message(f"Asking PhysioNet for {database}...")
    result = fetch_records(database, args.records, out, _print_progress)

    fetched = len(result.fetched)
    if args.records or result.failures:
        count = f"{fetched} of {database}'s records"
    else:
        count = f"{fetched} of {database}'s {fetched + len(result.already_present)} records"
    print(printable(f"Fetched {count} into {out}"))
    if result.already_present:
        print(f"Already there: {len(result.already_present)}. Name a record to fetch it anew.")
    if not result.failures:
        return 0
    for entry, cause in result.failures.items():
        complain(f"skipped {entry}: {cause}")
    complain(
        f"{len(result.failures)} of {database}'s entries could not be fetched; "
        "look for them on its web page"
    )
    return BAD_INPUT
