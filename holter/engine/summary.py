"""The totals of a stream so far."""

import math
from dataclasses import dataclass

from .rhythm.ectopy_counts import BIGEMINY, SHORTEST_RUN, TRIGEMINY, EctopyCounts, Run
from .rhythm.judge import Rhythm
from .rhythm.totals import SURE_RHYTHM_S

FEWEST_INTERVALS = 2
# Noise passes for a few beats now and then. An ECG has a rhythm for this share of its length,
LEAST_RHYTHM_SHARE = 0.25
# or for SURE_RHYTHM_S at a stretch.


@dataclass(frozen=True)
class EctopicRun:
    """Three or more ectopic beats of one kind in a row. `rate` is in beats a minute."""

    start: float
    beats: int
    rate: float


@dataclass(frozen=True)
class EctopySummary:
    """The beats of one kind. `share` is of all beats but the Q, and the times are in seconds."""

    beats: int
    share: float
    couplets: int
    runs: int
    longest_run: EctopicRun | None
    fastest_run: EctopicRun | None
    bigeminy_time: float
    trigeminy_time: float


@dataclass(frozen=True)
class Summary:
    """Times are in seconds. `af_burden` is `af_time` as a share of `readable_time`.

    `verdict` is "af" if an episode was confirmed; else "possible_af" if most judged beats were
    flagged, "no_af" if not, "too_short" if none could be judged, and "no_ecg" without a rhythm.
    `ventricular` is None with beat times only, and both counts of ectopy are with "no_ecg".
    """

    beats: int
    duration: float
    readable_time: float
    af_time: float
    af_burden: float
    episodes: int
    mean_hr: float
    verdict: str
    ventricular: EctopySummary | None = None
    supraventricular: EctopySummary | None = None


def summarize(rhythm: Rhythm, duration: float, has_signal: bool) -> Summary:
    quality, episodes, totals = rhythm.quality, rhythm.episodes, rhythm.totals
    readable_until = quality.changed_at if quality.input_fault or quality.ecg_fault else duration
    readable_time = max(0.0, float(readable_until - quality.lost_before))
    af_time = float(episodes.af_time)
    if episodes.confirmed:
        af_time += float(episodes.end.readable - episodes.onset.readable)
    verdict = _verdict(rhythm, duration)
    timed = verdict != "no_ecg" and totals.interval_time > 0
    ventricular, supraventricular = (
        None if verdict == "no_ecg" else _summarize_ectopy(counts, int(rhythm.labeller.labelled))
        for counts in (rhythm.labeller.ventricular, rhythm.labeller.supraventricular)
    )
    return Summary(
        beats=int(totals.beats),
        duration=duration,
        readable_time=readable_time,
        af_time=af_time,
        af_burden=min(1.0, af_time / readable_time) if readable_time else 0.0,
        episodes=int(episodes.count),
        mean_hr=float(60 * totals.intervals / totals.interval_time) if timed else math.nan,
        verdict=verdict,
        ventricular=ventricular if has_signal else None,
        supraventricular=supraventricular,
    )


def _summarize_ectopy(counts: EctopyCounts, labelled: int) -> EctopySummary:
    runs = filter(None, (_read_run(counts.fastest), _read_run(counts.run)))
    return EctopySummary(
        beats=int(counts.beats),
        share=int(counts.beats) / max(labelled, 1),
        couplets=int(counts.couplets),
        runs=int(counts.runs),
        longest_run=_read_run(counts.longest),
        fastest_run=max(runs, key=lambda run: run.rate, default=None),
        bigeminy_time=float(counts.pattern_time[BIGEMINY]),
        trigeminy_time=float(counts.pattern_time[TRIGEMINY]),
    )


def _read_run(run: Run) -> EctopicRun | None:
    if run.beats < SHORTEST_RUN:
        return None
    return EctopicRun(float(run.start), int(run.beats), float(run.rate))


def _verdict(rhythm: Rhythm, duration: float) -> str:
    totals = rhythm.totals
    if rhythm.episodes.count:
        return "af"
    scant = totals.interval_time < LEAST_RHYTHM_SHARE * duration
    if totals.intervals < FEWEST_INTERVALS or (scant and totals.longest_run < SURE_RHYTHM_S):
        return "no_ecg"
    if not totals.judged:
        return "too_short"
    return "possible_af" if 2 * totals.flagged > totals.judged else "no_af"
