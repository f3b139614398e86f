"""The one-line headline that all outputs share: what was found, how much of it, and any doubt."""

from holter.engine import Finding, Summary
from holter.engine.rhythm.event_codes import READER_RHYTHMS
from holter.outputs.findings import (
    CRITICAL_RHYTHMS,
    UNREADABLE_CAUTION_SHARE,
    doubt_in_brief,
    finding_name,
    frequent_ectopy,
    has_ecg,
    other_findings,
    unreadable_share,
)

_NO_ECG = "no readable ECG: the signal is noise or not an ECG"
_POSSIBLE_AF = "possible AF, but no full episode"
_BORDERLINE_AF = "no AF confirmed, but the evidence is near the threshold"


def headline(summary: Summary) -> str:
    """The findings, the most severe first, with the verdict on AF among them. A doubt is last."""
    findings = other_findings(summary)
    parts = [_finding_part(finding, summary) for finding in findings]
    critical_count = sum(finding.kind in CRITICAL_RHYTHMS for finding in findings)
    if af := _af_part(summary):
        parts.insert(critical_count, af)
    else:
        parts.append(_no_af_part(summary, findings))
    parts += frequent_ectopy(summary).values()

    share = unreadable_share(summary)
    if share >= UNREADABLE_CAUTION_SHARE and (findings or has_ecg(summary)):
        judged, whole = _length(summary.readable_time), _length(summary.duration)
        parts.append(f"{share:.0%} unreadable (only {judged} of {whole} judged)")
    if summary.doubt:
        parts.append(f"but {doubt_in_brief(summary.doubt)}")
    return "; ".join(parts)


def _finding_part(finding: Finding, summary: Summary) -> str:
    name = finding_name(finding, summary)
    if finding.kind == "pause" and finding.count > 1:
        name += "s"
    amount = _amount(finding, "run" if finding.kind in ("vt", "svt") else "time")
    if finding.kind in ("vf", "asystole") and finding.certain and not finding.longest_certain:
        amount += ", which is uncertain"
    return f"{name} ({amount})"


def _af_part(summary: Summary) -> str | None:
    """Describe any sign of AF."""
    for finding in summary.findings:
        if finding.kind == "af":
            return f"AF found ({_amount(finding, 'episode')}, burden {summary.af_burden:.1%})"
    if summary.unconfirmed_af:
        return f"{_POSSIBLE_AF} ({_amount(summary.unconfirmed_af, 'time')})"
    if summary.verdict == "possible_af":
        return _POSSIBLE_AF
    return _BORDERLINE_AF if summary.borderline_af else None


def _no_af_part(summary: Summary, findings: list[Finding]) -> str:
    if not has_ecg(summary):
        # An arrest has no readable beats either, and must not be called noise. Nor must a signal
        # in which a reader saw a rhythm.
        is_ecg = any(finding.kind in (*CRITICAL_RHYTHMS, *READER_RHYTHMS) for finding in findings)
        return "AF not judged" if is_ecg else _NO_ECG
    if summary.verdict == "too_short" and not findings:
        return "too short to judge"
    return "no AF found" if summary.verdict == "no_af" and not summary.doubt else "AF not judged"


def _amount(finding: Finding, noun: str) -> str:
    """Give the count, length and rate, as in "4 runs, longest 53 s at 107 bpm"."""
    count = f"{finding.count} {noun}s, longest"
    if finding.count == 1:
        count = "once," if noun == "time" else f"1 {noun} of"
    rate = f" at {finding.longest_rate:.0f} bpm" if finding.longest_rate else ""
    return f"{count} {_length(finding.longest)}{rate}"


def _length(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    if seconds >= 300:
        return f"{seconds / 60:.0f} min"
    # Seconds are rounded down, so that a VT just short of sustained does not read "30 s".
    return f"{seconds:.1f} s" if seconds < 10 else f"{int(seconds + 1e-6)} s"
