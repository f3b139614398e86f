"""Measure the tables of docs/accuracy.md again, and write them into that page."""

import argparse
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.accuracy.page import find_table, format_table, replace_table
from bench.accuracy.scores import Scores
from bench.accuracy.tables import TABLES
from holter.cli.options import ANY_VALID_RATE, whole
from holter.cli.status import BAD_INPUT, INTERRUPTED
from holter.engine import IntervalMonitor, Monitor
from holter.formats import InputError
from holter.outputs.atomic import replacing
from holter.outputs.terminal import print_message

PAGE = Path(__file__).parents[2] / "docs" / "accuracy.md"


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="the folder of recordings in docs/data.md")
    add("--model", metavar="FILE", help="refitted network weights (default: the shipped ones)")
    add("--print", action="store_true", help="print the tables, and leave the page as it is")
    add("--only", action="append", choices=TABLES, help="this table; may be repeated")
    add("--jobs", type=whole, metavar="N", help="records to work on at once (default: one a core)")
    return parser.parse_args(argv)


@contextmanager
def _parallel_map(jobs: int | None) -> Iterator[Callable[..., Any]]:
    """One pool serves all databases, since a worker takes longer to start than many do to score."""
    cores = os.cpu_count() or 1
    workers = min(jobs or cores, cores)
    if workers == 1:
        yield map
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        yield pool.map


def _measure(args: argparse.Namespace) -> dict[str, str]:
    """Return the Markdown of each table that was asked for."""
    page, names = PAGE.read_text(encoding="utf-8"), args.only or list(TABLES)
    options = {"detector": "fused", "model": args.model}
    # These refuse a damaged page or model at once, and compile the engine for all workers.
    for name in names:
        find_table(page, name)
    Monitor(ANY_VALID_RATE, **options)
    IntervalMonitor(**options)
    if {"two-leads", "after-review"} & set(names):
        Monitor(ANY_VALID_RATE, leads=2, **options)
    tables = {}
    with _parallel_map(args.jobs) as map_records:
        scores = Scores(args.data, options, map_records)
        for name in names:
            tables[name] = format_table(page, name, TABLES[name](scores))
            if args.print:
                print(tables[name], end="\n\n", flush=True)
    return tables


def _write(tables: dict[str, str]) -> None:
    page = PAGE.read_text(encoding="utf-8")  # Its text may have been edited in the meantime.
    for name, table in tables.items():
        page = replace_table(page, name, table)
    with replacing(PAGE) as scratch:
        scratch.write_text(page, encoding="utf-8", newline="\n")
    print_message(f"Wrote {PAGE}")


def main(argv: Sequence[str] | None = None) -> int:
    """The page is written only if every record could be scored."""
    args = _parse(argv)
    try:
        tables = _measure(args)
        if not args.print:
            _write(tables)
    except (InputError, ValueError, OSError) as error:
        print_message(f"bench.accuracy: {error}")
        return BAD_INPUT
    except BrokenProcessPool:
        print_message("bench.accuracy: a worker was killed, perhaps for memory; lower --jobs")
        return BAD_INPUT
    return 0


if __name__ == "__main__":
    try:
        raise SystemExit(main())
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
