"""Three of the four latencies: signal delay, compute and replay pacing."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.figures import Figure, Target, single, spread
from bench.workload import Workload
from holter.engine import DEFAULT_DETECTOR, DETECTORS
from holter.formats.recording import Block
from holter.pipeline.pacing import pace

BLOCK_SIZES = (1, 8, 256)


def signal_delay(work: Workload) -> Iterator[Figure]:
    beats = holter.analyze(work.signal, work.fs).beats
    delays = (beats.decided - beats.sample) / work.fs
    yield spread("R peak to event", delays, "ms", Target(250, 120, "p50"))


def cut(signal: Block, size: int) -> list[Any]:
    """Blocks as a live caller has them: one sample is a Python float."""
    if size == 1:
        return signal.tolist()
    return list(signal[: len(signal) // size * size].reshape(-1, size))


def _time_pushes(monitor: holter.Monitor, blocks: list[Any]) -> tuple[list[float], list[float]]:
    """The seconds of each ordinary push, and of each that emits a beat, clock included."""
    ordinary: list[float] = []
    emitting: list[float] = []
    push = monitor.push
    for block in blocks:
        began = perf_counter()
        events = push(block)
        took = perf_counter() - began
        has_beat = any(isinstance(event, holter.Beat) for event in events)
        (emitting if has_beat else ordinary).append(took)
        del events  # or freeing them would be charged to the next push
    return ordinary, emitting


def compute(work: Workload) -> Iterator[Figure]:
    signal = work.lasting(work.sizes.compute_s)
    for detector in DETECTORS:
        for size in BLOCK_SIZES:
            blocks = cut(signal, size)
            _time_pushes(holter.Monitor(work.fs, detector=detector), blocks[: 4096 // size])
            ordinary, emitting = _time_pushes(holter.Monitor(work.fs, detector=detector), blocks)
            judged = detector == DEFAULT_DETECTOR and size == 1
            name = f"{detector}, push of {size}"
            yield spread(name, ordinary, "us", Target(3, 1, "p50") if judged else None)
            yield spread(f"{name}, beat", emitting, "us", Target(50, 10, "p99") if judged else None)


def pacing(work: Workload) -> Iterator[Figure]:
    signal = work.lasting(work.sizes.pacing_s)
    monitor = holter.Monitor(work.fs)
    released, late = 0, []
    began = perf_counter()
    for block in pace([signal], work.fs):
        released += len(block)
        late.append(perf_counter() - began - released / work.fs)
        monitor.push(block)
    yield spread("replay jitter (block late by)", np.abs(late), "ms")
    fifth = len(late) // 5
    drift = np.median(late[-fifth:]) - np.median(late[:fifth])
    note = f"last fifth against first, of {work.sizes.pacing_s:g} s"
    yield single("replay drift", drift * 1e3, "ms", note=note)
