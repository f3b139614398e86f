"""The totals of a stream so far."""

from dataclasses import dataclass
from typing import Any

from .rhythm.judge import Rhythm
from .rhythm.summary_row import (
    GRAVEST_FIRST,
    NO_ECG,
    VERDICTS,
    EctopyRow,
    SummaryRow,
    fill_summary,
)
from .runtime.state import View, new_record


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
    `doubt` says why the verdict was withheld as "no_ecg", if the result could not be a heart's.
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
    found = zip(GRAVEST_FIRST, findings.tolist(), strict=True)
    return Summary(
        *figures,
        VERDICTS[verdict],
        _read_ectopy(ventricular) if has_ecg and has_signal else None,
        _read_ectopy(supraventricular) if has_ecg else None,
        tuple(Finding(kind, *each) for kind, each in found if each[0]),
    )  # type: ignore[call-arg]


def _read_ectopy(row: Any) -> EctopySummary:
    figures = dict(zip(EctopyRow.__annotations__, row, strict=True))
    for name in ("longest_run", "fastest_run"):
        beats, start, rate = figures[name]
        figures[name] = EctopicRun(start, beats, rate) if beats else None
    return EctopySummary(**figures)
