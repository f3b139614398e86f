"""holter report: one recording as a page to read or print."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from holter.cli import options
from holter.cli.inputs import INPUT_HELP, add_file_options, describe, open_input
from holter.cli.progress import with_progress
from holter.engine import BaseMonitor, options_of
from holter.outputs.atomic import refuse_to_overwrite, replacing
from holter.outputs.json_lines import JsonLines
from holter.outputs.report import render_report
from holter.outputs.report.page import COLUMNS
from holter.outputs.terminal import tell
from holter.outputs.text import TextLog
from holter.plausibility import analyze_stream
from replay.recording import Block

_SAMPLE_BYTES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "-o", "--out", type=Path, metavar="FILE.html", help="the page to write (default: NAME.html)"
    )
    add_file_options(parser)
    options.add_detector_options(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    recording, monitor = open_input(args.input, args)
    target = args.out or Path(f"{Path(recording.name).name}.html")
    refuse_to_overwrite(target, (Path(args.input), *recording.files))
    with replacing(target) as scratch, ExitStack() as stack:
        page = stack.enter_context(scratch.open("w", encoding="utf-8"))
        first_sample, blocks = recording.excerpt()
        options.tell_notes(args.input, recording)
        if recording.length is None and not recording.intervals:
            # Text and captures cannot seek to a strip, and a pipe cannot be read twice.
            copy = stack.enter_context(TemporaryFile())
            blocks = _copied(blocks, copy)
            recording = replace(recording, read=partial(_read_copy, copy))
        result = analyze_stream(monitor, with_progress(blocks, recording), COLUMNS)
        if result.summary.doubt:
            tell(f"warning: {result.summary.doubt}")
        offset = first_sample / recording.fs
        page.write(render_report(recording, result, offset, _settings(monitor)))
    if args.json:
        JsonLines(sys.stdout, args.input, recording.lead, recording.fs).finish(result.summary)
    else:
        TextLog(sys.stdout, describe(args.input, recording), beats=False).finish(result.summary)
    tell(f"Wrote {target}")
    return 0


def _copied(blocks: Iterable[Block], copy: IO[bytes]) -> Iterator[Block]:
    for block in blocks:
        copy.write(np.asarray(block, np.float64).tobytes())
        yield block


def _read_copy(copy: IO[bytes], first: int, stop: int | None) -> Iterator[Block]:
    copy.seek(first * _SAMPLE_BYTES)
    yield np.frombuffer(copy.read(-1 if stop is None else (stop - first) * _SAMPLE_BYTES))


def _settings(monitor: BaseMonitor) -> str:
    used = options_of(monitor)
    return (
        f"detector {used.detector}, threshold {used.threshold:g}, shortest episode "
        f"{used.min_episode:g} s, evidence window {used.window} beats "
        f"(moments: {used.kurtosis.window}), bradycardia under {used.brady_rate:g} bpm, "
        f"tachycardia over {used.tachy_rate:g} bpm"
    )
