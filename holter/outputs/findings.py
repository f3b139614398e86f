"""The names of the findings and the choice of those to show, which all outputs share."""

from bisect import bisect_left
from typing import NamedTuple

from holter.engine import Finding, Result, RhythmSpan, Summary
from holter.engine.rhythm.summary_row import FINDING_KINDS

UNREADABLE_CAUTION_SHARE = 0.1  # From this share of unreadable time, the outputs warn about it.
# The headline names a kind of ectopic beat from this share of the beats and this count.
FREQUENT_ECTOPY_SHARE = 0.05
FREQUENT_ECTOPY_BEATS = 2
SUSTAINED_VT_S = 30.0  # the usual clinical definition
CRITICAL_RHYTHMS = ("vf", "asystole", "vt")
_AFTER_AF = FINDING_KINDS.index("af") + 1
# Every kind of finding, the most severe first
SEVERITY_ORDER = (
    *FINDING_KINDS[:_AFTER_AF],
    "flutter",
    "block",
    *FINDING_KINDS[_AFTER_AF:],
    "paced",
)
NOT_ASSESSED = ("flutter", "pacing", "heart_block")  # as JSON and CSV files name them
NOT_ASSESSED_NOTICE = "Atrial flutter, pacing and heart block are not assessed automatically."
UNREADABLE_CAUTION = "Unreadable signal can hide any rhythm, a cardiac arrest too."
CUT_OFF_PHRASES = {
    "end_of_recording": "cut off by the end of the recording",
    "signal_lost": "cut off by a loss of signal",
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
    "af": RhythmName("AF", "atrial fibrillation", "too short, cut off or too weak to confirm"),
    "flutter": RhythmName("flutter", "atrial flutter", "may be AF, or atrial tachycardia"),
    "block": RhythmName("block", "heart block", "may be a sinus pause, or blocked early beats"),
    "pause": RhythmName("pause", "pause", "may be a missed beat, or a gap"),
    "brady": RhythmName("bradycardia", "bradycardia", "some beats are doubted"),
    "svt": RhythmName("SVT", "supraventricular tachycardia", "may be AF, or ventricular"),
    "tachy": RhythmName("tachycardia", "tachycardia", "some beats are doubted"),
    "paced": RhythmName("paced", "paced rhythm", "may be a ventricular rhythm"),
}


def severity_rank(kind: str) -> int:
    """A sort key that puts the most severe rhythm first."""
    return SEVERITY_ORDER.index(kind)


def name_of(kind: str, certain: bool) -> str:
    return RHYTHM_NAMES[kind].name if certain else f"possible {RHYTHM_NAMES[kind].name}"


def finding_name(finding: Finding, summary: Summary) -> str:
    """Name all spans of one kind. VT is called sustained as surely as its longest span is VT."""
    if finding.kind == "vt" and finding.longest >= SUSTAINED_VT_S:
        name = RHYTHM_NAMES["vt"].name
        if finding.certain:
            return f"sustained {name}" if finding.longest_certain else f"{name}, possibly sustained"
        return f"possible sustained {name}"
    if finding.kind == "pause" and _has_asystole(summary):
        return "other pause" if finding.certain else "other possible pause"
    return name_of(finding.kind, finding.certain)


def short_name_of(kind: str, certain: bool) -> str:
    return RHYTHM_NAMES[kind].short if certain else f"{RHYTHM_NAMES[kind].short}?"


def has_ecg(summary: Summary) -> bool:
    """Whether a rhythm was read. A doubt also gives the verdict "no_ecg", but keeps counts."""
    return summary.verdict != "no_ecg" or summary.supraventricular is not None


def is_af_judged(summary: Summary) -> bool:
    return summary.verdict not in ("no_ecg", "too_short")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def shown_findings(summary: Summary) -> list[Finding]:
    """The findings to name. A pause that is asystole too is named only as asystole."""
    has_asystole = _has_asystole(summary)
    shown = (
        summary.other_pauses if has_asystole and finding.kind == "pause" else finding
        for finding in summary.findings
    )
    return [finding for finding in shown if finding]


def _has_asystole(summary: Summary) -> bool:
    return any(finding.kind == "asystole" for finding in summary.findings)


def shown_spans(result: Result, kind: str) -> list[RhythmSpan]:
    """The spans that make up one of `shown_findings`, other than AF."""
    spans = [span for span in result.rhythms if span.kind == kind]
    if kind != "pause":
        return spans
    arrests = shown_spans(result, "asystole")
    starts = [each.start for each in arrests]

    def is_arrest(span: RhythmSpan) -> bool:
        earlier = bisect_left(starts, span.end)  # Spans of one kind are in order, and disjoint.
        return earlier > 0 and arrests[earlier - 1].end > span.start

    return [span for span in spans if not is_arrest(span)]


def longest_span(result: Result, finding: Finding) -> RhythmSpan:
    """The span that a finding other than AF names as its longest. Others may be just as long."""
    spans = shown_spans(result, finding.kind)
    return min(spans, key=lambda span: abs(span.start - finding.longest_start))


def other_findings(summary: Summary) -> list[Finding]:
    """The findings to name, except AF, which the outputs show separately."""
    return [finding for finding in shown_findings(summary) if finding.kind != "af"]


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
    return not has_ecg(summary) or unreadable_share(summary) >= UNREADABLE_CAUTION_SHARE


def doubt_in_brief(doubt: str) -> str:
    """A doubt without the evidence that follows its colon."""
    return doubt.partition(":")[0]
