"""The head of the page: what was found, gravest first, and the span that shows each kind."""

from typing import Any

from holter.engine import Finding, Result, RhythmSpan
from holter.outputs.findings import CUT_OFF, WORDS, capitalised, frequent_ectopy, name_of

from .labels import Clock, counted, fine_length, number
from .strips import ROW_S, Mark

MOST_ROWS = 2
EXAMPLES = {"V": "shape1", "S": "early"}  # the anchors of their strips


def longest_span(result: Result, kind: str) -> RhythmSpan:
    spans = (span for span in result.rhythms if span.kind == kind)
    return max(spans, key=lambda span: span.end - span.start)


def finding_rows(result: Result, clock: Clock) -> list[tuple[str, ...]]:
    rows = [_row(result, finding, clock) for finding in result.summary.findings]
    for label, words in frequent_ectopy(result.summary).items():
        link = f'<a href="#{EXAMPLES[label]}">example</a>'
        beats = counted(int((result.labels == label).sum()), "beat")
        rows.append((f"<b>{words}</b>", "", beats, link, ""))
    return rows


def _row(result: Result, finding: Finding, clock: Clock) -> tuple[str, ...]:
    kind = finding.kind
    spans: list[Any] = [span for span in result.rhythms if span.kind == kind]
    spans = list(result.episodes) if kind == "af" else spans
    top = max(range(len(spans)), key=lambda at: spans[at].end - spans[at].start)
    anchor = f"af{top + 1}" if kind == "af" else kind
    remarks = []
    if uncertain := sum(not getattr(span, "certain", True) for span in spans):
        which = "Uncertain" if uncertain == len(spans) else f"{uncertain} uncertain"
        remarks.append(f"{which}: {WORDS[kind].doubt}.")
    if any(span.cut_off == "end_of_recording" for span in spans):
        remarks.append("Still under way when the recording ended.")
    longest = f"{fine_length(finding.longest)} at {clock.moment(spans[top].start)}"
    return (
        f"<b>{capitalised(name_of(kind, finding.certain))}</b>",
        number(finding.count),
        fine_length(finding.duration),
        f'<a href="#{anchor}">{longest}</a>',
        " ".join(remarks),
    )


def strip_of(span: RhythmSpan, clock: Clock) -> tuple[str, Mark, int]:
    """The title, the mark and the rows of a strip: of the whole span, or else of its onset."""
    words, seconds = WORDS[span.kind], span.end - span.start
    notes = [CUT_OFF[span.cut_off]] if span.cut_off else []
    notes += [] if span.certain else [words.doubt]
    title = f"Longest {words.short}: {fine_length(seconds)} at {clock.moment(span.start)}"
    title += f" ({'; '.join(notes)})" if notes else ""
    if seconds > MOST_ROWS * ROW_S - 1:
        return title, Mark(span.start, span.start, f"{words.short} onset"), MOST_ROWS
    return title, Mark(span.start, span.end, fine_length(seconds)), 1
