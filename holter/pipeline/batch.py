"""Several recordings at full speed: each one's log is written in turn, and its files are saved."""

import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, tee
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from holter.engine import BaseMonitor, Summary
from holter.formats import InputError, Recording
from holter.formats.messages import Message
from holter.outputs.event_log import describe, event_log
from holter.outputs.result_files import result_files
from holter.outputs.terminal import try_print_message
from holter.pipeline.analysis import Advance, no_progress, with_progress
from holter.pipeline.checks.input_check import unconfirmed_rate
from holter.pipeline.run import Run
from holter.pipeline.stopping import sigterm_as_ctrl_c


@dataclass(frozen=True)
class Batch:
    """What to do. It must pickle, since worker processes are given it."""

    paths: Sequence[str]
    open_input: Callable[[str], tuple[Recording, BaseMonitor]]
    options: dict[str, Any]
    """The monitor's options, to be saved with each summary."""
    json: bool = False
    out: Path | None = None
    jobs: int = 1


class Input(NamedTuple):
    path: str
    recording: Recording
    monitor: BaseMonitor
    name: str  # Its saved files begin with this.


class Failure(NamedTuple):
    """An input that could not be opened."""

    path: str
    error: InputError


Analyze = Callable[[Advance], Summary | None]
"""Writes one input's log to stdout. It returns None after Ctrl-C, and may raise `InputError`."""


def run_batch(batch: Batch) -> Generator[Failure | tuple[Input, Analyze], None, None]:
    """Yield the inputs in order. The caller must call each one's `Analyze` before the next."""
    inputs = _open_inputs(batch)
    # A pipe can be opened only once, so a worker could not open it again.
    piped = any(path == "-" or Path(path).is_fifo() for path in batch.paths)
    if batch.jobs > 1 and len(batch.paths) > 1 and not piped:
        yield from _run_in_workers(batch, inputs)
        return
    for each in inputs:
        yield each if isinstance(each, Failure) else (each, partial(_analyze, batch, each, None))


def _open_inputs(batch: Batch) -> Iterator[Input | Failure]:
    opened: set[tuple[Path, ...]] = set()
    names: set[str] = set()
    for path in batch.paths:
        try:
            recording, monitor = batch.open_input(path)
        except InputError as error:
            yield Failure(path, error)
            continue
        # A pattern such as 202.* names one record three times.
        if not recording.files or recording.files not in opened:
            opened.add(recording.files)
            yield Input(path, recording, monitor, _unused_name(recording.name, names))


def _unused_name(name: str, used: set[str]) -> str:
    """Inputs of one name, from two folders or in two formats, must not share their outputs."""
    stem = Path(name).name
    numbered = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    name = next(each for each in numbered if each.casefold() not in used)
    used.add(name.casefold())
    return name


def _analyze(
    batch: Batch, source: Input, stream: TextIO | None, advance: Advance
) -> Summary | None:
    """Write the log to `stream`, or else to stdout. Return None if Ctrl-C came."""
    path, recording, monitor, name = source

    def warn(message: Message) -> None:
        try_print_message(str(replace(message, text=f"{path}: {message.text}")))

    log = event_log(
        stream or sys.stdout,
        path,
        recording.used,
        recording.fs,
        json=batch.json,
        beats=False,
        title=describe(path, recording),
    )
    first_sample, blocks = recording.excerpt(every_lead=True)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        tables = []
        if batch.out:
            about = {"input": path, "detector": monitor.detector, **batch.options}
            files = result_files(batch.out / name, recording, about, map(Path, batch.paths))
            tables.append(stack.enter_context(files))
        rate = unconfirmed_rate(recording)
        run = Run(monitor, [log], tables, first_sample=first_sample, check_rate=rate, notify=warn)
        summary, is_whole = run.until_stopped(with_progress(blocks, recording, advance))
        if is_whole:
            return summary
        raise KeyboardInterrupt  # This removes the files, which would pass for a whole result.
    return None


def _run_in_workers(
    batch: Batch, inputs: Iterable[Input | Failure]
) -> Iterator[Failure | tuple[Input, Analyze]]:
    """Each input is opened here first, so the engine is compiled once, before any worker starts."""
    from tempfile import TemporaryDirectory

    from holter.pipeline.jobs import map_in_order

    inputs, ahead = tee(inputs)
    # A long record's lines would not fit in memory, so they wait for their turn on disk.
    with sigterm_as_ctrl_c(), TemporaryDirectory(prefix="holter-") as folder:
        tasks = (
            (source.path, source.name, Path(folder, str(number)))
            for number, source in enumerate(ahead)
            if isinstance(source, Input)
        )
        with closing(map_in_order(partial(_analyze_to_file, batch), tasks, batch.jobs)) as results:

            def copy_next_log(advance: Advance) -> Summary:
                return _copy_log(*next(results), advance)

            for each in inputs:
                yield each if isinstance(each, Failure) else (each, copy_next_log)


def _analyze_to_file(batch: Batch, task: tuple[str, str, Path]) -> tuple[Path, Summary | str]:
    path, name, file = task
    with file.open("w", encoding="utf-8") as stream:
        try:
            source = Input(path, *batch.open_input(path), name)
            summary = _analyze(batch, source, stream, no_progress)
        except InputError as error:
            return file, str(error)
    if summary is None:
        raise KeyboardInterrupt
    return file, summary


def _copy_log(file: Path, outcome: Summary | str, advance: Advance) -> Summary:
    with file.open(encoding="utf-8") as lines:
        sys.stdout.writelines(lines)
    sys.stdout.flush()
    file.unlink()
    if isinstance(outcome, str):
        raise InputError(outcome)
    advance(1)
    return outcome
