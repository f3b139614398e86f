"""Events and the summary as lines of text. They are ASCII, so that any terminal can show them."""

import math
from collections.abc import Sequence
from itertools import starmap
from typing import TextIO

from holter.engine import (
    AFEnd,
    AFStart,
    Beat,
    Ectopic,
    Event,
    Finding,
    LeadLost,
    LeadRestored,
    RhythmEnd,
    RhythmStart,
    SignalLost,
    Summary,
)
from holter.engine.summary import EctopySummary
from holter.formats.recording import Block
from holter.outputs.base import NOTICE
from holter.outputs.drop_outs import DropOutLines
from holter.outputs.findings import (
    CUT_OFF_PHRASES,
    NOT_ASSESSED_NOTICE,
    RHYTHM_NAMES,
    UNREADABLE_CAUTION,
    is_af_judged,
    is_much_unreadable,
    name_of,
    other_findings,
)
from holter.outputs.headline import headline
from holter.outputs.notes import Note, Notes, Symptom
from holter.outputs.terminal import clock_time, printable

# A beat that is flagged as AF is shown with each of these phrases whose rules all fired.
_AF_EVIDENCE = {
    "uneven intervals": ("rule_rmssd", "rule_tpr", "rule_entropy"),
    "no clear P waves": ("rule_no_p",),
}
_ECTOPIC_NAMES = {  # by kind, and whether that is certain
    ("V", True): "ventricular beat (V)",
    ("V", False): "probably a ventricular beat (V)",
    ("S", True): "supraventricular beat (S)",
    ("S", False): "early beat (S or V)",
}


class TextLog:
    """Prints a title, a line for each event, and the summary. Beats are listed only on request."""

    def __init__(self, stream: TextIO, title: str, leads: tuple[str, ...], *, beats: bool) -> None:
        self.wants_beats = beats
        self._stream = stream
        self._leads = leads
        self._drop_outs = DropOutLines(leads)
        self._notes = Notes()
        self._asystole_end = -math.inf
        self._heading = [printable(title)]
        if beats:
            self._heading.append(f"{'time':>11}  {'bpm':>4}  {'flag':<10}  chance of AF")

    def write(self, block: Block, events: Sequence[Event]) -> None:
        lines: list[str] = []
        for event in events:
            lines += starmap(timed_line, self._drop_outs.overdue(event.time))
            if isinstance(event, LeadLost | LeadRestored):
                lines += starmap(timed_line, self._drop_outs.describe(event))
                continue
            if isinstance(event, Beat | Ectopic) and not self.wants_beats:
                continue
            if isinstance(event, RhythmEnd):
                if event.kind == "asystole":
                    self._asystole_end = event.time
                elif event.kind == "pause" and event.start < self._asystole_end:
                    continue  # It has been told as asystole.
            if text := _describe(event):
                lines.append(timed_line(event.time, text))
        self._print(lines)

    def note(self, note: Note) -> None:
        self._notes.add(note)
        if isinstance(note, Symptom) and self.wants_beats:  # Warnings are already on stderr.
            self._print([timed_line(note.time, f"** symptom marked at {_time_of_day(note)}")])

    def finish(self, summary: Summary) -> None:
        self._print(list(starmap(timed_line, self._drop_outs.unfinished())))
        self._print(summary_lines(summary, _note_lines(self._notes), self._leads))

    def _print(self, lines: list[str]) -> None:
        lines = self._heading + lines
        self._heading = []
        if lines:
            print("\n".join(lines), file=self._stream, flush=True)


def summary_lines(
    summary: Summary, notes: Sequence[str] = (), leads: tuple[str, ...] = ()
) -> list[str]:
    rate = "unknown" if math.isnan(summary.mean_hr) else f"{summary.mean_hr:.0f} bpm"
    judged = is_af_judged(summary)
    burden = f"{summary.af_burden:.1%} ({clock_time(summary.af_time)})"
    lines = [
        f"Summary: {headline(summary)}",
        *map(_finding_line, other_findings(summary)),
        f"  duration     {clock_time(summary.duration)}"
        f" ({clock_time(summary.readable_time)} readable)",
        *_lead_lines(summary, leads),
        f"  beats        {summary.beats}",
        f"  mean rate    {rate}",
        f"  AF episodes  {summary.episodes if judged else 'not judged'}",
        f"  AF burden    {burden if judged else 'not judged'}",
        *([_finding_line(summary.unconfirmed_af)] if summary.unconfirmed_af else []),
        *_ectopy_lines(summary),
        *notes,
    ]
    if summary.reviewed:
        lines.append("Reviewed: this is the automatic analysis with a reader's edits.")
    if summary.doubt:
        lines.append(f"Doubt: {summary.doubt}.")
    if is_much_unreadable(summary):
        lines.append(UNREADABLE_CAUTION)
    return [*lines, NOT_ASSESSED_NOTICE, NOTICE]


def timed_line(seconds: float, text: str) -> str:
    return f"{clock_time(seconds):>11}  {text}".rstrip()


def _lead_lines(summary: Summary, leads: tuple[str, ...]) -> list[str]:
    """There are none with one lead, whose readable time is that of the recording."""
    return [
        f"  {'lead ' + printable(name):<12} {clock_time(seconds)} readable"
        f" ({seconds / (summary.duration or 1):.1%})"
        for name, seconds in zip(leads, summary.lead_readable_time, strict=False)
    ]


def _finding_line(finding: Finding) -> str:
    words = RHYTHM_NAMES[finding.kind]
    longest = clock_time(finding.longest)
    figures = f"{finding.count} ({clock_time(finding.duration)}), longest {longest}"
    name = "possible AF" if finding.kind == "af" else words.short
    line = f"  {name:<13}{figures} at {clock_time(finding.longest_start)}"
    if finding.longest_rate:
        line += f", {finding.longest_rate:.0f} bpm"
    if finding.certain and finding.longest_certain:
        return line
    which = "the longest is uncertain" if finding.certain else "uncertain"
    return f"{line}\n{'':15}{which}: {words.caveat}"


def _time_of_day(note: Note) -> str:
    return note.clock.partition("T")[2][:8]


def _note_lines(notes: Notes) -> list[str]:
    symptoms = [f"  symptom      {_time_of_day(n)} ({clock_time(n.time)})" for n in notes.symptoms]
    return symptoms + [
        f"  warning      {_time_of_day(note)} {printable(note.message)}" for note in notes.warnings
    ]


def _ectopy_lines(summary: Summary) -> list[str]:
    if not summary.supraventricular:
        return []
    if not summary.ventricular:
        lines = _count_lines("early beats", summary.supraventricular)
        return [*lines, f"{'':15}S or V: beat times alone cannot tell which"]
    return [
        *_count_lines("V beats", summary.ventricular),
        *_count_lines("S beats", summary.supraventricular),
    ]


def _count_lines(name: str, counts: EctopySummary) -> list[str]:
    if not counts.beats:
        return [f"  {name:<13}0"]
    lines = [f"{counts.beats} ({counts.share:.2%}), couplets {counts.couplets}, runs {counts.runs}"]
    for which, run in (("longest", counts.longest_run), ("fastest", counts.fastest_run)):
        if run:
            lines.append(
                f"{which} run {run.beats} beats, {run.rate:.0f} bpm, at {clock_time(run.start)}"
            )
    if counts.bigeminy_time or counts.trigeminy_time:
        bigeminy = clock_time(counts.bigeminy_time)
        trigeminy = clock_time(counts.trigeminy_time)
        lines.append(f"bigeminy {bigeminy}, trigeminy {trigeminy}")
    return [f"  {'' if row else name:<13}{line}" for row, line in enumerate(lines)]


def _describe(event: Event) -> str:
    if isinstance(event, Beat):
        return _describe_beat(event)
    if isinstance(event, Ectopic):
        return f"{'':6}^ {_ECTOPIC_NAMES[event.kind, event.certain]}"
    if isinstance(event, AFStart):
        return "** AF episode began"
    if isinstance(event, AFEnd):
        return f"** AF episode {_ending(event)}"
    if isinstance(event, RhythmStart | RhythmEnd):
        return _describe_rhythm(event)
    if isinstance(event, SignalLost):
        return f"** signal lost ({event.reason.replace('_', ' ')})"
    return "** signal restored"


def _describe_beat(beat: Beat) -> str:
    rate = f"{60 / beat.rr:.0f}" if beat.rr > 0 else "-"
    evidence = [
        phrase
        for phrase, rules in _AF_EVIDENCE.items()
        if beat.af and all(getattr(beat, rule) for rule in rules)
    ]
    return f"{rate:>4}  {_flag(beat):<10}  {beat.p_af:5.2f}  {', '.join(evidence)}"


def _ending(event: AFEnd | RhythmEnd) -> str:
    how = CUT_OFF_PHRASES[event.cut_off] if event.cut_off else "ended"
    return f"{how}, after {clock_time(event.time - event.start)}"


def _describe_rhythm(event: RhythmStart | RhythmEnd) -> str:
    name = name_of(event.kind, event.certain)
    caveat = "" if event.certain else f" ({RHYTHM_NAMES[event.kind].caveat})"
    if isinstance(event, RhythmStart):
        # A pause is known only once it is over, so it gets one line, at its end.
        return "" if event.kind == "pause" else f"** {name} began{caveat}"
    if event.kind == "pause":
        return f"** {name} of {event.time - event.start:.2f} s{caveat}"
    return f"** {name} {_ending(event)}"


def _flag(beat: Beat) -> str:
    if not beat.readable:
        return "unreadable"
    if not beat.ready:
        return "learning"
    return "AF" if beat.af else "-"
