"""Compares speed and beat accuracy with other detectors, and measures the cost of bad signal."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from numba import njit

import holter
from bench.measurement import Measurement, Target, failure, scalar
from bench.peers import PEERS
from bench.workload import Workload, read_signal
from holter.evaluation import Confusion, EvaluationError, find_records, read_reference, score_beats
from holter.formats import InputError
from holter.formats.recording import Block

TIME_BUDGET_S = 5.0  # A function that has used this much time is left out of the later rounds.


@njit
def bare_filter(signal: Block) -> float:
    """One second-order section and a sum: about the least a streaming detector could do."""
    first = second = energy = 0.0
    for sample in signal:
        band = 0.08 * sample + first
        first = 1.81 * band + second
        second = -0.08 * sample - 0.84 * band
        energy += band * band
    return energy


def best_times(
    functions: Mapping[str, Callable[[], object]], rounds: int
) -> tuple[dict[str, float], dict[str, Exception]]:
    """Return the best time of each function in seconds, and the error of each that failed.

    The functions take turns, so that other load on the machine affects them all alike.
    """
    times: dict[str, list[float]] = {name: [] for name in functions}
    failed: dict[str, Exception] = {}
    for _ in range(rounds + 1):  # The first round imports and compiles, and is not counted.
        for name, run in functions.items():
            if name in failed or sum(times[name][1:]) > TIME_BUDGET_S:
                continue
            began = perf_counter()
            try:
                run()
            except Exception as error:
                failed[name] = error
            times[name].append(perf_counter() - began)
    return {name: min(took[1:]) for name, took in times.items() if name not in failed}, failed


def throughput(work: Workload) -> Iterator[Measurement]:
    signal = np.nan_to_num(work.signal)  # The other detectors do not accept NaN.
    functions = {name: partial(detect, signal, work.fs) for name, detect in PEERS.items()}
    functions["bare numba filter"] = partial(bare_filter, signal)
    best, failed = best_times(functions, work.sizes.rounds)
    for name, seconds in best.items():
        note = f"{len(signal) / work.fs / seconds:,.0f} x real time"
        yield scalar(name, seconds / len(signal) * 1e9, "ns/sample", note=note)
    yield from (failure(name, error) for name, error in failed.items())
    name = "holter's speed against sleepecg"
    target = Target(3, 6, at_least=True)
    if {"holter", "sleepecg"} <= best.keys():
        yield scalar(name, best["sleepecg"] / best["holter"], "x", target)
    else:
        yield Measurement(name, "x", target=target)


def bad_signal(work: Workload) -> Iterator[Measurement]:
    length = len(work.signal)
    signals = {
        "clean": work.signal,
        "noise": np.random.default_rng(0).normal(size=length),
        "flat line": np.full(length, 0.5),
        # After real signal, a filter's state can decay into denormal numbers, which are slow.
        "signal, then zeros": np.where(np.arange(length) < length // 50, work.signal, 0.0),
    }
    runs = {name: partial(holter.analyze, signal, work.fs) for name, signal in signals.items()}
    best, failed = best_times(runs, work.sizes.rounds)
    for error in failed.values():
        raise error
    clean = best.pop("clean")
    for name, seconds in best.items():
        yield scalar(f"cost of {name}", seconds / clean, "x clean", Target(2))


def _annotated_records(work: Workload) -> list[Path]:
    path = work.data or work.record
    return [] if path is None else list(find_records(path))


def accuracy(work: Workload) -> Iterator[Measurement]:
    totals = dict.fromkeys(PEERS, Confusion())
    scored = skipped = 0
    for record in _annotated_records(work):
        try:
            reference = read_reference(record)
            signal, fs = read_signal(f"{record}.hea", None)
        except (InputError, EvaluationError):
            skipped += 1
            continue
        scored += 1
        for name in list(totals):
            try:
                peaks = np.asarray(PEERS[name](np.nan_to_num(signal), fs))
            except Exception as error:
                del totals[name]  # A total over fewer records would not be comparable.
                yield failure(f"{name}, on {record.name}", error)
            else:
                totals[name] += score_beats(reference, peaks / fs)
    if not scored:
        yield Measurement(
            "beat accuracy", note="needs a RECORD or DATA with signal and annotations"
        )
        return
    yield scalar("records scored", scored, "", note=f"{skipped} without signal or annotations")
    for name, counts in totals.items():
        note = f"Se {counts.se:.2%}, +P {counts.ppv:.2%}; {counts.fn} missed, {counts.fp} false"
        values = {} if math.isnan(counts.f1) else {"value": 100 * counts.f1}
        yield Measurement(f"{name}, beat F1", "%", values, note=note)
