"""Applies edits to a reading, and makes a whole result of it with the engine's counting code."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from holter.engine import (
    AFEnd,
    AFStart,
    Episode,
    Event,
    Finding,
    Gap,
    LeadLost,
    LeadRestored,
    Result,
    RhythmEnd,
    RhythmSpan,
    RhythmStart,
    SignalLost,
    SignalRestored,
    Summary,
)
from holter.engine.recount import COUNTED_SPAN, TALLIES, recount
from holter.engine.rhythm.event_codes import LABELS
from holter.engine.rhythm.labels import VENTRICULAR
from holter.outputs.findings import SEVERITY_ORDER, severity_rank
from holter.outputs.spans import as_spans, lengths, overlap
from holter.pipeline.checks.input_check import with_doubt
from holter.review import beat_edits, span_edits
from holter.review.edits import NOISE, Confirm, Delete, Edit, Insert, Mark, Reject, Relabel
from holter.review.reading import ADDED, EDGE_S, Reading, Span, as_bytes

_APPLY: dict[type, Callable[[Reading, Any], None]] = {
    Relabel: beat_edits.relabel,
    Delete: beat_edits.delete,
    Insert: beat_edits.insert,
    Mark: span_edits.mark,
    Confirm: span_edits.confirm,
    Reject: span_edits.reject,
}
_WITHOUT_RATE = ("vf", "asystole", "pause", "other_pause")


def apply_edits(reading: Reading, edits: Iterable[Edit]) -> None:
    """Edits apply in order, so the later of two that disagree stands."""
    for edit in edits:
        if apply := _APPLY.get(type(edit)):
            apply(reading, edit)


def result_of(reading: Reading, fs: float) -> Result:
    """The reviewed result. A span that the reader made counts as decided at its end."""
    spans = [
        span._replace(decided=round(span.end * fs)) if span.decided is None else span
        for kind in (*SEVERITY_ORDER, NOISE)
        for span in reading.spans[kind]
        if span.certain or kind != "af"
    ]
    rhythms = (
        RhythmSpan(span.kind, span.start, span.end, span.decided or 0, span.certain, span.cut_off)
        for span in spans
        if span.kind not in ("af", NOISE)
    )
    proposal, unreviewed = reading.proposal, reading.times[~reading.beats["reviewed"]]
    events = [event for span in spans for event in _events(span, reading.duration)]
    events += [e for e in proposal._span_events if isinstance(e, LeadLost | LeadRestored)]
    return Result(
        beats=_beat_table(reading, fs),
        labels=np.array(list(LABELS))[reading.beats["label"]],
        episodes=tuple(Episode(s.start, s.end, s.cut_off) for s in spans if s.kind == "af"),
        rhythms=tuple(sorted(rhythms, key=lambda span: span.start)),
        gaps=tuple(Gap(s.start, s.end, s.reason, s.cut_off) for s in spans if s.kind == NOISE),
        lead_gaps=proposal.lead_gaps,
        summary=_summary(reading),
        _span_events=tuple(sorted(events, key=lambda event: event.time)),
        _doubted_times=np.intersect1d(proposal._doubted_times, unreviewed, assume_unique=True),
    )


def _summary(reading: Reading) -> Summary:
    lost_time = sum(gap.length for gap in reading.spans[NOISE])
    spans, proposed = _counted_spans(reading), reading.proposal.summary
    # Beat times alone give no count of V beats, unless the reader has labelled some.
    counts_v = reading.has_signal or bool((reading.beats["label"] == VENTRICULAR).any())
    summary = recount(reading.beats, spans, reading.options, reading.duration, lost_time, counts_v)
    findings = (_with_proposed_rate(reading, finding) for finding in summary.findings)
    # The engine does not report these stretches, so those of a reading are only close to its own.
    if reading.unconfirmed() == reading.possible_af and summary.unconfirmed_af:
        summary = replace(summary, unconfirmed_af=proposed.unconfirmed_af)
    return replace(
        with_doubt(summary, proposed.doubt),
        findings=tuple(sorted(findings, key=lambda each: severity_rank(each.kind))),
        lead_readable_time=_lead_readable_times(reading),
        reviewed=True,
    )


def _lead_readable_times(reading: Reading) -> tuple[float, ...]:
    """What the reader marked as noise is unreadable in every lead."""
    marked = as_spans([span[1:3] for span in reading.spans[NOISE] if span.reviewed])
    proposal, times = reading.proposal, []
    for seconds, gaps in zip(proposal.summary.lead_readable_time, proposal.lead_gaps, strict=True):
        lost_already = overlap(marked, as_spans([(gap.start, gap.end) for gap in gaps]))
        times.append(max(0.0, seconds - float((lengths(marked) - lost_already).sum())))
    return tuple(times)


def _with_proposed_rate(reading: Reading, finding: Finding) -> Finding:
    """The engine also knew which beats it had doubted, so its rate stands if the span does."""
    start, end = finding.longest_start, finding.longest_start + finding.longest
    rows, proposal = reading.rows_in(start, end), reading.proposal
    first, stop = np.searchsorted(proposal.beats.time, (start - EDGE_S, end + EDGE_S))
    for old in proposal.summary.findings:
        is_same = (old.kind, old.longest_start, old.longest) == (
            finding.kind,
            start,
            finding.longest,
        )
        if is_same and stop - first == rows.stop - rows.start:
            return replace(finding, longest_rate=old.longest_rate)
    return finding


def _counted_spans(reading: Reading) -> Any:
    tallied = [
        ("possible_af" if kind == "af" and not span.certain else kind, span)
        for kind in SEVERITY_ORDER
        for span in reading.spans[kind]
    ]
    tallied += [
        ("other_pause", span)
        for span in reading.spans["pause"]
        if not reading.overlapping("asystole", span.start, span.end)
    ]
    table = np.zeros(len(tallied), COUNTED_SPAN)
    tallies = np.array([tally for tally, _ in tallied])
    table["tally"] = [TALLIES.index(tally) for tally, _ in tallied]
    for column in ("start", "end", "certain"):
        table[column] = [getattr(span, column) for _, span in tallied]
    lost = reading.lost_time(np.column_stack([table["start"], table["end"]]))
    is_af = np.isin(tallies, ("af", "possible_af"))
    table["counted_time"] = table["end"] - table["start"] - lost * is_af
    # The interval that ends at a span's first beat lies outside it.
    table["first_row"] = np.searchsorted(reading.times, table["start"] - EDGE_S) + 1
    table["stop_row"] = np.searchsorted(reading.times, table["end"] + EDGE_S)
    table["stop_row"][np.isin(tallies, _WITHOUT_RATE)] = 0
    return table


def _beat_table(reading: Reading, fs: float) -> Any:
    """The engine's rows with the edits in them. An added beat has no measures of its own."""
    proposed, sources = reading.proposal.beats, reading.beats["source_row"]
    is_added = sources == ADDED
    beats = np.zeros(len(sources), proposed.dtype)
    if len(proposed):
        np.take(as_bytes(proposed), sources, out=as_bytes(beats), mode="clip")
    for column in beats.dtype.names or ():
        if column in (reading.beats.dtype.names or ()):
            beats[column] = reading.beats[column]
        elif column in ("sample", "decided"):
            beats[column][is_added] = np.rint(reading.times[is_added] * fs)
        elif is_added.any():
            beats[column][is_added] = np.nan if beats.dtype[column].kind == "f" else False
    return beats.view(np.recarray)


def _events(span: Span, duration: float) -> Iterator[Event]:
    decided = span.decided or 0
    if span.kind == NOISE:
        yield SignalLost(span.start, decided, span.reason)
        if span.end < duration:
            yield SignalRestored(span.end, decided)
    elif span.kind == "af":
        yield AFStart(span.start, decided)
        yield AFEnd(span.end, decided, span.start, span.cut_off)
    else:
        yield RhythmStart(span.kind, span.start, decided, span.certain)
        yield RhythmEnd(span.kind, span.end, span.start, decided, span.certain, span.cut_off)
