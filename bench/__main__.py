"""Measure holter's latency, speed and memory, beside its targets and its peers."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from bench import chip, latency, process, report, soak, throughput, wire
from bench.figures import Figure, failure
from bench.workload import QUICK, Sizes, Workload, read_signal
from holter import Monitor
from holter.cli.status import BAD_INPUT, INTERRUPTED
from holter.evaluation import find_records
from holter.formats import InputError
from holter.outputs.terminal import printable, tell

PARTS: dict[str, Callable[[Workload], Iterable[Figure]]] = {
    "delay": latency.signal_delay,
    "compute": latency.compute,
    "wire": wire.wire_to_event,
    "pacing": latency.pacing,
    "throughput": throughput.throughput,
    "accuracy": throughput.accuracy,
    "bad-signal": throughput.bad_signal,
    "warm-start": process.warm_start,
    "first-start": process.first_start,
    "memory": process.memory,
    "chip": chip.chip,
    "long-stream": soak.long_stream,
    "long-file": soak.long_file,
}
SUITE = "suite"
SOAK = ("long-stream", "long-file")
SLOW = ("first-start", "chip", SUITE)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("--record", help="a recording, of which an hour at most is timed (default: synthetic)")
    add("--data", help="a folder of annotated records for beat accuracy; this can take minutes")
    add("--quick", action="store_true", help=f"small sizes, and without {', '.join(SLOW)}")
    add("--soak", action="store_true", help="add a 30-day stream and a 10-day temporary file")
    add("--only", action="append", choices=[*PARTS, SUITE], help="this part; may be repeated")
    add("--out", type=Path, default=Path("build/bench"), help="default: build/bench")
    return parser.parse_args(argv)


def _run_suite(work: Workload, folder: Path) -> bool:
    command = [sys.executable, "-m", "pytest", "-q", str(Path(__file__).with_name("parts.py"))]
    command += ["--benchmark-max-time=0.3", "--benchmark-columns=min,median,max,rounds"]
    command += ["--benchmark-sort=name", f"--benchmark-json={folder / 'parts.json'}"]
    environment = os.environ | {"BENCH_RECORD": work.record or ""}
    return subprocess.run(command, env=environment).returncode == 0


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 1 if a part broke. A missed target or a failed peer is only reported."""
    args = _parse(argv)
    try:
        signal, fs = read_signal(args.record)
        if args.data:
            find_records(args.data)
        args.out.mkdir(parents=True, exist_ok=True)
        Monitor(fs)
    except (InputError, ValueError, OSError) as error:
        tell(f"bench: {error}")
        return BAD_INPUT
    work = Workload(signal, fs, args.record, args.data, QUICK if args.quick else Sizes())
    left_out = (*(() if args.soak else SOAK), *(SLOW if args.quick else ()))
    chosen = args.only or [name for name in (*PARTS, SUITE) if name not in left_out]

    print(printable(f"{args.record or 'synthetic heart'}: {len(signal) / fs:.0f} s at {fs:g} Hz"))
    print("{processor}, {cores} cores, {system}".format(**report.hardware()))
    print(f"The targets are for real records at 360 Hz.\n\n{report.heading()}")
    results: dict[str, list[Figure]] = {}
    sound = True
    for name in filter(chosen.__contains__, PARTS):
        print(name, flush=True)
        figures = results[name] = []
        try:
            figures += PARTS[name](work)
        except Exception as error:  # the other parts are still worth having
            figures.append(failure(name, error))
            sound = False
        print("\n".join(map(report.row, figures)), flush=True)
    written = [args.out / "results.json", args.out / "latency.png"]
    report.write_json(results, work, written[0])
    if not report.write_plot(results, written[1]):
        written.pop().unlink(missing_ok=True)  # an older plot would pass for this run's
    print("\nWrote", *written, flush=True)
    if SUITE in chosen:
        sound &= _run_suite(work, args.out)
    return 0 if sound else 1


if __name__ == "__main__":
    try:
        raise SystemExit(main())
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
