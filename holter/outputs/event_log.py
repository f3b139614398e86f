"""Chooses between JSON Lines and text for a stream's events, and gives the text its title."""

from typing import TextIO

from holter.formats import Recording
from holter.outputs.base import LiveOutput
from holter.outputs.json_lines import JsonLines
from holter.outputs.latency import Latency, TimedJsonLines, TimedTextLog
from holter.outputs.text import TextLog


def event_log(
    stream: TextIO,
    source: str,
    leads: tuple[str, ...],
    fs: float,
    *,
    json: bool,
    beats: bool,
    latency: Latency | None = None,
    title: str | None = None,
) -> LiveOutput:
    """`beats` lists the beats in text; JSON always has them. `latency` joins the summary."""
    if json and latency:
        return TimedJsonLines(stream, source, leads, fs, latency)
    if json:
        return JsonLines(stream, source, leads, fs)
    title = title or f"{source}: {name_leads(leads)}, {fs:g} Hz"
    if latency:
        return TimedTextLog(stream, title, leads, latency, beats=beats)
    return TextLog(stream, title, leads, beats=beats)


def describe(path: str, recording: Recording) -> str:
    """A title that says what was read."""
    if recording.intervals:
        return f"{path}: beat times only, judged by rhythm alone"
    if recording.pixels is not None:
        return f"{path}: traced from a picture"
    return f"{path}: {name_leads(recording.used)}, {recording.fs:g} Hz"


def name_leads(leads: tuple[str, ...]) -> str:
    """As in "lead II" or "leads I, II and V1"."""
    *others, last = leads
    return f"leads {', '.join(others)} and {last}" if others else f"lead {last}"
