"""The totals of a stream so far."""

from dataclasses import dataclass
from typing import Any

from .rhythm.state import Rhythm
from .rhythm.summary_row import (
    FINDING_KINDS,
    NO_ECG,
    VERDICTS,
    EctopyRow,
    SummaryRow,
    fill_summary,
)
from .runtime.state import View, new_record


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
        "vf", "asystole", "vt", "af", "pause", "brady", "svt" or "tachy".
    count : int
        How many spans there were.
    duration : float
        Their total length, in seconds.
    longest, longest_start : float
        The length and the start of the longest, in seconds.
    certain : bool
        Whether any one of them was certain.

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
        Why the verdict was withheld as "no_ecg", if the result could not have come from a heart.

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


def summarize(rhythm: Rhythm, duration: float, has_signal: bool) -> Summary:
    row = new_record(SummaryRow)[0]
    fill_summary(View(row), rhythm, duration)  # type: ignore[arg-type]
    *figures, verdict, ventricular, supraventricular, findings = row.item()
    has_ecg = verdict != NO_ECG
    by_kind = zip(FINDING_KINDS, findings.tolist(), strict=True)
    return Summary(
        *figures,
        VERDICTS[verdict],
        _read_ectopy(ventricular) if has_ecg and has_signal else None,
        _read_ectopy(supraventricular) if has_ecg else None,
        tuple(Finding(kind, count, *rest) for kind, (count, *rest) in by_kind if count),
    )  # type: ignore[call-arg]


def _read_ectopy(row: Any) -> EctopySummary:
    figures = dict(zip(EctopyRow.__annotations__, row, strict=True))
    for name in ("longest_run", "fastest_run"):
        beats, start, rate = figures[name]
        figures[name] = EctopicRun(start, beats, rate) if beats else None
    return EctopySummary(**figures)
