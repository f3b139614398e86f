"""The one loop behind every command: source blocks -> monitor -> outputs."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, TextIO

import numpy as np

from holter.cli import options
from holter.cli.status import INTERRUPTED
from holter.engine import BaseMonitor, Beat, Event, Monitor, Summary, push_rows
from holter.engine.rows import BEAT_ROW
from holter.engine.summary import EctopicRun, EctopySummary
from holter.formats.recording import Block
from holter.outputs.base import LiveOutput, Output
from holter.outputs.json_lines import JsonLines
from holter.outputs.latency import Latency, TimedJsonLines, TimedTextLog
from holter.outputs.result_files import ResultFiles
from holter.outputs.screen import Scene, Screen, can_draw
from holter.outputs.terminal import tell_if_possible
from holter.outputs.text import TextLog
from holter.pipeline.checks.input_check import InputCheck
from holter.pipeline.stopping import catch_ctrl_c


def standard_output(
    source: str,
    lead: str,
    fs: float,
    *,
    json: bool,
    beats: bool,
    latency: Latency | None = None,
    stream: TextIO | None = None,
    title: str | None = None,
) -> LiveOutput:
    """What a command writes to stdout. `beats` lists beats in text; JSON always has them."""
    stream = stream or sys.stdout
    if json and latency:
        return TimedJsonLines(stream, source, lead, fs, latency)
    if json:
        return JsonLines(stream, source, lead, fs)
    title = title or f"{source}: lead {lead}, {fs:g} Hz"
    if latency:
        return TimedTextLog(stream, title, latency, beats=beats)
    return TextLog(stream, title, beats=beats)


def add_display_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plain", action="store_true", help="print lines, not the live screen")
    options.add_json_option(parser)


def wants_screen(args: argparse.Namespace) -> bool:
    return not (args.json or args.plain) and can_draw(sys.stdout)


def make_screen(
    scene: Scene, monitor: BaseMonitor, latency: Latency, args: argparse.Namespace
) -> Screen:
    """The live screen, which leaves the findings and the summary on stdout when it closes."""
    log: LiveOutput = TextLog(sys.stdout, scene.title, beats=False)
    if getattr(args, "latency", False):
        log = TimedTextLog(sys.stdout, scene.title, latency, beats=False)
    return Screen(scene, monitor, latency.figures, log)


def run_stream(
    blocks: Iterable[Block],
    monitor: BaseMonitor,
    outputs: Sequence[Output],
    *,
    first_sample: int = 0,
    latency: Latency | None = None,
    status_if_stuck: Callable[[], int] = lambda: INTERRUPTED,
    input_check: InputCheck | None = None,
    source_name: str = "",
) -> tuple[bool, Summary]:
    """Feed the outputs until the source ends (True) or the user presses Ctrl-C (False).

    Either way the outputs get the last events and the summary. `first_sample` is where the blocks
    begin in their recording, so that events carry the recording's own times.
    """
    wants_beats = any(output.wants_beats for output in outputs)

    tables = [output for output in outputs if isinstance(output, ResultFiles)]
    if input_check is None and isinstance(monitor, Monitor):
        input_check = InputCheck(monitor.fs)

    def step(block: Block | None) -> None:
        events: Sequence[Event]
        began = perf_counter()
        if wants_beats:
            events = monitor.flush() if block is None else monitor.push(block)
            rows = _table_of(events) if tables else None
        else:
            rows, events = push_rows(monitor, block)
        computed = perf_counter()
        if first_sample:
            events = [_shift(event, first_sample, monitor.fs) for event in events]
        for table in tables:
            table.write_table(_shift_rows(rows, first_sample, monitor.fs), events)
        for output in outputs:
            output.write(np.empty(0) if block is None else block, events)
        if latency and block is not None and len(block):
            latency.record(events, began, computed)
        if input_check and block is not None:
            input_check.take(block)

    with catch_ctrl_c(status_if_stuck) as ctrl_c:
        source = iter(blocks)
        while (block := ctrl_c.wait_for(source)) is not None:
            step(block)
        step(None)
        summary = _shift_summary(monitor.summary, first_sample / monitor.fs)
        summary = input_check.review(summary) if input_check else summary
        if summary.doubt and input_check and not input_check.doubt:
            about = f"{source_name}: " * bool(source_name)
            tell_if_possible(f"warning: {about}{summary.doubt.partition(':')[0]}")
        for output in outputs:
            output.finish(summary)
    return not ctrl_c.pressed, summary


def _table_of(events: Sequence[Event]) -> Any:
    return np.array([tuple(vars(e).values()) for e in events if isinstance(e, Beat)], BEAT_ROW)


def _shift_rows(rows: Any, samples: int, fs: float) -> Any:
    if samples:
        rows = rows.copy()
        rows["sample"] += samples
        rows["decided"] += samples
        rows["time"] += samples / fs
    return rows


def _shift(event: Event, samples: int, fs: float) -> Event:
    offsets = {"sample": samples, "decided": samples, "time": samples / fs, "start": samples / fs}
    moved: dict[str, Any] = {
        name: getattr(event, name) + by for name, by in offsets.items() if hasattr(event, name)
    }
    return replace(event, **moved)


def _shift_summary(summary: Summary, seconds: float) -> Summary:
    def run(run: EctopicRun | None) -> EctopicRun | None:
        return run and replace(run, start=run.start + seconds)

    def counts(of: EctopySummary | None) -> EctopySummary | None:
        return of and replace(of, longest_run=run(of.longest_run), fastest_run=run(of.fastest_run))

    findings = (replace(f, longest_start=f.longest_start + seconds) for f in summary.findings)
    return replace(
        summary,
        findings=tuple(findings),
        ventricular=counts(summary.ventricular),
        supraventricular=counts(summary.supraventricular),
    )
