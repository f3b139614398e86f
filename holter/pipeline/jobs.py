"""Works on several records in worker processes, and returns their results in input order.

Threads would take turns: reading annotations, scoring and writing JSON or CSV all hold the GIL.
A batch begins in this process, and goes to workers only if it is long enough to pay for them.
"""

import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import TextIOBase
from pathlib import Path
from time import process_time
from typing import Any, BinaryIO, TypeVar

from holter.formats.messages import InputError, option, options_are_flags, options_as_flags
from holter.pipeline.stopping import sigterm_as_ctrl_c

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

TASKS_PER_WORKER = 4  # These keep the other workers busy while one has a long record.
MOST_WORKERS = 61  # Windows allows no more.
SECONDS_PER_SAMPLE = 25e-9  # About what the analysis of one lead takes on a desktop.
# The seconds of work that pay for a worker. A spawned one must import everything again.
LEAST_WORK_S = {"fork": 0.06, "spawn": 0.5}

# A worker gets its work once, and not with each task, since the work may list every input.
_assignment: tuple[Callable[[Any], Any], bool]


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workload:
    """Judges how many workers the rest of a batch is worth. `jobs` is a limit, or None."""

    def __init__(self, tasks: int, jobs: int | None) -> None:
        self._tasks = tasks
        self._most_workers = min(jobs or MOST_WORKERS, usable_cores(), MOST_WORKERS)
        self._second_began: float | None = None

    def workers(self, done: int, next_samples: int) -> int:
        """Call before each task. The others are taken to be like it, or like those done."""
        seconds_each = next_samples * SECONDS_PER_SAMPLE
        # The first task is not timed, because it also loads the engine and the libraries.
        if done == 1:
            self._second_began = process_time()
        elif self._second_began is not None:
            seconds_each = max(seconds_each, (process_time() - self._second_began) / (done - 1))
        left = self._tasks - done
        paid_for = int(left * seconds_each / LEAST_WORK_S[_start_method()])
        return max(1, min(self._most_workers, left, paid_for))


def map_in_order(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    jobs: int | None,
    count_samples: Callable[[Task], int],
) -> Generator[Outcome, None, None]:
    """Like `map`, on up to `jobs` processes. Closing the generator ends them at once."""
    workload = Workload(len(tasks), jobs)
    for done, task in enumerate(tasks):
        if (workers := workload.workers(done, count_samples(task))) > 1:
            yield from map_in_workers(work, tasks[done:], workers)
            return
        yield work(task)


def map_in_workers(
    work: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    workers: int,
    clean_up_after: Callable[[int], None] = lambda process_id: None,
) -> Generator[Outcome, None, None]:
    """Yield each outcome, after printing whatever its work printed."""
    import multiprocessing
    from concurrent.futures import Future
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from tempfile import TemporaryDirectory

    waiting: deque[tuple[Future[Outcome], Path]] = deque()

    def next_outcome() -> Outcome:
        future, printed = waiting.popleft()
        outcome = future.result()
        _print_again(printed)
        return outcome

    others = set(multiprocessing.active_children())
    started = set()
    # A long record's lines would not fit in memory, so they wait for their turn on disk.
    with sigterm_as_ctrl_c(), TemporaryDirectory(prefix="holter-") as folder:
        context = multiprocessing.get_context(_start_method())
        assignment = work, options_are_flags(), folder
        pool = ProcessPoolExecutor(workers, context, _start_worker, assignment)
        try:
            for number, task in enumerate(tasks):
                printed = Path(folder, str(number))
                with _ctrl_c_held_back():
                    future = pool.submit(_work_on, task, printed)
                    started |= set(multiprocessing.active_children()) - others
                waiting.append((future, printed))
                if len(waiting) >= workers * TASKS_PER_WORKER:
                    yield next_outcome()
            while waiting:
                yield next_outcome()
        except BrokenProcessPool as error:
            raise InputError(
                f"a worker was killed, perhaps for memory; lower {option('jobs')}"
            ) from error
        finally:
            started |= set(multiprocessing.active_children()) - others
            for worker in started:
                worker.kill()
            pool.shutdown()
            for worker in started:
                clean_up_after(worker.pid or 0)


def _start_method() -> str:
    """A fork is ready at once, with the engine loaded. It is unsafe on macOS, or beside threads."""
    return "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker started here inherits the mask, so Ctrl-C cannot break into its imports."""
    if sys.platform == "win32":
        yield
    else:
        previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous)


class _KeptStream(TextIOBase):
    """Stands in for stdout or stderr. Both write to one file, which keeps their order."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self._name, self._file = name, file

    def write(self, text: str) -> int:
        pickle.dump((self._name, text), self._file)
        return len(text)

    def writelines(self, lines: Iterable[Any]) -> None:
        self.write("".join(lines))


def _work_on(task: Any, printed: Path) -> Any:
    work, as_flags = _assignment
    with printed.open("wb") as file, options_as_flags(as_flags):
        out: Any = _KeptStream("stdout", file)
        err: Any = _KeptStream("stderr", file)
        with redirect_stdout(out), redirect_stderr(err):
            return work(task)


def _print_again(printed: Path) -> None:
    with printed.open("rb") as file:
        while file.peek(1):
            name, text = pickle.load(file)
            stream = getattr(sys, name)
            stream.write(text)
            stream.flush()
    printed.unlink()


def _start_worker(work: Callable[[Any], Any], as_flags: bool, folder: str) -> None:
    import tempfile

    global _assignment
    tempfile.tempdir = folder  # A worker is killed, so its parent must remove what it unpacks.
    _assignment = work, as_flags
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
