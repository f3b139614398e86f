"""Whole processes: start-up, a folder on every core, and memory; beside a baseline, if given."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import numpy as np

import holter
from bench.measurement import Measurement, Target, distribution, scalar
from bench.workload import HALF_HOUR_S, Workload

CHECKOUT = Path(__file__).resolve().parents[1]
OURS, BASELINE = "holter", "baseline"
ANALYZE = ("-m", "holter", "analyze")


class Finished(NamedTuple):
    wall_s: float
    cpu_s: float  # This includes the process's own children. On Windows it is 0.
    stdout: str
    stderr: str


def run_python(arguments: Sequence[str], checkout: Path = CHECKOUT, **environment: str) -> Finished:
    """Run Python on the holter of a checkout. With -P, the working folder cannot hide that one."""
    command = [sys.executable, "-P", *arguments]
    environment = os.environ | environment | {"PYTHONPATH": str(checkout)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    before, began = os.times(), perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    wall_s, after = perf_counter() - began, os.times()
    if done.returncode:
        raise RuntimeError(done.stderr.strip()[-150:] or f"exit code {done.returncode}")
    cpu_s = after.children_user + after.children_system
    cpu_s -= before.children_user + before.children_system
    return Finished(wall_s, cpu_s, done.stdout, done.stderr)


def _checkouts(work: Workload) -> dict[str, Path]:
    return {OURS: CHECKOUT} | ({BASELINE: work.baseline} if work.baseline else {})


def _take_turns(
    commands: Mapping[str, tuple[Sequence[str], Path]], rounds: int
) -> dict[str, list[Finished]]:
    """Run the commands in turn. A first round compiles and fills the caches, and is not counted."""
    turns = [[run_python(*each) for each in commands.values()] for _ in range(rounds + 1)]
    return {name: [turn[at] for turn in turns[1:]] for at, name in enumerate(commands)}


def _against_baseline(what: str, values: dict[str, float], target: Target) -> Measurement:
    name = f"{what} against baseline"
    if not values.get(BASELINE):
        return Measurement(
            name, "x", target=target, note="" if len(values) > 1 else "no --baseline"
        )
    return scalar(name, values[OURS] / values[BASELINE], "x", target)


def _start_times(
    runs: dict[str, list[Finished]], seconds: Target, share: Target, note: str
) -> Iterator[Measurement]:
    walls = {name: median(run.wall_s for run in each) for name, each in runs.items()}
    cpus = {name: median(run.cpu_s for run in each) for name, each in runs.items()}
    for clock, values in (("wall", walls), ("CPU", cpus)):
        yield scalar(f"{OURS}, {clock}", values[OURS], "s", seconds, note)
        if BASELINE in values:
            yield scalar(f"{BASELINE}, {clock}", values[BASELINE], "s")
        yield _against_baseline(clock, values, share)


def _record_file(work: Workload, folder: str) -> str:
    """The record that was named, or else half an hour of two synthetic leads."""
    if work.record:
        return work.record
    leads = np.column_stack([work.signal, np.gradient(work.signal) - work.signal / 2])
    return replace(work, signal=leads).write_record(folder, HALF_HOUR_S)


def _describe(record: str) -> str:
    recording = holter.read(record)
    return f"holter analyze {recording.name}, on {' and '.join(recording.used)}"


def warm_start(work: Workload) -> Iterator[Measurement]:
    with TemporaryDirectory() as folder:
        record = _record_file(work, folder)
        commands = {name: ([*ANALYZE, record], path) for name, path in _checkouts(work).items()}
        runs = _take_turns(commands, work.sizes.rounds)
        yield from _start_times(runs, Target(1.5, 0.3), Target(0.65), _describe(record))


def first_start(work: Workload) -> Iterator[Measurement]:
    runs: dict[str, list[Finished]] = {name: [] for name in _checkouts(work)}
    with TemporaryDirectory() as folder:
        record = _record_file(work, folder)
        for name, checkout in [*_checkouts(work).items()] * work.sizes.process_rounds:
            with TemporaryDirectory() as cache:
                caches = {"HOLTER_CACHE_DIR": cache, "NUMBA_CACHE_DIR": cache}
                runs[name].append(run_python([*ANALYZE, record], checkout, **caches))
        note = _describe(record)
    if "Compiling" not in runs[OURS][0].stderr:
        note += "; NO message about compiling"
    yield from _start_times(runs, Target(30, 2), Target(0.75), note)


def batch(work: Workload) -> Iterator[Measurement]:
    name, target = "default against --jobs 1", Target(1.5, 1.9, at_least=True)
    if not work.data:
        yield Measurement(name, "x", target=target, note="needs DATA")
        return
    flags = {"--jobs 1": ["--jobs", "1"], "default": []}
    commands = {key: ([*ANALYZE, work.data, *each], CHECKOUT) for key, each in flags.items()}
    runs = _take_turns(commands, work.sizes.process_rounds)
    walls = {key: median(run.wall_s for run in each) for key, each in runs.items()}
    for key, each in runs.items():
        note = f"{median(run.cpu_s for run in each):.2f} s of CPU"
        yield scalar(f"holter analyze DATA, {key}", walls[key], "s", note=note)
    outputs = {run.stdout for each in runs.values() for run in each}
    note = "the same output" if len(outputs) == 1 else "the output DIFFERS"
    yield scalar(name, walls["--jobs 1"] / walls["default"], "x speed", target, note)


def one_sample_push(work: Workload) -> Iterator[Measurement]:
    """Each round is a new process, and the rounds' times are pooled."""
    script = str(Path(__file__).with_name("time_pushes.py"))
    rounds: dict[str, list[list[np.ndarray]]] = {name: [] for name in _checkouts(work)}
    with TemporaryDirectory() as folder:
        samples, times = f"{folder}/samples.npy", f"{folder}/times.npz"
        np.save(samples, work.signal_of_length(work.sizes.compute_s))
        for _ in range(work.sizes.process_rounds):
            for name, checkout in _checkouts(work).items():
                run_python([script, samples, str(work.fs), times], checkout)
                with np.load(times) as saved:
                    rounds[name].append(list(saved.values()))
    cases = {"no beat": Target(3, 0.3, "p50"), "a beat": Target(50, 10, "p99")}
    for at, (case, target) in enumerate(cases.items()):
        values = {}
        for name, each in rounds.items():
            seconds = np.concatenate([times_of_round[at] for times_of_round in each])
            pushes = distribution(
                f"{name}, {case}", seconds, "us", target if name == OURS else None
            )
            values[name] = pushes.values.get(target.of, 0.0)
            yield pushes
        yield _against_baseline(f"{case}, {target.of}", values, Target(1))


def peak_megabytes(work: Workload, seconds: float) -> float:
    holter.Monitor(work.fs)  # Compile now, so that the compiler's memory is not counted.
    with TemporaryDirectory() as folder:
        record = work.write_record(folder, seconds)
        output = run_python(["-m", "bench.peak_memory", "analyze", record]).stdout
    return int(output.split()[-1]) / 1e6


def memory(work: Workload) -> Iterator[Measurement]:
    yield scalar("state of a monitor", holter.Monitor(work.fs).state_bytes / 1e3, "kB")
    yield scalar("holter analyze, 30 min, peak", peak_megabytes(work, HALF_HOUR_S), "MB")
