"""Measures the sample rate check: python -m bench.rate_check DATA/fit [--ablate].

Strips of at most a minute are analysed alone, as arrays. At their true rates, none should be
doubted. Ordinary ECGs are also resampled and given a wrong rate, where all should be. With
--ablate, each part of the check is taken out in turn, to show what it is worth.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.signal import resample_poly

import holter
from holter.engine import analyze
from holter.formats.recording import Block
from holter.pipeline.checks import input_check, median_beat, sample_rate

STRIP_S = 60
CUT_INTO_MINUTES = ("vfdb", "cudb", "svdb", "cpsc2021")
FIRST_MINUTE_ONLY = ("cinc2015", "cinc2017", "handheld", "chapman", "aftdb", "not-ecg")
# Every so many records of these databases are given wrong rates.
ORDINARY = {
    "svdb": 1,
    "nsrdb-signal": 1,
    "ltafdb-signal": 1,
    "cpsc2021": 1,
    "aftdb": 2,
    "cinc2017": 12,
    "chapman": 8,
}
TRUE_AND_STATED_HZ = (
    (1000, 125),
    (1000, 250),
    (1000, 360),
    (500, 250),
    (360, 250),
    (250, 360),
    (250, 500),
    (360, 1000),
    (250, 1000),
    (125, 1000),
)


class Strip(NamedTuple):
    record: str
    samples: Block
    fs: float


def read_strips(folder: Path, every_minute: bool = False, step: int = 1) -> Iterator[Strip]:
    for header in sorted(folder.glob("*.hea"))[::step]:
        recording = holter.read(header, lead="II" if folder.name == "chapman" else 0)
        samples = np.concatenate(list(recording.blocks(0, None if every_minute else STRIP_S)))
        size = round(STRIP_S * recording.fs)
        for start in range(0, max(1, len(samples) - size + 1), size):
            yield Strip(header.stem, samples[start : start + size], recording.fs)


def read_ordinary(data: Path) -> list[Strip]:
    return [each for name, step in ORDINARY.items() for each in read_strips(data / name, step=step)]


def blameless_sets(data: Path) -> Iterator[tuple[str, list[Strip]]]:
    """ECGs at their true rate, and signals that are no ECG at any rate."""
    for name in (*CUT_INTO_MINUTES, *FIRST_MINUTE_ONLY):
        if strips := list(read_strips(data / name, name in CUT_INTO_MINUTES)):
            yield name, strips
    doubled = [
        Strip(record, samples.repeat(2), 2 * fs) for record, samples, fs in read_ordinary(data)
    ]
    yield "twice, true rate", doubled
    yield "not-ecg as 100", [each._replace(fs=100) for each in read_strips(data / "not-ecg")]


def wrong_rate_sets(data: Path) -> Iterator[tuple[str, list[Strip]]]:
    ordinary = read_ordinary(data)
    for true, stated in TRUE_AND_STATED_HZ:
        yield (
            f"{true} Hz as {stated}",
            [
                Strip(record, resample_poly(np.nan_to_num(samples), true, round(fs)), stated)
                for record, samples, fs in ordinary
            ],
        )
    yield "each value twice", [each._replace(samples=each.samples.repeat(2)) for each in ordinary]
    noise = holter.read(data / "noise/ma", lead=0).signal()[: STRIP_S * 90]
    late = [
        Strip(record, np.append(noise, resample_poly(np.nan_to_num(samples), 360, round(fs))), 90)
        for record, samples, fs in ordinary
    ]
    yield "noise, 360 as 90", late


def print_table(data: Path) -> None:
    """Print what a user is shown. Records that are doubted at their true rate are named."""
    print(f"{'':18}{'strips':>7}{'doubted':>9}{'no AF':>7}")
    for sets in (blameless_sets, wrong_rate_sets):
        for name, strips in sets(data):
            summaries = [holter.analyze(strip.samples, strip.fs).summary for strip in strips]
            pairs = zip(strips, summaries, strict=True)
            doubted = [strip.record for strip, summary in pairs if summary.doubt]
            no_af = sum(summary.verdict == "no_af" for summary in summaries)
            records = " ".join(sorted(set(doubted))) if sets is blameless_sets else ""
            print(f"{name:18}{len(strips):7}{len(doubted):9}{no_af:7}  {records}", flush=True)


def stretches_without(index: int) -> Callable[..., tuple[float, ...]]:
    """The measure at `index` then agrees with the others, whichever way they point."""
    stretches = sample_rate._stretches

    def measure(*beat: Any) -> tuple[float, ...]:
        values = list(stretches(*beat))
        others = math.prod(np.delete(values, index))
        values[index] = max(others, 3) if others > 1 else min(others, 1 / 3)
        return tuple(values)

    return measure


# Each part is taken out by giving a name in a module another value.
PARTS: dict[str, tuple[Any, str, Any]] = {
    "nothing": (sample_rate, "LEAST_SQUEEZE", sample_rate.LEAST_SQUEEZE),
    "RR interval": (sample_rate, "_stretches", stretches_without(0)),
    "stroke time": (sample_rate, "_stretches", stretches_without(1)),
    "T delay": (sample_rate, "_stretches", stretches_without(2)),
    "ordinary groups": (sample_rate, "MOST_GROUPS", 0),
    "other trial rates": (sample_rate, "TRIAL_FACTORS", (1,)),
    "clearer by": (sample_rate, "CLEARER_BY", 0.0),
    "least quality": (sample_rate, "LEAST_QUALITY", -math.inf),
    "bluntest QRS": (sample_rate, "BLUNTEST_QRS_RR_SHARE", math.inf),
    "repeated values": (sample_rate, "_repeats", lambda samples: 1.0),
    "QRS alone": (median_beat, "QRS_RR_SHARE", 1.0),
    "chance likeness": (median_beat, "CHANCE_LIKENESS", 0.0),
    "share with beats": (median_beat, "_share_with_beats", lambda *_: 1.0),
    "later minutes": (input_check, "MOST_MINUTES", 1),
}


def remembered(function: Callable[[Block, Any], Any]) -> Callable[[Block, Any], Any]:
    """Cache a function of some samples and one more argument, which most parts share."""
    results: dict[tuple[bytes, bytes], Any] = {}

    def call(samples: Block, argument: Any) -> Any:
        key = samples[::STRIP_S].tobytes(), np.asarray(argument).tobytes()
        if key not in results:
            results[key] = function(samples, argument)
        return results[key]

    return call


def parts_that_doubt(strip: Strip) -> Iterator[str]:
    """The parts without which the strip is doubted."""
    found = analyze(strip.samples, strip.fs)
    measure = remembered(median_beat.measure_median_beat)
    with patch.object(sample_rate, "_find_peaks", remembered(sample_rate._find_peaks)):
        for part, (module, name, value) in PARTS.items():
            with patch.object(module, name, value), ExitStack() as stack:
                if module is not median_beat:
                    stack.enter_context(patch.object(sample_rate, "measure_median_beat", measure))
                check = input_check.InputCheck(strip.fs, input_check.UnconfirmedRate(strip.fs))
                check.take(strip.samples, found.beats)
                if check.review(found.summary).doubt:
                    yield part


def print_ablation(data: Path) -> None:
    """Count the records with any strip doubted at its true rate, and the wrong rates caught."""
    blamed: dict[str, set[str]] = defaultdict(set)
    caught: dict[str, int] = defaultdict(int)
    for name, strips in blameless_sets(data):
        for strip in strips:
            for part in parts_that_doubt(strip):
                blamed[part].add(f"{name}/{strip.record}")
    for _, strips in wrong_rate_sets(data):
        for strip in strips:
            for part in parts_that_doubt(strip):
                caught[part] += 1
    print(f"{'without':18}{'records blamed':>15}{'wrong rates caught':>20}")
    for part in PARTS:
        print(f"{part:18}{len(blamed[part]):15}{caught[part]:20}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of databases, such as DATA/fit")
    parser.add_argument("--ablate", action="store_true", help="take each part out in turn")
    args = parser.parse_args()
    (print_ablation if args.ablate else print_table)(args.data)


if __name__ == "__main__":
    main()
