"""Several recordings at full speed: each one's log is written in turn, and its files are saved."""

import sys
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from holter.engine import BaseMonitor, Summary
from holter.formats import InputError, Recording
from holter.formats.messages import Message
from holter.outputs.atomic import remove_scratch_files
from holter.outputs.batch import Outcome
from holter.outputs.event_log import describe, event_log
from holter.outputs.terminal import try_print_message
from holter.pipeline.analysis import Advance, no_progress, with_progress
from holter.pipeline.checks.input_check import unconfirmed_rate
from holter.pipeline.jobs import Workload, map_in_workers
from holter.pipeline.run import Run


@dataclass(frozen=True)
class Batch:
    """What to do. It must pickle, since worker processes are given it."""

    open_input: Callable[[str], tuple[Recording, BaseMonitor]]
    print_notes: Callable[[str, Recording], None]
    options: dict[str, Any]
    """The monitor's options, to be saved with each summary."""
    json: bool = False
    out: Path | None = None
    protected: Sequence[str] = ()
    """No saved file may replace one of these."""


class CutShort(KeyboardInterrupt):
    """Ctrl-C came during an input, whose summary has been written for the part that was read."""


class _Task(NamedTuple):
    path: str
    name: str | None  # Its saved files begin with this, or else with the recording's own name.
    is_first: bool


class _Names:
    """Inputs of one name, from two folders or in two formats, must not share their outputs."""

    def __init__(self, paths: Sequence[str]) -> None:
        stems = Counter(map(self._stem, paths))
        self._shared_stems = {stem for stem, inputs in stems.items() if inputs > 1}
        self._opened: set[tuple[Path, ...]] = set()
        self._used: set[str] = set()

    @staticmethod
    def _stem(path: str) -> str:
        return Path(path).name.partition(".")[0].casefold()

    def may_clash(self, path: str) -> bool:
        """If not, the input keeps its own name, and need not be opened to learn that."""
        stem = self._stem(path)
        while stem and stem not in self._shared_stems:
            stem = stem.rpartition("-")[0]  # The second "a" takes the name "a-2".
        return stem in self._shared_stems

    def claim(self, recording: Recording) -> str | None:
        """Return None for a record seen before. A pattern such as 202.* names one three times."""
        if recording.files and recording.files in self._opened:
            return None
        self._opened.add(recording.files)
        own = Path(recording.name).name
        numbered = (own if number == 1 else f"{own}-{number}" for number in count(1))
        name = next(each for each in numbered if each.casefold() not in self._used)
        self._used.add(name.casefold())
        return name


def run_batch(
    batch: Batch, paths: Sequence[str], jobs: int | None, advance: Advance
) -> Generator[Outcome, None, None]:
    """Write each input's log to stdout, and then yield its outcome."""
    # A pipe can be opened only once, so a worker could not open it again.
    piped = any(path == "-" or Path(path).is_fifo() for path in paths)
    workload, names = Workload(len(paths), 1 if piped else jobs), _Names(paths)
    for done, path in enumerate(paths):
        try:
            recording, monitor = batch.open_input(path)
        except InputError as error:
            advance(1)
            yield Outcome(path, str(error))
            continue
        if (name := names.claim(recording)) is None:
            continue
        task = _Task(path, name, is_first=done == 0)
        # An input has been opened by now, so the engine is compiled before any worker starts.
        workers = workload.workers(done, (recording.length or 0) * len(recording.used))
        if workers > 1:
            tasks = _remaining_tasks(batch, task, paths[done + 1 :], names)
            yield from _run_in_workers(batch, tasks, workers, advance)
            return
        yield _outcome(batch, task, recording, monitor, advance)


def _remaining_tasks(
    batch: Batch, first: _Task, paths: Sequence[str], names: _Names
) -> Iterator[_Task]:
    yield first
    for path in paths:
        name = None
        if names.may_clash(path):
            with suppress(InputError):  # The worker meets the same error, and reports it in turn.
                if (name := names.claim(batch.open_input(path)[0])) is None:
                    continue
        yield _Task(path, name, is_first=False)


def _run_in_workers(
    batch: Batch, tasks: Iterator[_Task], workers: int, advance: Advance
) -> Iterator[Outcome]:
    def clean_up_after(process_id: int) -> None:
        if batch.out:
            remove_scratch_files(batch.out, process_id)

    work = partial(_open_and_analyze, batch)
    with closing(map_in_workers(work, tasks, workers, clean_up_after)) as outcomes:
        for outcome in outcomes:
            advance(1)
            yield outcome


def _open_and_analyze(batch: Batch, task: _Task) -> Outcome:
    try:
        return _outcome(batch, task, *batch.open_input(task.path), no_progress)
    except InputError as error:
        return Outcome(task.path, str(error))
    except CutShort:
        raise KeyboardInterrupt from None  # Its summary will not be shown.


def _outcome(
    batch: Batch, task: _Task, recording: Recording, monitor: BaseMonitor, advance: Advance
) -> Outcome:
    batch.print_notes(task.path, recording)
    if not (task.is_first or batch.json):
        print()
    try:
        summary = _analyze(batch, task, recording, monitor, advance)
    except InputError as error:
        advance(1)
        return Outcome(task.path, str(error))
    return Outcome(task.path, summary, recording.used)


def _analyze(
    batch: Batch, task: _Task, recording: Recording, monitor: BaseMonitor, advance: Advance
) -> Summary:
    path = task.path

    def warn(message: Message) -> None:
        try_print_message(str(replace(message, text=f"{path}: {message.text}")))

    log = event_log(
        sys.stdout,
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
            from holter.outputs.result_files import result_files

            stem = batch.out / (task.name or Path(recording.name).name)
            about = {"input": path, "detector": monitor.detector, **batch.options}
            files = result_files(stem, recording, about, map(Path, batch.protected))
            tables.append(stack.enter_context(files))
        rate = unconfirmed_rate(recording)
        run = Run(monitor, [log], tables, first_sample=first_sample, check_rate=rate, notify=warn)
        summary, is_whole = run.until_stopped(with_progress(blocks, recording, advance))
        if is_whole:
            return summary
        raise KeyboardInterrupt  # This removes the files, which would pass for a whole result.
    raise CutShort(path)
