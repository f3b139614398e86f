"""Scores as table rows, summary lines and JSON-ready dictionaries."""

import math
from typing import Any

from .counts import Confusion, Score

COLUMNS = ("beat Se", "beat +P", "AF Se", "AF +P", "AF Sp", "onset", "false/d")
STRIP_COLUMNS = ("class", "called")


def _percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{100 * value:.2f}"


def _number(value: float) -> str:
    return "-" if math.isnan(value) else "missed" if math.isinf(value) else f"{value:.1f}"


def _rates(**values: float) -> str:
    names = {"se": "Se", "ppv": "+P", "sp": "Sp", "f1": "F1"}
    known = (f"{names[name]} {100 * v:.2f} %" for name, v in values.items() if not math.isnan(v))
    return ", ".join(known)


def table_cells(score: Score) -> list[str]:
    """One record's cells under COLUMNS, or under STRIP_COLUMNS for a short strip."""
    if score.strips.calls:
        label, called_af = score.strips.calls[0]
        return [label, "AF" if called_af else "not AF"]
    shares = (score.beats.se, score.beats.ppv, score.af.se, score.af.ppv, score.af.sp)
    return [
        *map(_percent, shares),
        *map(_number, (score.onset_delay, score.episodes.false_per_day)),
    ]


def summary_lines(score: Score) -> list[str]:
    """One line for each measure that applies."""
    beats, af, episodes = score.beats, score.af, score.episodes
    lines = {}
    if beats != Confusion():
        lines["Beats"] = (
            f"{_rates(se=beats.se, ppv=beats.ppv, f1=beats.f1)} "
            f"({beats.tp:,} found, {beats.fn:,} missed, {beats.fp:,} false)"
        )
    if af != Confusion():
        lines["AF, live"] = (
            f"{_rates(se=af.se, ppv=af.ppv, sp=af.sp)} "
            f"({af.tp + af.fn:,} beats in AF, {af.tn + af.fp:,} not)"
        )
    if score.onset_delays:
        median = f"{score.onset_delay:g} beats" if score.onset_delay < math.inf else "infinite"
        lines["Onset delay"] = (
            f"median {median} ({len(score.onset_delays):,} onsets, "
            f"{score.onset_delays.count(math.inf):,} missed)"
        )
    if episodes.true or episodes.reported:
        lines["Episodes"] = (
            f"{_rates(se=episodes.se, ppv=episodes.ppv)} "
            f"({episodes.true:,} true, {episodes.reported:,} reported)"
        )
        lines["AF duration"] = _rates(se=episodes.duration_se, ppv=episodes.duration_ppv)
    if episodes.non_af_time > 0:
        lines["False episodes"] = (
            f"{episodes.false_per_day:.2f} a day "
            f"({episodes.false:,} in {episodes.non_af_time / 3600:.1f} h without AF)"
        )
    if score.strips.calls:
        strips = score.strips.weighted
        lines["Short strips"] = (
            f"{_rates(se=strips.se, ppv=strips.ppv, sp=strips.sp, f1=strips.f1)} "
            "(weighted to the classes of CinC 2017)"
        )
    return [f"{name:<16}{text}" for name, text in lines.items()]


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _pick(counts: object, names: str) -> dict[str, float | None]:
    return {name: _finite(getattr(counts, name)) for name in names.split()}


def score_dict(score: Score) -> dict[str, Any]:
    """Every measure, with None for one that does not apply and for a figure that is undefined."""
    measures = {
        "beats": score.beats != Confusion() and _pick(score.beats, "tp fp fn se ppv f1"),
        "af": score.af != Confusion() and _pick(score.af, "tp fp fn tn se ppv sp f1"),
        "onset": score.onset_delays
        and {
            "count": len(score.onset_delays),
            "missed": score.onset_delays.count(math.inf),
            "median_beats": _finite(score.onset_delay),
        },
        "episodes": score.episodes != Score().episodes
        and _pick(
            score.episodes, "true reported false se ppv duration_se duration_ppv false_per_day"
        ),
        "strips": score.strips.calls
        and {
            "count": len(score.strips.calls),
            "called_af": sum(called for _, called in score.strips.calls),
            **_pick(score.strips.weighted, "se ppv sp f1"),
        },
    }
    return {name: figures or None for name, figures in measures.items()}
