"""holter analyze: recordings at full speed."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import tee
from pathlib import Path
from typing import NamedTuple, TextIO

from holter.cli import options
from holter.cli.status import BAD_INPUT, INTERRUPTED, complain
from holter.cli.stream import run_stream, standard_output
from holter.engine import Monitor
from replay import InputError, Recording, open_recording


class _Input(NamedTuple):
    path: str
    recording: Recording
    monitor: Monitor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a WFDB record, as mitdb/202")
    options.add_input_options(parser)
    options.add_detector_options(parser)
    options.add_jobs_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    inputs = _open_inputs(args.inputs, args)
    if args.jobs > 1 and len(args.inputs) > 1:
        return _report_from_workers(inputs, args)
    return _report(inputs, args, partial(_analyze, args=args, stream=sys.stdout))


def _open_inputs(paths: Iterable[str], args: argparse.Namespace) -> Iterator[_Input | InputError]:
    done: set[tuple[Path, ...]] = set()
    for path in paths:
        try:
            recording = open_recording(path, lead=args.lead, fs=args.fs)
            if recording.files not in done:  # 202.* names one record three times
                monitor = options.make_monitor(recording.fs, args, path)
                done.add(recording.files)
                yield _Input(path, recording, monitor)
        except InputError as error:
            yield error


def _analyze(source: _Input, args: argparse.Namespace, stream: TextIO) -> bool:
    path, recording, monitor = source
    output = standard_output(
        path, recording.lead, recording.fs, json=args.json, beats=False, stream=stream
    )
    return run_stream(recording.blocks(), monitor, [output])


def _report(
    inputs: Iterable[_Input | InputError], args: argparse.Namespace, write: Callable[[_Input], bool]
) -> int:
    status, first = 0, True
    for source in inputs:
        try:
            if isinstance(source, InputError):
                raise source
            options.tell_notes(source.path, source.recording)
            if not (first or args.json):
                print()
            first = False
            if not write(source):
                complain(f"interrupted: the summary of {source.path} covers only what was read")
                return INTERRUPTED
        except InputError as error:  # one bad file does not cost the rest of a batch
            complain(str(error))
            status = BAD_INPUT
    return status


def _report_from_workers(inputs: Iterator[_Input | InputError], args: argparse.Namespace) -> int:
    """Each input is opened here first, so the engine is compiled once, before any worker starts."""
    from tempfile import TemporaryDirectory

    from holter.cli.jobs import map_in_order, sigterm_as_ctrl_c

    inputs, ahead = tee(inputs)
    # A long record's lines would not fit in memory, so they wait their turn on disk.
    with sigterm_as_ctrl_c(), TemporaryDirectory(prefix="holter-") as folder:
        tasks = (
            (source.path, Path(folder, str(number)))
            for number, source in enumerate(ahead)
            if isinstance(source, _Input)
        )
        with closing(map_in_order(partial(_analyze_to_file, args), tasks, args.jobs)) as results:
            try:
                return _report(inputs, args, lambda _: _copy_out(*next(results)))
            except KeyboardInterrupt:
                complain("interrupted: inputs without a summary were not finished")
                return INTERRUPTED


def _analyze_to_file(args: argparse.Namespace, task: tuple[str, Path]) -> tuple[Path, str | None]:
    path, file = task
    with file.open("w", encoding="utf-8") as stream:
        try:
            (source,) = _open_inputs([path], args)
            if isinstance(source, InputError):
                raise source
            if not _analyze(source, args, stream):
                raise KeyboardInterrupt
        except InputError as error:
            return file, str(error)
    return file, None


def _copy_out(file: Path, error: str | None) -> bool:
    with file.open(encoding="utf-8") as lines:
        sys.stdout.writelines(lines)
    sys.stdout.flush()
    file.unlink()
    if error:
        raise InputError(error)
    return True
