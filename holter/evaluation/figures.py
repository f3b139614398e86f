"""Formats scores as table rows, summary lines and JSON-ready dictionaries."""

import math
from typing import Any

from holter.engine.rhythm.event_codes import RHYTHMS

from .counts import (
    FOUND_CLASSES,
    AlarmCounts,
    Confusion,
    LabelCounts,
    Score,
    Share,
    SpanCounts,
    StripCounts,
)

# The name in JSON, the heading and the words of each figure that is a plain share
_SHARES = (
    ("false_svt", "False SVT", "lists of normal beats"),
    ("false_early", "Called early", "beats in those lists"),
    ("false_alarms", "False alarms", "normal strips"),
    ("refused", "Refused", "signals that are not an ECG"),
    ("cold_arrests", "Cold start", "minutes with VT or VF found"),
    ("rate_blamed", "Rate blamed", "minutes"),
)


def percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{100 * value:.2f}"


def _number(value: float) -> str:
    if math.isnan(value):
        return "-"
    return "missed" if math.isinf(value) else f"{value:.1f}"


def _rates(**values: float) -> str:
    """Format shares as "Se 99.00 %, +P 98.00 %", leaving out those that are undefined."""
    names = {"se": "Se", "ppv": "+P", "sp": "Sp", "f1": "F1"}
    defined = {name: value for name, value in values.items() if not math.isnan(value)}
    return ", ".join(f"{names[name]} {100 * value:.2f} %" for name, value in defined.items())


def table_row(score: Score) -> dict[str, str]:
    """Return one record's cells by column name. The columns depend on the kind of record."""
    if score.strips.calls:
        label, called_af = score.strips.calls[0]
        alarm = _yes_or_no(score.false_alarms.count) if score.false_alarms.total else "-"
        return {"class": label, "called": _af_or_not(called_af), "alarm": alarm}
    if score.refused.total:
        return {"refused": _yes_or_no(score.refused.count)}
    if score.rate_blamed.total:
        return {
            "minutes": str(score.rate_blamed.total),
            "VT/VF": str(score.cold_arrests.total),
            "found": str(score.cold_arrests.count),
            "blamed": str(score.rate_blamed.count),
        }
    if score.alarms.calls:
        kind, true, raised = score.alarms.calls[0]
        return {"alarm": kind, "truth": str(true).lower(), "raised": _yes_or_no(raised)}
    has_no_beats = score.af == Confusion() and score.beats == Confusion()
    if has_no_beats and score.ventricular.seconds:
        return {
            "VT/VF Se": percent(score.ventricular.se),
            "VT/VF +P": percent(score.ventricular.ppv),
            "asys Se": percent(score.asystole.se),
            "asys +P": percent(score.asystole.ppv),
            "delay": _number(score.ventricular.delay),
        }
    is_diagnosed_strip = score == Score(verdicts=score.verdicts)
    if is_diagnosed_strip:
        strip = score.verdicts
        if strip == Confusion():
            return {"class": "flutter", "called": "-"}
        return {"class": _af_or_not(strip.tp + strip.fn), "called": _af_or_not(strip.tp + strip.fp)}
    has_only_beat_times = score.beats == Confusion() and not score.ventricular.seconds
    if has_only_beat_times:
        columns = {
            "SVT": _yes_or_no(score.false_svt.count) if score.false_svt.total else "-",
            "early": percent(score.false_early.share),
        }
    else:
        columns = _beat_columns(score)
    return columns | {
        "AF Se": percent(score.af.se),
        "AF +P": percent(score.af.ppv),
        "AF Sp": percent(score.af.sp),
        "onset": _number(score.onset_delay),
        "false/d": _number(score.episodes.false_per_day),
    }


def _beat_columns(score: Score) -> dict[str, str]:
    return {
        "beat Se": percent(score.beats.se),
        "beat +P": percent(score.beats.ppv),
        "V Se": percent(score.labels.v.se),
        "V +P": percent(score.labels.v.ppv),
        "S Se": percent(score.labels.s.se),
        "S +P": percent(score.labels.s.ppv),
    }


def _yes_or_no(happened: int) -> str:
    return "yes" if happened else "no"


def _af_or_not(af: float) -> str:
    return "AF" if af else "not AF"


def summary_lines(score: Score) -> list[str]:
    """Return one line for each measure that applies."""
    beats, af, episodes = score.beats, score.af, score.episodes
    lines = {}
    if beats != Confusion():
        lines["Beats"] = (
            f"{_rates(se=beats.se, ppv=beats.ppv, f1=beats.f1)} "
            f"({beats.tp:,} found, {beats.fn:,} missed, {beats.fp:,} false)"
        )
    if score.labels != LabelCounts():
        lines |= _label_lines(score.labels)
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
    ec57 = score.episodes_ec57
    if ec57.true or ec57.reported:
        lines["By EC57's rules"] = (
            f"episodes {_rates(se=ec57.se, ppv=ec57.ppv)}; "
            f"duration {_rates(se=ec57.duration_se, ppv=ec57.duration_ppv)}"
        )
    if episodes.non_af_time > 0:
        lines["False episodes"] = (
            f"{episodes.false_per_day:.2f} a day "
            f"({episodes.false:,} in {episodes.non_af_time / 3600:.1f} h without AF)"
        )
    lines |= _rhythm_lines(score) | _alarm_lines(score.alarms)
    if score.strips.calls:
        strips = score.strips.weighted
        lines["Short strips"] = (
            f"{_rates(se=strips.se, ppv=strips.ppv, sp=strips.sp, f1=strips.f1)} "
            "(weighted to the classes of CinC 2017)"
        )
    if (strips := score.verdicts) != Confusion():
        lines["Strip verdicts"] = (
            f"{_rates(se=strips.se, ppv=strips.ppv, sp=strips.sp, f1=strips.f1)} "
            f"({strips.tp + strips.fn:,} strips of AF, {strips.tn + strips.fp:,} without)"
        )
    for name, heading, words in _SHARES:
        if (part := getattr(score, name)) != Share():
            lines[heading] = f"{part.count:,} of {part.total:,} {words} ({percent(part.share)} %)"
    return [f"{name:<16}{text}" for name, text in lines.items()]


def _label_lines(labels: LabelCounts) -> dict[str, str]:
    lines = {}
    for name, beats in (("V beats", labels.v), ("S beats", labels.s)):
        counts = f"({beats.tp:,} found, {beats.fn:,} missed, {beats.fp:,} false)"
        lines[name] = f"{_rates(se=beats.se, ppv=beats.ppv)} {counts}".strip()
    for name, runs in (("V couplets", labels.couplets), ("V runs", labels.runs)):
        counts = f"({runs.true:,} true, {runs.reported:,} reported)"
        lines[name] = f"{_rates(se=runs.se, ppv=runs.ppv)} {counts}".strip()
    lines["Ectopic share"] = f"{100 * labels.ectopic_share:.3f} % of the beats reported"
    lines["Labelled as"] = "".join(f"{name.replace('-', 'missed'):>9}" for name in FOUND_CLASSES)
    for name, row in labels.matrix.items():
        heading = "  no beat" if name == "-" else f"  true {name}"
        lines[heading] = "".join(f"{count:>9,}" for count in row.values())
    return lines


def _rhythm_lines(score: Score) -> dict[str, str]:
    lines = {}
    for name, spans in (("VT and VF", score.ventricular), ("Asystole", score.asystole)):
        if spans.true or spans.reported:
            lines[name] = f"{_rates(se=spans.se, ppv=spans.ppv)} ({spans.true:,} true seconds)"
        if spans.delays:
            delay = f"{spans.delay:.1f} s" if spans.delay < math.inf else "infinite"
            found = f"{spans.found} of {len(spans.delays)} stretches of 10 s or more found"
            lines[name] += f"; {found}, median delay {delay}"
    if score.rhythms_reported:
        counts = _count_reported(score).items()
        lines["Spans reported"] = ", ".join(f"{kind} {count:,}" for kind, count in counts)
    return lines


def _count_reported(score: Score) -> dict[str, int]:
    return {kind: score.rhythms_reported.count(kind) for kind in RHYTHMS}


def _alarm_lines(alarms: AlarmCounts) -> dict[str, str]:
    lines = {}
    for kind in (None, *RHYTHMS):
        if (calls := alarms.confusion(kind)) != Confusion():
            lines[f"  {kind}" if kind else "Bedside alarms"] = (
                f"{_rates(se=calls.se, sp=calls.sp)} ({calls.tp} of {calls.tp + calls.fn} true "
                f"ones raised, {calls.tn} of {calls.tn + calls.fp} false ones not)"
            )
    return lines


def score_dict(score: Score) -> dict[str, Any]:
    """Return every measure for JSON. One that does not apply, or is undefined, is None."""
    episode_figures = "true reported false se ppv duration_se duration_ppv false_per_day"
    return {
        "beats": _pick_if_counted(score.beats, "tp fp fn se ppv f1"),
        "af": _pick_if_counted(score.af, "tp fp fn tn se ppv sp f1"),
        "onset": _onset_dict(score) if score.onset_delays else None,
        "episodes": _pick_if_counted(score.episodes, episode_figures),
        "labels": _label_dict(score.labels) if score.labels != LabelCounts() else None,
        "episodes_ec57": _pick_if_counted(
            score.episodes_ec57, "true reported se ppv duration_se duration_ppv"
        ),
        "ventricular": _span_dict(score.ventricular),
        "asystole": _span_dict(score.asystole),
        "rhythms_reported": _count_reported(score) if score.rhythms_reported else None,
        "alarms": _pick_if_counted(score.alarms.confusion(), "tp fp fn tn se sp"),
        "verdicts": _pick_if_counted(score.verdicts, "tp fp fn tn se ppv sp f1"),
        "strips": _strip_dict(score.strips) if score.strips.calls else None,
        **{
            name: _pick_if_counted(getattr(score, name), "count total share")
            for name, _, _ in _SHARES
        },
    }


def _onset_dict(score: Score) -> dict[str, Any]:
    return {
        "count": len(score.onset_delays),
        "missed": score.onset_delays.count(math.inf),
        "median_beats": _finite(score.onset_delay),
    }


def _label_dict(labels: LabelCounts) -> dict[str, Any]:
    return {
        "v": _pick(labels.v, "tp fp fn se ppv"),
        "s": _pick(labels.s, "tp fp fn se ppv"),
        "couplets": _pick(labels.couplets, "true reported se ppv"),
        "runs": _pick(labels.runs, "true reported se ppv"),
        "ectopic_share": _finite(labels.ectopic_share),
        "matrix": labels.matrix,
    }


def _span_dict(spans: SpanCounts) -> dict[str, Any] | None:
    if not spans.seconds:
        return None
    return {
        **_pick(spans, "true reported se ppv found"),
        "stretches": len(spans.delays),
        "median_delay": _finite(spans.delay),
    }


def _strip_dict(strips: StripCounts) -> dict[str, Any]:
    return {
        "count": len(strips.calls),
        "called_af": sum(called for _, called in strips.calls),
        **_pick(strips.weighted, "se ppv sp f1"),
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _pick(counts: object, names: str) -> dict[str, float | None]:
    """Return the attributes whose names are listed, with spaces between them, in `names`."""
    return {name: _finite(getattr(counts, name)) for name in names.split()}


def _pick_if_counted(counts: object, names: str) -> dict[str, float | None] | None:
    is_empty = counts == type(counts)()
    return None if is_empty else _pick(counts, names)
