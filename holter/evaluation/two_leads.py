"""Scores a record on two leads as well as on one, and sets the figures side by side."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from holter.formats import InputError
from holter.pipeline.reading import read_recording

from .counts import Score
from .figures import percent
from .records import RecordResult, has_signal, score_found
from .reference import read_header
from .strips import DIAGNOSED_LEADS

Found = tuple[Path, str | None]


class Scored(NamedTuple):
    """`two_leads` is None for a record that has only one ECG lead."""

    one_lead: RecordResult
    two_leads: RecordResult | None = None
    names: tuple[str, ...] = ()  # of the two leads

    @property
    def with_all_leads(self) -> RecordResult:
        return self.two_leads or self.one_lead


def choose_two_leads(record: Path, label: str | None) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """Return the numbers and names of the first two leads that a user gets, or nothing."""
    header = read_header(record)
    if header.n_sig < 2 or not has_signal(record):
        return (), ()
    is_diagnosed = label is not None and set(DIAGNOSED_LEADS) <= set(header.sig_name or ())
    wanted = DIAGNOSED_LEADS if is_diagnosed else None
    recording = read_recording(f"{record}.hea", wanted, most_leads=2)
    return (recording.channels, recording.used) if recording.other_leads else ((), ())


def score_one_and_two(found: Found, **options: Any) -> Scored:
    """Score one item of `find_records`. With a `lead` or `rr` there is nothing to compare."""
    one_lead = score_found(found, **options)
    if one_lead.source != "signal" or options.get("lead") is not None:
        return Scored(one_lead)
    try:
        channels, names = choose_two_leads(*found)
    except InputError as error:
        return Scored(one_lead, RecordResult(one_lead.name, error=str(error)))
    if not channels:
        return Scored(one_lead)
    options["lead"] = channels
    return Scored(one_lead, score_found(found, **options), names)


def score_two(found: Found, *, reverse: bool = False, **options: Any) -> RecordResult:
    """Score one item of `find_records` on two leads, or on one if it has no more."""
    try:
        channels, _ = choose_two_leads(*found)
    except InputError as error:
        return RecordResult(found[0].name, error=str(error))
    return score_found(found, lead=channels[:: -1 if reverse else 1] or None, **options)


def _both(one: float, other: float) -> str:
    return f"{percent(one)} / {percent(other)}"


_MEASURES: dict[str, Callable[[Score], str]] = {
    "Beats, Se / +P %": lambda score: _both(score.beats.se, score.beats.ppv),
    "Beats missed or false": lambda score: (
        f"{score.beats.fn + score.beats.fp:,}" if score.beats.tp else "-"
    ),
    "V beats, Se / +P %": lambda score: _both(score.labels.v.se, score.labels.v.ppv),
    "S beats, Se / +P %": lambda score: _both(score.labels.s.se, score.labels.s.ppv),
    "AF, live, Se / +P %": lambda score: _both(score.af.se, score.af.ppv),
    "AF, live, Sp %": lambda score: percent(score.af.sp),
    "VT and VF, Se / +P %": lambda score: _both(score.ventricular.se, score.ventricular.ppv),
    "Asystole, Se / +P %": lambda score: _both(score.asystole.se, score.asystole.ppv),
    "Bedside alarms, Se / Sp %": lambda score: _both(
        score.alarms.confusion().se, score.alarms.confusion().sp
    ),
    "Short strips, F1 %": lambda score: (
        percent(score.strips.weighted.f1) if score.strips.calls else "-"
    ),
    "Strip verdicts, Se / +P %": lambda score: _both(score.verdicts.se, score.verdicts.ppv),
    "Cold start, found %": lambda score: percent(score.cold_arrests.share),
    "Rate blamed %": lambda score: percent(score.rate_blamed.share),
}


def side_by_side(one_lead: Score, two_leads: Score) -> Iterator[str]:
    """Yield a heading, and a line for each of the main measures that applies."""
    yield f"{'':<26}{'one lead':>17}{'two leads':>17}"
    for name, measure in _MEASURES.items():
        one, two = measure(one_lead), measure(two_leads)
        if (one + two).strip("-/ "):
            yield f"{name:<26}{one:>17}{two:>17}"
