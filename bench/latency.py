"""Measures signal delay, compute time and replay pacing. wire.py measures the serial link."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.measurement import Measurement, Target, distribution, scalar
from bench.workload import Workload
from holter.engine import DEFAULT_DETECTOR, DETECTORS
from holter.formats.recording import Block
from holter.pipeline.pacing import pace

BLOCK_SIZES = (1, 8, 256)  # in samples
WARM_UP_SAMPLES = 4096


def signal_delay(work: Workload) -> Iterator[Measurement]:
    beats = holter.analyze(work.signal, work.fs).beats
    delays = (beats.decided - beats.sample) / work.fs
    yield distribution("R peak to event", delays, "ms", Target(250, 120, "p50"))


def split_into_blocks(signal: Block, size: int) -> list[Any]:
    """Split a signal as a live caller would pass it: a single sample is a Python float."""
    if size == 1:
        return signal.tolist()
    return list(signal[: len(signal) // size * size].reshape(-1, size))


def _time_pushes(monitor: holter.Monitor, blocks: list[Any]) -> tuple[list[float], list[float]]:
    """Time the pushes without a beat, and those with one. Times include reading the clock."""
    without_beat: list[float] = []
    with_beat: list[float] = []
    push = monitor.push
    for block in blocks:
        began = perf_counter()
        events = push(block)
        took = perf_counter() - began
        has_beat = any(isinstance(event, holter.Beat) for event in events)
        (with_beat if has_beat else without_beat).append(took)
        del events  # Otherwise the time to free them would count towards the next push.
    return without_beat, with_beat


def compute(work: Workload) -> Iterator[Measurement]:
    signal = work.signal_of_length(work.sizes.compute_s)
    for detector in DETECTORS:
        for size in BLOCK_SIZES:
            blocks = split_into_blocks(signal, size)
            _time_pushes(
                holter.Monitor(work.fs, detector=detector), blocks[: WARM_UP_SAMPLES // size]
            )
            without_beat, with_beat = _time_pushes(
                holter.Monitor(work.fs, detector=detector), blocks
            )
            has_target = detector == DEFAULT_DETECTOR and size == 1
            name = f"{detector}, push of {size}"
            yield distribution(
                name, without_beat, "us", Target(3, 1, "p50") if has_target else None
            )
            yield distribution(
                f"{name}, beat", with_beat, "us", Target(50, 10, "p99") if has_target else None
            )


def pacing(work: Workload) -> Iterator[Measurement]:
    signal = work.signal_of_length(work.sizes.pacing_s)
    monitor = holter.Monitor(work.fs)
    released = 0
    lateness = []
    began = perf_counter()
    for block in pace([signal], work.fs):
        released += len(block)
        lateness.append(perf_counter() - began - released / work.fs)
        monitor.push(block)
    yield distribution("replay jitter (block late by)", np.abs(lateness), "ms")
    fifth = len(lateness) // 5
    drift = np.median(lateness[-fifth:]) - np.median(lateness[:fifth])
    note = f"last fifth against first, of {work.sizes.pacing_s:g} s"
    yield scalar("replay drift", drift * 1e3, "ms", note=note)
