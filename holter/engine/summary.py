"""The totals of a stream so far."""

import math
from dataclasses import dataclass

from .rhythm.ectopy_counts import BIGEMINY, SHORTEST_RUN, TRIGEMINY, EctopyCounts, Run
from .rhythm.episodes import Episodes
from .rhythm.event_codes import PAUSE, RHYTHMS
from .rhythm.judge import Rhythm
from .rhythm.spans import Span
from .rhythm.totals import SURE_RHYTHM_S

GRAVEST_FIRST = (*RHYTHMS[:PAUSE], "af", *RHYTHMS[PAUSE:])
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
class Finding:
    """All spans of one kind of rhythm, or all episodes of "af". Times are in seconds.

    `certain` is whether any one of them was.
    """

    kind: str
    count: int
    duration: float
    longest: float
    longest_start: float
    certain: bool


@dataclass(frozen=True)
class Summary:
    """Times are in seconds. `af_burden` is `af_time` as a share of `readable_time`.

    `verdict` is "af" if an episode was confirmed; else "possible_af" if most judged beats were
    flagged, "no_af" if not, "too_short" if none could be judged, and "no_ecg" without a rhythm.
    `ventricular` is None with beat times only, and both counts of ectopy are with "no_ecg".
    The verdict speaks of AF alone: `findings` has all that was found, gravest first.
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
    findings: tuple[Finding, ...] = ()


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
        findings=_list_findings(rhythm, af_time),
    )


def _list_findings(rhythm: Rhythm, af_time: float) -> tuple[Finding, ...]:
    findings, episodes = [], rhythm.episodes
    for kind, span in zip(RHYTHMS, rhythm.arrhythmias.spans, strict=True):
        if span.count:
            open_length = float(span.end - span.start) * bool(span.open)
            longest = _longer(span, span.start, open_length)
            duration = float(span.duration) + open_length
            findings.append(
                Finding(kind, int(span.count), duration, *longest, bool(span.any_certain))
            )
    if episodes.count:
        open_length = float(episodes.end.time - episodes.onset.time) * bool(episodes.confirmed)
        longest = _longer(episodes, episodes.onset.time, open_length)
        findings.append(Finding("af", int(episodes.count), af_time, *longest, True))
    return tuple(sorted(findings, key=lambda finding: GRAVEST_FIRST.index(finding.kind)))


def _longer(over: Span | Episodes, start: float, length: float) -> tuple[float, float]:
    """The length and start of the longest that is over, or of the open one if that is longer."""
    if length > over.longest:
        return length, float(start)
    return float(over.longest), float(over.longest_start)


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
