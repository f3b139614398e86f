"""The table at the top of the report: a row for each finding, the most severe first."""

from typing import Any

from holter.engine import Finding, Result
from holter.outputs.findings import (
    RHYTHM_NAMES,
    capitalised,
    finding_name,
    frequent_ectopy,
    shown_findings,
    shown_spans,
)

from .formatting import UNKNOWN, Clock, count_text, number, precise_duration_text

_EXAMPLE_ANCHORS = {"V": "shape1", "S": "early"}  # the HTML id of a strip with each kind of beat


def finding_rows(result: Result, clock: Clock) -> list[tuple[str, ...]]:
    rows = [_row(result, finding, clock) for finding in shown_findings(result.summary)]
    if af := result.summary.unconfirmed_af:
        remark = f"{capitalised(RHYTHM_NAMES['af'].caveat)}."
        rows.append(("<b>Possible AF</b>", *_amounts(af, "unconfirmed", clock), remark))
    for label, words in frequent_ectopy(result.summary).items():
        link = f'<a href="#{_EXAMPLE_ANCHORS[label]}">example</a>'
        beats = count_text(int((result.labels == label).sum()), "beat")
        rows.append((f"<b>{words}</b>", "", beats, link, "", ""))
    return rows


def _row(result: Result, finding: Finding, clock: Clock) -> tuple[str, ...]:
    kind = finding.kind
    spans: list[Any] = list(result.episodes) if kind == "af" else shown_spans(result, kind)
    longest_span = max(spans, key=lambda span: span.end - span.start)
    anchor = f"af{spans.index(longest_span) + 1}" if kind == "af" else kind
    remarks = []
    if uncertain := sum(not getattr(span, "certain", True) for span in spans):
        which = "Uncertain" if uncertain == len(spans) else f"{uncertain} uncertain"
        remarks.append(f"{which}: {RHYTHM_NAMES[kind].caveat}.")
    if any(span.cut_off == "end_of_recording" for span in spans):
        remarks.append("Still under way when the recording ended.")
    name = capitalised(finding_name(finding, result.summary))
    return (f"<b>{name}</b>", *_amounts(finding, anchor, clock), " ".join(remarks))


def _amounts(finding: Finding, anchor: str, clock: Clock) -> tuple[str, ...]:
    """The count, the total length, and the longest span with its rate."""
    start = clock.time_and_day(finding.longest_start)
    return (
        number(finding.count),
        precise_duration_text(finding.duration),
        f'<a href="#{anchor}">{precise_duration_text(finding.longest)} at {start}</a>',
        number(finding.longest_rate) if finding.longest_rate else UNKNOWN,
    )
