"""Works on several records in worker processes, and returns their results in input order.

Threads would take turns: reading annotations, scoring and writing JSON all hold the GIL.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from holter.formats.messages import InputError, option, options_are_flags, options_as_flags

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

TASKS_PER_WORKER = 4  # These keep the other workers busy while one has a long record.
MOST_WORKERS = 61  # Windows allows no more.


def map_in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Generator[Outcome, None, None]:
    """Like `map`, on up to `jobs` processes. Closing the generator ends them at once."""
    if jobs == 1:
        yield from map(work, tasks)
        return
    workers = min(jobs, os.cpu_count() or 1, MOST_WORKERS)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for task in tasks:
            with _ctrl_c_held_back():
                waiting.append(pool.submit(_work_on, work, task, options_are_flags()))
            if len(waiting) >= workers * TASKS_PER_WORKER:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool as error:
        raise InputError(
            f"a worker was killed, perhaps for memory; lower {option('jobs')}"
        ) from error
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown()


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


def _work_on(work: Callable[[Task], Outcome], task: Task, as_flags: bool) -> Outcome:
    with options_as_flags(as_flags):
        return work(task)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
