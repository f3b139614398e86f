"""holter demo: the whole chain on a simulated patient."""

import argparse
import sys
from collections import deque
from collections.abc import Iterable, Sequence
from typing import TextIO

from firmware_sim import VirtualBoard, demo_patient
from holter.cli import options
from holter.cli.stream import run_stream, standard_output
from holter.devices.link import Link
from holter.engine import Event, Summary
from holter.outputs.terminal import tell
from holter.outputs.text import timed_line
from replay.recording import Block

SPEED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_speed_option(parser, default=SPEED)
    options.add_detector_options(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    patient = demo_patient()
    monitor = options.make_monitor(patient.fs, args)
    tell(
        f"A simulated patient on a virtual serial board: {patient.duration:.0f} s at "
        f"{args.speed:g} times real time. Ctrl-C stops."
    )
    tell("Lines with >> say what the heart really does; lines with ** are the detector's findings.")
    output = standard_output("demo", "simulated", patient.fs, json=args.json, beats=True)
    narrator = _Narrator(sys.stderr if args.json else sys.stdout, patient.af_spans, patient.fs)
    with (
        VirtualBoard(patient.blocks(), patient.fs, "olimex", speed=args.speed) as board,
        # The board waits for a slow terminal, so its rate tells nothing and is not checked.
        Link(board.port, check_rate=False, notify=tell) as link,
    ):
        run_stream(link.blocks(patient.duration), monitor, [output, narrator])
    return 0


class _Narrator:
    """Says what the simulated heart really does, which the monitor is never told."""

    wants_beats = False

    def __init__(self, stream: TextIO, af_spans: Iterable[tuple[float, float]], fs: float) -> None:
        self._stream = stream
        self._fs = fs
        self._samples = 0
        self._changes: deque[tuple[float, str]] = deque()
        for start, end in af_spans:
            self._changes += [(start, "goes into AF"), (end, "returns to sinus rhythm")]

    def write(self, block: Block, events: Sequence[Event]) -> None:
        self._samples += len(block)
        while self._changes and self._changes[0][0] <= self._samples / self._fs:
            time, change = self._changes.popleft()
            print(timed_line(time, f">> the patient {change}"), file=self._stream, flush=True)

    def finish(self, summary: Summary) -> None:
        pass
