"""holter analyze: recordings at full speed."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, redirect_stderr, redirect_stdout, suppress
from functools import partial
from itertools import count, tee
from pathlib import Path
from typing import NamedTuple, TextIO, cast

from holter.cli import options
from holter.cli.inputs import INPUT_HELP, add_file_options, describe, open_input
from holter.cli.progress import Advance, no_progress, progress_bar, with_progress
from holter.cli.status import BAD_INPUT, INTERRUPTED, complain
from holter.cli.stream import run_stream, standard_output
from holter.engine import BaseMonitor, Summary
from holter.formats import InputError, Recording
from holter.formats.folders import expand
from holter.outputs import batch
from holter.outputs.atomic import refuse_to_overwrite, replacing
from holter.outputs.base import Output
from holter.outputs.overlay import Overlay
from holter.outputs.result_files import result_files
from holter.outputs.terminal import OptionalStream, tell


class _Failure(NamedTuple):
    path: str
    error: InputError


class _Input(NamedTuple):
    path: str
    recording: Recording
    monitor: BaseMonitor
    name: str  # of its files under --out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help=f"{INPUT_HELP}; or a folder of them"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="save CSV, JSON and WFDB annotations here, and the trace found in a picture",
    )
    add_file_options(parser)
    options.add_detector_options(parser)
    options.add_jobs_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    args.inputs = [each for path in args.inputs for each in expand(path, tell)]
    if not args.out:
        return _run(args)
    out, err = (cast(TextIO, OptionalStream(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):  # a closed pipe must not cost the files
        status = _run(args)
        out.flush()
    return status


def _run(args: argparse.Namespace) -> int:
    inputs = _open_inputs(args)
    piped = any(path == "-" or Path(path).is_fifo() for path in args.inputs)  # opens only once
    if args.jobs > 1 and len(args.inputs) > 1 and not piped:
        return _report_from_workers(inputs, args)
    return _report(
        inputs, args, lambda source, advance: _analyze(source, args, sys.stdout, advance)
    )


def _open_inputs(args: argparse.Namespace) -> Iterator[_Input | _Failure]:
    done: set[tuple[Path, ...]] = set()
    names: set[str] = set()
    for path in args.inputs:
        try:
            recording, monitor = open_input(path, args)
        except InputError as error:
            yield _Failure(path, error)
            continue
        if not recording.files or recording.files not in done:  # 202.* names one record thrice
            done.add(recording.files)
            yield _Input(path, recording, monitor, _unused_name(recording.name, names))


def _unused_name(name: str, used: set[str]) -> str:
    """Inputs of one name, from two folders or in two formats, must not share their outputs."""
    stem = Path(name).name
    numbered = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    name = next(each for each in numbered if each.casefold() not in used)
    used.add(name.casefold())
    return name


def _analyze(
    source: _Input, args: argparse.Namespace, stream: TextIO, advance: Advance
) -> Summary | None:
    """Return None if it was interrupted."""
    path, recording, monitor, name = source
    title = describe(path, recording)
    outputs: list[Output] = [
        standard_output(
            path,
            recording.lead,
            recording.fs,
            json=args.json,
            beats=False,
            stream=stream,
            title=title,
        )
    ]
    first_sample, blocks = recording.excerpt()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if args.out:
            about = {"input": path, "detector": monitor.detector, **options.detector_options(args)}
            files = result_files(args.out / name, recording, about, map(Path, args.inputs))
            outputs.append(stack.enter_context(files))
        if args.out and recording.pixels is not None:
            target = args.out / f"{name}.trace.png"
            refuse_to_overwrite(target, map(Path, args.inputs))
            scratch = stack.enter_context(replacing(target))
            outputs.append(Overlay(Path(path), recording.pixels, scratch))
        blocks = with_progress(blocks, recording, advance)
        whole, summary = run_stream(
            blocks, monitor, outputs, first_sample=first_sample, source_name=path
        )
        if whole:
            return summary
        raise KeyboardInterrupt  # so that no files are left to pass for the whole recording
    return None


def _report(
    inputs: Iterable[_Input | _Failure],
    args: argparse.Namespace,
    write: Callable[[_Input, Advance], Summary | None],
) -> int:
    outcomes: list[batch.Outcome] = []
    with progress_bar(len(args.inputs)) as advance:
        for source in inputs:
            try:
                if isinstance(source, _Failure):
                    raise source.error
                options.tell_notes(source.path, source.recording)
                if outcomes and not args.json:
                    print()
                if not (summary := write(source, advance)):
                    complain(f"interrupted: the summary of {source.path} covers only what was read")
                    return INTERRUPTED
                outcomes.append((source.path, summary))
            except InputError as error:  # one bad file does not cost the rest of a batch
                complain(str(error))
                outcomes.append((source.path, str(error)))
                advance(1)
    if len(outcomes) > 1:
        if not args.json:
            print("", *batch.table_lines(outcomes), sep="\n")
        if args.out:
            refuse_to_overwrite(args.out / batch.FILE_NAME, map(Path, args.inputs))
            batch.save_table(outcomes, args.out)
    return BAD_INPUT if any(isinstance(outcome, str) for _, outcome in outcomes) else 0


def _report_from_workers(inputs: Iterator[_Input | _Failure], args: argparse.Namespace) -> int:
    """Each input is opened here first, so the engine is compiled once, before any worker starts."""
    from tempfile import TemporaryDirectory

    from holter.pipeline.jobs import map_in_order, sigterm_as_ctrl_c

    inputs, ahead = tee(inputs)
    # A long record's lines would not fit in memory, so they wait their turn on disk.
    with sigterm_as_ctrl_c(), TemporaryDirectory(prefix="holter-") as folder:
        tasks = (
            (source.path, source.name, Path(folder, str(number)))
            for number, source in enumerate(ahead)
            if isinstance(source, _Input)
        )
        with closing(map_in_order(partial(_analyze_to_file, args), tasks, args.jobs)) as results:
            try:
                return _report(inputs, args, lambda _, advance: _copy_out(*next(results), advance))
            except KeyboardInterrupt:
                complain("interrupted: inputs without a summary were not finished")
                return INTERRUPTED


def _analyze_to_file(
    args: argparse.Namespace, task: tuple[str, str, Path]
) -> tuple[Path, Summary | str]:
    path, name, file = task
    with file.open("w", encoding="utf-8") as stream:
        try:
            summary = _analyze(
                _Input(path, *open_input(path, args), name), args, stream, no_progress
            )
        except InputError as error:
            return file, str(error)
    if summary is None:
        raise KeyboardInterrupt
    return file, summary


def _copy_out(file: Path, outcome: Summary | str, advance: Advance) -> Summary:
    with file.open(encoding="utf-8") as lines:
        sys.stdout.writelines(lines)
    sys.stdout.flush()
    file.unlink()
    if isinstance(outcome, str):
        raise InputError(outcome)
    advance(1)
    return outcome
