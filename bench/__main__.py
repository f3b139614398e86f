"""Measure holter's latency, speed and memory, beside its targets and its peers."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from bench import chip, delay, latency, process, report, review, soak, throughput, wire
from bench.measurement import Measurement, failure
from bench.workload import QUICK, Sizes, Workload, read_signal
from holter import Monitor
from holter.cli.status import BAD_INPUT, INTERRUPTED
from holter.evaluation import find_records
from holter.formats import InputError
from holter.outputs.terminal import print_message, printable

PARTS: dict[str, Callable[[Workload], Iterable[Measurement]]] = {
    "delay": delay.signal_delay,
    "compute": latency.compute,
    "push": process.one_sample_push,
    "wire": wire.wire_to_event,
    "pacing": latency.pacing,
    "throughput": throughput.throughput,
    "peers": throughput.peers,
    "accuracy": throughput.accuracy,
    "bad-signal": throughput.bad_signal,
    "warm-start": process.warm_start,
    "first-start": process.first_start,
    "batch": process.batch,
    "memory": process.memory,
    "review": review.review,
    "chip": chip.chip,
    "long-stream": soak.long_stream,
    "long-file": soak.long_file,
    "long-review": review.long_review,
}
SUITE = "suite"  # the pytest-benchmark suite, which runs in its own process
SOAK_PARTS = ("long-stream", "long-file", "long-review")
SLOW_PARTS = ("first-start", "batch", "review", "chip", SUITE)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("--record", help="a recording, of which an hour at most is timed (default: synthetic)")
    add("--data", help="a folder of annotated records, for delay, throughput, batch and accuracy")
    add("--baseline", type=Path, help="another checkout, to compare push and start-up with")
    add("--quick", action="store_true", help=f"small sizes, and without {', '.join(SLOW_PARTS)}")
    add("--soak", action="store_true", help="add a 30-day stream and 10-day temporary files")
    add("--only", action="append", choices=[*PARTS, SUITE], help="this part; may be repeated")
    add("--out", type=Path, default=Path("build/bench"), help="default: build/bench")
    return parser.parse_args(argv)


def _run_suite(work: Workload, folder: Path) -> bool:
    suite = Path(__file__).with_name("microbenchmarks.py")
    command = [sys.executable, "-m", "pytest", "-q", str(suite)]
    command += ["--benchmark-max-time=0.3", "--benchmark-columns=min,median,max,rounds"]
    command += ["--benchmark-sort=name", f"--benchmark-json={folder / 'parts.json'}"]
    environment = os.environ | {"BENCH_RECORD": work.record or ""}
    return subprocess.run(command, env=environment).returncode == 0


def main(argv: Sequence[str] | None = None) -> int:
    """Return 1 if a part raised an error. A missed target or a failed peer is only reported."""
    args = _parse(argv)
    try:
        signal, fs = read_signal(args.record)
        if args.data:
            find_records(args.data)
        if args.baseline and not (args.baseline / "holter/__init__.py").is_file():
            raise InputError(f"{args.baseline} has no holter package; name the top of a checkout")
        args.out.mkdir(parents=True, exist_ok=True)
        Monitor(fs)
    except (InputError, ValueError, OSError) as error:
        print_message(f"bench: {error}")
        return BAD_INPUT
    sizes = QUICK if args.quick else Sizes()
    work = Workload(signal, fs, args.record, args.data, sizes, args.baseline)
    left_out: list[str] = []
    if not args.soak:
        left_out += SOAK_PARTS
    if args.quick:
        left_out += SLOW_PARTS
    chosen = args.only or [name for name in (*PARTS, SUITE) if name not in left_out]

    print(printable(f"{args.record or 'synthetic heart'}: {len(signal) / fs:.0f} s at {fs:g} Hz"))
    print("{processor}, {cores} cores, {system}".format(**report.hardware()))
    print(f"The targets are for real records at 360 Hz.\n\n{report.heading()}")
    results: dict[str, list[Measurement]] = {}
    succeeded = True
    for name, measure in PARTS.items():
        if name not in chosen:
            continue
        print(name, flush=True)
        measurements = results[name] = []
        try:
            measurements += measure(work)
        except Exception as error:  # The other parts still run.
            measurements.append(failure(name, error))
            succeeded = False
        print("\n".join(map(report.row, measurements)), flush=True)
    written = [args.out / "results.json", args.out / "latency.png"]
    report.write_json(results, work, written[0])
    if not report.write_plot(results, written[1]):
        written.pop().unlink(missing_ok=True)  # An older plot could be mistaken for this run's.
    print("\nWrote", *written, flush=True)
    if SUITE in chosen:
        succeeded &= _run_suite(work, args.out)
    return 0 if succeeded else 1


if __name__ == "__main__":
    try:
        raise SystemExit(main())
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
