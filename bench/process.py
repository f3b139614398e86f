"""The whole `holter analyze` process: start-up time and memory."""

import os
import subprocess
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from time import perf_counter

import holter
from bench.measurement import Measurement, Target, scalar
from bench.workload import HALF_HOUR_S, Workload


def _analyze(record: str, module: str = "holter", **environment: str) -> tuple[float, str, str]:
    """Run the command in a new process. Return its time in seconds, its stdout and its stderr."""
    command = [sys.executable, "-m", module, "analyze", record]
    began = perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr.strip()[-150:] or f"exit code {done.returncode}")
    return perf_counter() - began, done.stdout, done.stderr


def peak_megabytes(work: Workload, seconds: float) -> float:
    holter.Monitor(work.fs)  # Compile now, so that the compiler's memory is not counted.
    with TemporaryDirectory() as folder:
        output = _analyze(work.write_record(folder, seconds), "bench.peak_memory")[1]
    return int(output.split()[-1]) / 1e6


def warm_start(work: Workload) -> Iterator[Measurement]:
    with TemporaryDirectory() as folder:
        record = work.write_record(folder, HALF_HOUR_S)
        best = min(_analyze(record)[0] for _ in range(work.sizes.rounds))
    yield scalar("holter analyze, 30 min, warm", best, "s", Target(1.5, 0.5))


def first_start(work: Workload) -> Iterator[Measurement]:
    with TemporaryDirectory() as folder, TemporaryDirectory() as cache:
        took, _, messages = _analyze(work.write_record(folder, 10), NUMBA_CACHE_DIR=cache)
    note = "with a message" if "Compiling" in messages else "NO message about compiling"
    yield scalar("first-ever start", took, "s", Target(30, 10), note)


def memory(work: Workload) -> Iterator[Measurement]:
    yield scalar("state of a monitor", holter.Monitor(work.fs).state_bytes / 1e3, "kB")
    yield scalar("holter analyze, 30 min, peak", peak_megabytes(work, HALF_HOUR_S), "MB")
