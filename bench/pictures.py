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

PICTURE_S = 10.0
PICTURE_EDGE_S = 0.15  # A beat this near to an end of the strip is cut off, and need not be found.
RR_TOLERANCE_S = 0.02
JUDGED_VERDICTS = ("no_af", "possible_af")


def run_engine(samples: Block, fs: float) -> tuple[Block, str]:
    """Return the beat times and the verdict."""
    monitor = Monitor(fs)
    events = [*monitor.push(samples), *monitor.flush()]
    times = [event.time for event in events if isinstance(event, Beat)]
    return np.array(times), monitor.summary.verdict


def compare(true: Block, found: Block) -> Counter[str]:
    """Count the beats found and missed, and the RR intervals within the tolerance."""
    true_matched, found_matched = match_beats(true, found)
    whole = (true > PICTURE_EDGE_S) & (true < PICTURE_S - PICTURE_EDGE_S)
    matched_times = np.full(len(true), np.nan)
    matched_times[true_matched] = found[found_matched]
    errors = np.abs(np.diff(matched_times[whole]) - np.diff(true[whole]))
    return Counter(
        beats=int(whole.sum()),
        found=int(true_matched[whole].sum()),
        false=int((~found_matched).sum()),
        intervals=int(np.isfinite(errors).sum()),
        close=int((errors <= RR_TOLERANCE_S).sum()),
    )


def score_record(record: Path, seed: int, strips: int) -> tuple[Counter[str], Counter[str]]:
    """Return the counts for the pictures, and for the same samples given directly to the engine."""
    recording, reference = open_recording(record), read_reference(record)
    from_pictures: Counter[str] = Counter()
    from_samples: Counter[str] = Counter()
    for number in range(strips):
        random = np.random.default_rng([seed, number, *record.stem.encode()])
        start = float(random.integers(int(reference.duration - PICTURE_S)))
        samples = np.concatenate(list(recording.blocks(start, PICTURE_S)))
        true = reference.times - start
        true = true[(true > -PICTURE_EDGE_S) & (true < PICTURE_S + PICTURE_EDGE_S)]
        found, direct_verdict = run_engine(samples, recording.fs)
        from_samples.update(
            compare(true, found), strips=1, judged=direct_verdict in JUDGED_VERDICTS
        )
        with TemporaryDirectory() as folder:
            file = Path(folder, "strip")
            time_at_pixel = draw_strip(file, samples, recording.fs, Style.random(random))
            try:
                strip = open_recording(file)
            except InputError:
                from_pictures.update(compare(true, np.empty(0)), strips=1, refused=1)
                continue
        assert strip.pixels is not None
        # Only the start is aligned, so an error in the time scale is not hidden.
        found, verdict = run_engine(next(strip.blocks()), strip.fs)
        counts = compare(true, found + time_at_pixel(*strip.pixels[0]))
        from_pictures.update(
            counts, strips=1, judged=verdict in JUDGED_VERDICTS, same=verdict == direct_verdict
        )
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
        total: Counter[str] = sum(counts, Counter())
        found_share = total["found"] / max(1, total["beats"])
        close_share = total["close"] / max(1, total["intervals"])
        print(
            f"{name}: {total['strips']} strips, {total['refused']} refused; "
            f"{total['found']} of {total['beats']} beats ({found_share:.1%}), "
            f"{total['false']} false; {close_share:.1%} of {total['intervals']} RR within 20 ms; "
            f"{total['judged']} with a verdict on AF"
        )
    print(f"the same verdict both ways: {sum(pictures['same'] for pictures, _ in scores)} strips")


if __name__ == "__main__":
    main()
