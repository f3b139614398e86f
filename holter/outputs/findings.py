"""The words for what was found, which every output shares."""

from typing import NamedTuple

from holter.engine import Finding, Summary
from holter.engine.rhythm.summary_row import GRAVEST_FIRST

MUCH_UNREADABLE = 0.1
FREQUENT_SHARE, FREQUENT_BEATS = 0.05, 2  # of one kind of ectopic beat
GRAVE = ("vf", "asystole", "vt")
UNREADABLE_CAUTION = "Unreadable signal can hide any rhythm, a cardiac arrest too."
CUT_OFF = {
    "end_of_recording": "cut off by the end of the recording",
    "signal_lost": "cut off by a loss of signal",
}
_VERDICTS = {
    "af": "AF found",
    "possible_af": "possible AF, but no full episode",
    "no_af": "no AF found",
    "too_short": "too short to judge",
    "no_ecg": "no readable ECG",
}


class Words(NamedTuple):
    short: str
    name: str
    doubt: str  # what else it may be, when it is not certain


WORDS = {
    "vf": Words("VF", "ventricular fibrillation or flutter", "may be artefact"),
    "asystole": Words("asystole", "asystole", "may be a loose electrode, faint beats or fine VF"),
    "vt": Words("VT", "ventricular tachycardia", "may be SVT with a wide QRS, or artefact"),
    "af": Words("AF", "atrial fibrillation", ""),
    "pause": Words("pause", "pause", "may be a missed beat, or a gap"),
    "brady": Words("bradycardia", "bradycardia", "some beats are doubted"),
    "svt": Words("SVT", "supraventricular tachycardia", "may be AF, or ventricular"),
    "tachy": Words("tachycardia", "tachycardia", "some beats are doubted"),
}


def severity_rank(kind: str) -> int:
    """For sorting: the gravest is lowest."""
    return GRAVEST_FIRST.index(kind)


def name_of(kind: str, certain: bool) -> str:
    return WORDS[kind].name if certain else f"possible {WORDS[kind].name}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def other_findings(summary: Summary) -> list[Finding]:
    """All but AF, which has figures of its own."""
    return [finding for finding in summary.findings if finding.kind != "af"]


def frequent_ectopy(summary: Summary) -> dict[str, str]:
    """In words, by label."""
    kinds = {
        "V": ("ventricular", summary.ventricular),
        "S": ("supraventricular" if summary.ventricular else "early", summary.supraventricular),
    }
    return {
        label: f"{each.share:.0%} {name} beats"
        for label, (name, each) in kinds.items()
        if each and each.share >= FREQUENT_SHARE and each.beats >= FREQUENT_BEATS
    }


def unreadable_share(summary: Summary) -> float:
    return 1 - summary.readable_time / summary.duration if summary.duration else 0.0


def is_much_unreadable(summary: Summary) -> bool:
    return summary.verdict == "no_ecg" or unreadable_share(summary) >= MUCH_UNREADABLE


def _span(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds:.0f} s" if seconds < 300 else f"{seconds / 60:.0f} min"


def headline(summary: Summary) -> str:
    """Gravest first. The verdict on AF stands alone only if there is nothing else to say."""
    if summary.doubt:
        grave = [name_of(each.kind, False) for each in summary.findings if each.kind in GRAVE]
        otherwise = f"; if it is right, {', '.join(grave)}" if grave else ""
        return f"no verdict: {summary.doubt.partition(':')[0]}{otherwise}"
    found, verdict = other_findings(summary), _VERDICTS[summary.verdict]
    if found and summary.verdict in ("too_short", "no_ecg"):
        verdict = "AF not judged"
    parts = [
        name_of(each.kind, each.certain) + "s" * (each.kind == "pause" and each.count > 1)
        for each in found
    ]
    graver = sum(each.kind in GRAVE for each in found)
    parts.insert(graver if summary.verdict in ("af", "possible_af") else len(parts), verdict)
    parts += () if graver else frequent_ectopy(summary).values()
    if unreadable_share(summary) >= MUCH_UNREADABLE and (found or summary.verdict != "no_ecg"):
        judged, whole = map(_span, (summary.readable_time, summary.duration))
        parts.append(
            f"{unreadable_share(summary):.0%} unreadable (only {judged} of {whole} judged)"
        )
    return "; ".join(parts)
