"""The totals of a stream so far."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .rhythm.judge import FUSED
from .rhythm.state import Rhythm
from .rhythm.summary_row import (
    FINDING_KINDS,
    NO_AF,
    NO_ECG,
    VERDICTS,
    EctopyRow,
    SummaryRow,
    fill_summary,
)
from .runtime import Doubles, Rows
from .runtime.entries import Counts, Entry
from .runtime.state import View, new_record

# AF is borderline from this mean p_af, as a share of the threshold. docs/outputs.md says what
# that names.
BORDERLINE_SHARE = 0.5


@dataclass(frozen=True)
class EctopicRun:
    """Three or more ectopic beats of one kind in a row.

    Attributes
    ----------
    start : float
        The time of its first beat, in seconds.
    beats : int
        How many beats it has.
    rate : float
        Beats a minute, from its first beat to its last.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> ventricular = holter.analyze(ecg, fs).summary.ventricular
    >>> run = ventricular.longest_run
    >>> run.beats >= 3 if ventricular.runs else run is None
    True
    """

    start: float
    beats: int
    rate: float


@dataclass(frozen=True)
class EctopySummary:
    """The counts of one kind of ectopic beat, V or S.

    Attributes
    ----------
    beats : int
        How many there were.
    share : float
        Their share of all beats that are not labelled Q, from 0 to 1.
    couplets, runs : int
        Groups of exactly two in a row, and of three or more.
    longest_run, fastest_run : EctopicRun or None
        None if there was no run.
    bigeminy_time, trigeminy_time : float
        Seconds in which three or more of them came with one normal beat between each two, or two.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> ventricular = holter.analyze(ecg, fs).summary.ventricular
    >>> 0.1 < ventricular.share < 0.4
    True
    """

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
    """All spans of one kind of rhythm, or all episodes of AF.

    Attributes
    ----------
    kind : str
        "vf", "asystole", "vt", "af", "pause", "brady", "svt" or "tachy". After review it may
        also be "flutter", "block" or "paced".
    count : int
        How many spans there were.
    duration : float
        Their total length, in seconds.
    longest, longest_start : float
        The length and the start of the longest, in seconds.
    certain : bool
        Whether any one of them was certain.
    longest_certain : bool
        Whether the longest was.
    longest_rate : float or None
        Beats a minute in the longest. None if it has no beats, or if most of them were not found.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> findings = holter.analyze(ecg, fs, tachy_rate=100).summary.findings
    >>> tachy = next(finding for finding in findings if finding.kind == "tachy")
    >>> tachy.duration >= tachy.longest > 10
    True
    """

    kind: str
    count: int
    duration: float
    longest: float
    longest_start: float
    certain: bool
    longest_certain: bool = True
    longest_rate: float | None = None


@dataclass(frozen=True)
class Summary:
    """The totals of a recording, or of a stream so far.

    Attributes
    ----------
    beats : int
        All beats that were emitted, including unreadable ones.
    duration, readable_time, af_time : float
        Seconds in all, without lost signal, and in confirmed episodes of AF.
    af_burden : float
        `af_time` as a share of `readable_time`, from 0 to 1.
    episodes : int
        The number of confirmed episodes of AF.
    mean_hr : float
        Beats a minute, over the readable intervals. NaN with "no_ecg".
    verdict : str
        On AF alone, so read `findings` too. "af" if an episode was confirmed. Otherwise
        "possible_af" if most judged beats were flagged, "no_af" if not, "too_short" if no beat
        could be judged, and "no_ecg" if there was no readable rhythm.
    ventricular, supraventricular : EctopySummary or None
        Both are None with "no_ecg", and `ventricular` is None with beat times only.
    findings : tuple of Finding
        Every kind of rhythm that was found, the most severe first.
    doubt : str or None
        Why the sample rate may be wrong. It changes nothing else, except that the verdict "no_af"
        becomes "no_ecg".
    unconfirmed_af : Finding or None
        The stretches that were flagged as AF for 5 s or more, but did not become episodes.
    borderline_af : bool
        Whether the verdict is "no_af" although the mean `p_af` is half the threshold or more.
    other_pauses : Finding or None
        If asystole was found, the pauses that were not part of it. `findings` counts all pauses.
    lead_readable_time : tuple of float
        With several leads, the seconds in which each was readable. Otherwise it is empty.
    reviewed : bool
        Whether a reader's edits are included.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> summary = holter.analyze(ecg, fs).summary
    >>> summary.duration, summary.verdict
    (300.0, 'no_af')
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
    doubt: str | None = None
    unconfirmed_af: Finding | None = None
    borderline_af: bool = False
    other_pauses: Finding | None = None
    lead_readable_time: tuple[float, ...] = ()
    reviewed: bool = False


@Entry
def run_summary(rows: list[SummaryRow], rhythms: list[Rhythm], durations: Doubles) -> Counts:
    fill_summary(rows[0], rhythms[0], durations[0])
    return 1, 0, 0


def summarize(rhythms: Rows, duration: float, has_signal: bool) -> Summary:
    """`rhythms` is a table of one `Rhythm`."""
    rows = new_record(SummaryRow)
    run_summary.bind(rows, rhythms, np.array([duration])).run()
    row = rows[0]
    rhythm: Any = View(rhythms[0])
    *figures, verdict, ventricular, supraventricular, findings = row.item()
    has_ecg = verdict != NO_ECG
    found = tuple(filter(None, map(read_finding, FINDING_KINDS, findings)))
    has_asystole = any(finding.kind == "asystole" for finding in found)
    unconfirmed, pauses = rhythm.episodes.unconfirmed.record, rhythm.totals.other_pauses.record
    return Summary(
        *figures,
        VERDICTS[verdict],
        _read_ectopy(ventricular) if has_ecg and has_signal else None,
        _read_ectopy(supraventricular) if has_ecg else None,
        found,
        unconfirmed_af=read_finding("af", unconfirmed) if has_ecg else None,
        borderline_af=verdict == NO_AF and _is_borderline(rhythm),
        other_pauses=read_finding("pause", pauses) if has_asystole else None,
    )  # type: ignore[call-arg, misc]


def read_finding(kind: str, row: Any) -> Finding | None:
    count, *figures, rate = row.item()
    return Finding(kind, count, *figures, rate or None) if count else None  # type: ignore[call-arg]


def _is_borderline(rhythm: Rhythm) -> bool:
    """Only the fused detector gives a probability."""
    threshold = 1 / (1 + math.exp(-rhythm.fused.threshold_log_odds))
    mean_p_af = rhythm.totals.p_af_sum / rhythm.totals.judged
    return bool(rhythm.detector == FUSED and mean_p_af >= BORDERLINE_SHARE * threshold)


def _read_ectopy(row: Any) -> EctopySummary:
    figures = dict(zip(EctopyRow.__annotations__, row, strict=True))
    for name in ("longest_run", "fastest_run"):
        beats, start, rate = figures[name]
        figures[name] = EctopicRun(start, beats, rate) if beats else None
    return EctopySummary(**figures)
