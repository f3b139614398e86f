"""The table at the top of the report: a row for each finding, the most severe first."""

from typing import Any

from holter.engine import Finding, Result
from holter.outputs.findings import RHYTHM_NAMES, capitalised, frequent_ectopy, name_of

from .formatting import Clock, count_text, number, precise_duration_text

_EXAMPLE_ANCHORS = {"V": "shape1", "S": "early"}  # the HTML id of a strip with each kind of beat


def finding_rows(result: Result, clock: Clock) -> list[tuple[str, ...]]:
    rows = [_row(result, finding, clock) for finding in result.summary.findings]
    for label, words in frequent_ectopy(result.summary).items():
        link = f'<a href="#{_EXAMPLE_ANCHORS[label]}">example</a>'
        beats = count_text(int((result.labels == label).sum()), "beat")
        rows.append((f"<b>{words}</b>", "", beats, link, ""))
    return rows


def _row(result: Result, finding: Finding, clock: Clock) -> tuple[str, ...]:
    kind = finding.kind
    spans: list[Any]
    if kind == "af":
        spans = list(result.episodes)
    else:
        spans = [span for span in result.rhythms if span.kind == kind]
    longest_span = max(spans, key=lambda span: span.end - span.start)
    anchor = f"af{spans.index(longest_span) + 1}" if kind == "af" else kind
    remarks = []
    if uncertain := sum(not getattr(span, "certain", True) for span in spans):
        which = "Uncertain" if uncertain == len(spans) else f"{uncertain} uncertain"
        remarks.append(f"{which}: {RHYTHM_NAMES[kind].caveat}.")
    if any(span.cut_off == "end_of_recording" for span in spans):
        remarks.append("Still under way when the recording ended.")
    longest = (
        f"{precise_duration_text(finding.longest)} at {clock.time_and_day(longest_span.start)}"
    )
    return (
        f"<b>{capitalised(name_of(kind, finding.certain))}</b>",
        number(finding.count),
        precise_duration_text(finding.duration),
        f'<a href="#{anchor}">{longest}</a>',
        " ".join(remarks),
    )
