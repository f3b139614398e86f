"""The pytest-benchmark suite: `python -m pytest bench/microbenchmarks.py`.

Set BENCH_RECORD to time a record in place of the synthetic signal.
"""

import io
import os
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import holter
from bench.latency import BLOCK_SIZES, split_into_blocks
from bench.workload import HALF_HOUR_S, Workload, read_signal
from holter.engine import DETECTORS
from holter.outputs.json_lines import JsonLines


@pytest.fixture(scope="module")
def work() -> Workload:
    return Workload(*read_signal(os.environ.get("BENCH_RECORD") or None))


def test_make_monitor(benchmark: Any, work: Workload) -> None:
    assert benchmark(holter.Monitor, work.fs).fs == work.fs


@pytest.mark.parametrize("size", BLOCK_SIZES)
def test_push(benchmark: Any, work: Workload, size: int) -> None:
    monitor = holter.Monitor(work.fs)
    blocks = cycle(split_into_blocks(work.signal_of_length(60), size))
    benchmark(lambda: monitor.push(next(blocks)))
    assert monitor.summary.duration > 0


@pytest.mark.parametrize("detector", DETECTORS)
def test_analyze(benchmark: Any, work: Workload, detector: str) -> None:
    assert len(benchmark(holter.analyze, work.signal, work.fs, detector=detector).beats)


def test_analyze_rr(benchmark: Any) -> None:
    intervals = np.random.default_rng(0).uniform(0.4, 1.2, 10_000)
    assert len(benchmark(holter.analyze_rr, intervals).beats) == len(intervals)


def test_read_record(benchmark: Any, work: Workload, tmp_path: Path) -> None:
    signal, fs = benchmark(read_signal, work.write_record(str(tmp_path), HALF_HOUR_S))
    assert len(signal) == round(HALF_HOUR_S * fs)


def test_write_json(benchmark: Any, work: Workload) -> None:
    events = holter.Monitor(work.fs).push(work.signal_of_length(60))

    def write() -> str:
        stream = io.StringIO()
        JsonLines(stream, "ecg", ("II",), work.fs).write(np.empty(0), events)
        return stream.getvalue()

    assert benchmark(write).count("\n") == len(events)
