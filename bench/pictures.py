"""Draws seeded paper strips from annotated records, reads them back, and scores the beats.

python -m bench.pictures DIR
"""

import argparse
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bench.paper import Style, draw_strip
from holter import Beat, Monitor
from holter.evaluation.measures import match_beats
from holter.evaluation.reference import read_reference
from holter.formats import InputError, open_recording
from holter.formats.recording import Block

SECONDS = 10.0
EDGE_S = 0.15  # a beat nearer to an end than this is not whole
RR_TOLERANCE_S = 0.02
JUDGED = ("no_af", "possible_af")


def run_engine(samples: Block, fs: float) -> tuple[Block, str]:
    """The beat times and the verdict."""
    monitor = Monitor(fs)
    events = [*monitor.push(samples), *monitor.flush()]
    times = [event.time for event in events if isinstance(event, Beat)]
    return np.array(times), monitor.summary.verdict


def compare(true: Block, found: Block) -> Counter[str]:
    true_matched, found_matched = match_beats(true, found)
    whole = (true > EDGE_S) & (true < SECONDS - EDGE_S)
    partner = np.full(len(true), np.nan)
    partner[true_matched] = found[found_matched]
    errors = np.abs(np.diff(partner[whole]) - np.diff(true[whole]))
    return Counter(
        beats=int(whole.sum()),
        found=int(true_matched[whole].sum()),
        false=int((~found_matched).sum()),
        intervals=int(np.isfinite(errors).sum()),
        close=int((errors <= RR_TOLERANCE_S).sum()),
    )


def score_record(record: Path, seed: int, strips: int) -> tuple[Counter[str], Counter[str]]:
    """Counts for the pictures, and for the same samples given straight to the engine."""
    recording, reference = open_recording(record), read_reference(record)
    from_pictures: Counter[str] = Counter()
    from_samples: Counter[str] = Counter()
    for number in range(strips):
        random = np.random.default_rng([seed, number, *record.stem.encode()])
        start = float(random.integers(int(reference.duration - SECONDS)))
        samples = np.concatenate(list(recording.blocks(start, SECONDS)))
        true = reference.times - start
        true = true[(true > -EDGE_S) & (true < SECONDS + EDGE_S)]
        found, direct = run_engine(samples, recording.fs)
        from_samples.update(compare(true, found), strips=1, judged=direct in JUDGED)
        with TemporaryDirectory() as folder:
            file = Path(folder, "strip")
            origin = draw_strip(file, samples, recording.fs, Style.random(random))
            try:
                strip = open_recording(file)
            except InputError:
                from_pictures.update(compare(true, np.empty(0)), strips=1, refused=1)
                continue
        assert strip.pixels is not None
        # Only the start is aligned: an error of scale counts in full.
        found, verdict = run_engine(next(strip.blocks()), strip.fs)
        counts = compare(true, found + origin(*strip.pixels[0]))
        from_pictures.update(counts, strips=1, judged=verdict in JUDGED, same=verdict == direct)
    return from_pictures, from_samples


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.pictures", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR", help="WFDB records, such as mitdb")
    parser.add_argument("--seed", type=int, default=2024)
    parser.add_argument("--strips", type=int, default=3, help="for each record (default: 3)")
    parser.add_argument("--records", default="*", metavar="PATTERN", help="such as '2*'")
    args = parser.parse_args()
    records = sorted(args.folder.glob(f"{args.records}.hea"))
    if not records or args.strips < 1 or args.seed < 0:
        parser.error("give a folder with .hea files, one strip or more, and a seed from 0")
    scores = [score_record(record, args.seed, args.strips) for record in records]
    for name, counts in zip(("pictures", "samples"), zip(*scores, strict=True), strict=True):
        n: Counter[str] = sum(counts, Counter())
        print(
            f"{name}: {n['strips']} strips, {n['refused']} refused; {n['found']} of {n['beats']} "
            f"beats ({n['found'] / max(1, n['beats']):.1%}), {n['false']} false; "
            f"{n['close'] / max(1, n['intervals']):.1%} of {n['intervals']} RR within 20 ms; "
            f"{n['judged']} with a verdict on AF"
        )
    print(f"the same verdict both ways: {sum(pictures['same'] for pictures, _ in scores)} strips")


if __name__ == "__main__":
    main()
