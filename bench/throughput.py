"""Compares speed and beat accuracy with other detectors, and measures the cost of bad signal."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time
from typing import NamedTuple

import numpy as np
from numba import njit

import holter
from bench.measurement import Measurement, Target, failure, scalar
from bench.peers import PEERS
from bench.records import Record, read_records
from bench.workload import Workload, read_signal
from holter.evaluation import Confusion, EvaluationError, find_records, read_reference, score_beats
from holter.formats import InputError
from holter.formats.recording import Block

TIME_BUDGET_S = 5.0  # A function that has used this much time is left out of the later rounds.
TWO_LEADS = "holter, two leads"
SPEED_TARGET = Target(2.2, 4, at_least=True)
TWO_LEADS_TARGET = Target(1.9, 1.5)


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


def cpu_times(
    functions: Mapping[str, Callable[[], object]], rounds: int
) -> tuple[dict[str, float], dict[str, Exception]]:
    """Return the median CPU time of each function in seconds, and the error of each that failed.

    The functions take turns, so that other load on the machine affects them all alike.
    """
    times: dict[str, list[float]] = {name: [] for name in functions}
    failed: dict[str, Exception] = {}
    for _ in range(rounds + 1):  # The first round imports and compiles, and is not counted.
        for name, run in functions.items():
            if name in failed or sum(times[name][1:]) > TIME_BUDGET_S:
                continue
            began = process_time()
            try:
                run()
            except Exception as error:
                failed[name] = error
            times[name].append(process_time() - began)
    return {name: median(took[1:]) for name, took in times.items() if name not in failed}, failed


class Timed(NamedTuple):
    record: str
    samples: int  # in each lead
    seconds: dict[str, float]  # of each function that ran


def _time_record(record: Record, rounds: int) -> tuple[Timed, dict[str, Exception]]:
    signal = np.nan_to_num(record.first_lead)  # sleepecg does not accept NaN.
    functions = {name: partial(PEERS[name], signal, record.fs) for name in ("holter", "sleepecg")}
    if record.two_leads is not None:
        functions[TWO_LEADS] = partial(PEERS["holter"], np.nan_to_num(record.two_leads), record.fs)
    seconds, failed = cpu_times(functions, rounds)
    return Timed(record.name, len(signal), seconds), failed


def cost_of(function: str, records: list[Timed]) -> Iterator[Measurement]:
    if ran := [each for each in records if function in each.seconds]:
        total = sum(each.seconds[function] for each in ran) / sum(each.samples for each in ran)
        slowest, name = max((each.seconds[function] / each.samples, each.record) for each in ran)
        note = f"{len(ran)} timed; slowest: {name}, {slowest * 1e9:.1f}"
        yield scalar(function, total * 1e9, "ns/sample", note=note)


def against_one_lead(name: str, function: str, records: list[Timed], target: Target) -> Measurement:
    """A function's total time over that of holter on one lead, on the records that both ran on."""
    times = [
        (each.seconds[function], each.seconds["holter"], each.record)
        for each in records
        if function in each.seconds and each.seconds.get("holter")
    ]
    if not times:
        return Measurement(name, "x", target=target)
    ratios = [(theirs / ours, record) for theirs, ours, record in times]
    worst, record = min(ratios) if target.at_least else max(ratios)
    ratio = sum(each[0] for each in times) / sum(each[1] for each in times)
    return scalar(name, ratio, "x", target, f"worst: {record}, {worst:.2f}")


def throughput(work: Workload) -> Iterator[Measurement]:
    """The whole of `holter.analyze` on arrays, in total over all the records."""
    records = []
    failures: dict[str, Measurement] = {}
    for record in read_records(work):
        timed, failed = _time_record(record, work.sizes.rounds)
        records.append(timed)
        failures |= {name: failure(f"{name}, on {record.name}", failed[name]) for name in failed}
    for function in ("holter", "sleepecg", TWO_LEADS):
        yield from cost_of(function, records)
    yield from failures.values()
    yield against_one_lead("holter's speed against sleepecg", "sleepecg", records, SPEED_TARGET)
    yield against_one_lead("time of two leads against one", TWO_LEADS, records, TWO_LEADS_TARGET)


def peers(work: Workload) -> Iterator[Measurement]:
    """Every peer, on one signal, since some take seconds for it."""
    signal = np.nan_to_num(work.signal)  # The other detectors do not accept NaN.
    functions = {name: partial(detect, signal, work.fs) for name, detect in PEERS.items()}
    functions["bare numba filter"] = partial(bare_filter, signal)
    times, failed = cpu_times(functions, work.sizes.rounds)
    for name, seconds in times.items():
        yield scalar(name, seconds / len(signal) * 1e9, "ns/sample")
    yield from (failure(name, error) for name, error in failed.items())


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
    times, failed = cpu_times(runs, work.sizes.rounds)
    for error in failed.values():
        raise error
    clean = times.pop("clean")
    for name, seconds in times.items():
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
