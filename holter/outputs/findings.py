"""The names of the findings and the one-line headline, which all outputs share."""

from typing import NamedTuple

from holter.engine import Finding, Summary
from holter.engine.rhythm.summary_row import FINDING_KINDS

UNREADABLE_CAUTION_SHARE = 0.1  # From this share of unreadable time, the outputs warn about it.
# The headline names a kind of ectopic beat from this share of the beats and this count.
FREQUENT_ECTOPY_SHARE = 0.05
FREQUENT_ECTOPY_BEATS = 2
CRITICAL_RHYTHMS = ("vf", "asystole", "vt")
UNREADABLE_CAUTION = "Unreadable signal can hide any rhythm, a cardiac arrest too."
CUT_OFF_PHRASES = {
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


class RhythmName(NamedTuple):
    """What a kind of rhythm is called."""

    short: str
    name: str
    caveat: str  # what else it may be, which is shown when the finding is uncertain


RHYTHM_NAMES = {
    "vf": RhythmName("VF", "ventricular fibrillation or flutter", "may be artefact"),
    "asystole": RhythmName(
        "asystole", "asystole", "may be a loose electrode, faint beats or fine VF"
    ),
    "vt": RhythmName("VT", "ventricular tachycardia", "may be SVT with a wide QRS, or artefact"),
    "af": RhythmName("AF", "atrial fibrillation", ""),
    "pause": RhythmName("pause", "pause", "may be a missed beat, or a gap"),
    "brady": RhythmName("bradycardia", "bradycardia", "some beats are doubted"),
    "svt": RhythmName("SVT", "supraventricular tachycardia", "may be AF, or ventricular"),
    "tachy": RhythmName("tachycardia", "tachycardia", "some beats are doubted"),
}


def severity_rank(kind: str) -> int:
    """A sort key that puts the most severe rhythm first."""
    return FINDING_KINDS.index(kind)


def name_of(kind: str, certain: bool) -> str:
    return RHYTHM_NAMES[kind].name if certain else f"possible {RHYTHM_NAMES[kind].name}"


def short_name_of(kind: str, certain: bool) -> str:
    return RHYTHM_NAMES[kind].short if certain else f"{RHYTHM_NAMES[kind].short}?"


def is_af_judged(summary: Summary) -> bool:
    return summary.verdict not in ("no_ecg", "too_short")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def other_findings(summary: Summary) -> list[Finding]:
    """All findings except AF, which the outputs show separately."""
    return [finding for finding in summary.findings if finding.kind != "af"]


def frequent_ectopy(summary: Summary) -> dict[str, str]:
    """Describe each frequent kind of ectopic beat, as in {"V": "22% ventricular beats"}."""
    kinds = {
        "V": ("ventricular", summary.ventricular),
        "S": ("supraventricular" if summary.ventricular else "early", summary.supraventricular),
    }
    return {
        label: f"{each.share:.0%} {name} beats"
        for label, (name, each) in kinds.items()
        if each and each.share >= FREQUENT_ECTOPY_SHARE and each.beats >= FREQUENT_ECTOPY_BEATS
    }


def unreadable_share(summary: Summary) -> float:
    return 1 - summary.readable_time / summary.duration if summary.duration else 0.0


def is_much_unreadable(summary: Summary) -> bool:
    return summary.verdict == "no_ecg" or unreadable_share(summary) >= UNREADABLE_CAUTION_SHARE


def _rounded_duration(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds:.0f} s" if seconds < 300 else f"{seconds / 60:.0f} min"


def headline(summary: Summary) -> str:
    """List the findings in one line, the most severe first, with the verdict on AF among them."""
    if summary.doubt:
        return _withheld_headline(summary, summary.doubt)
    findings = other_findings(summary)
    parts = []
    for finding in findings:
        name = name_of(finding.kind, finding.certain)
        parts.append(f"{name}s" if finding.kind == "pause" and finding.count > 1 else name)

    verdict = _VERDICTS[summary.verdict]
    if findings and not is_af_judged(summary):
        verdict = "AF not judged"
    critical_count = sum(finding.kind in CRITICAL_RHYTHMS for finding in findings)
    if summary.verdict in ("af", "possible_af"):
        parts.insert(critical_count, verdict)
    else:
        parts.append(verdict)

    if not critical_count:
        parts += frequent_ectopy(summary).values()
    share = unreadable_share(summary)
    if share >= UNREADABLE_CAUTION_SHARE and (findings or summary.verdict != "no_ecg"):
        judged = _rounded_duration(summary.readable_time)
        whole = _rounded_duration(summary.duration)
        parts.append(f"{share:.0%} unreadable (only {judged} of {whole} judged)")
    return "; ".join(parts)


def _withheld_headline(summary: Summary, doubt: str) -> str:
    """The input checks withheld the verdict. Critical rhythms are still named, as possible."""
    text = f"no verdict: {doubt.partition(':')[0]}"
    critical = [
        name_of(each.kind, False) for each in summary.findings if each.kind in CRITICAL_RHYTHMS
    ]
    return f"{text}; if it is right, {', '.join(critical)}" if critical else text
