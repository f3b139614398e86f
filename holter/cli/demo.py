"""holter demo: the whole chain on a simulated patient."""

import argparse
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple, TextIO

from firmware_sim import EPISODES, Heart, VirtualBoard, demo_patient
from firmware_sim.heart import DEMO_EPISODE_START_S
from holter.cli import options
from holter.cli.browser import keep_page_up, start_live_page
from holter.cli.display import add_display_options, make_screen, wants_beat_lines, wants_screen
from holter.cli.status import print_notification
from holter.devices.link import Link
from holter.engine import BaseMonitor, Event, Summary
from holter.formats.recording import Block
from holter.outputs.base import Output
from holter.outputs.event_log import event_log
from holter.outputs.findings import RHYTHM_NAMES
from holter.outputs.latency import Latency
from holter.outputs.screen import StreamInfo
from holter.outputs.screen.link_health import LinkHealth
from holter.outputs.terminal import print_message
from holter.outputs.text import timed_line
from holter.pipeline.run import Run
from holter.review.live import stream_of

SPEED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_speed_option(parser, default=SPEED)
    options.add_rhythm_option(parser)
    options.add_detector_options(parser)
    add_display_options(parser)


def run(args: argparse.Namespace) -> int:
    kind = args.rhythm or "af"
    patient = demo_patient(episode=kind)
    truth = _Truth(
        RHYTHM_NAMES[kind].short,
        DEMO_EPISODE_START_S,
        DEMO_EPISODE_START_S + EPISODES[kind].duration,
    )
    monitor = options.make_monitor(patient.fs, args)
    with ExitStack() as stack:
        pages = []
        if args.web:
            stream = stream_of("demo", patient.fs, ("simulated",), "adu", None)
            pages.append(start_live_page(stack, args, stream, monitor))
        if _play(args, patient, truth, monitor, pages) and pages:
            keep_page_up()
    return 0


def _play(
    args: argparse.Namespace,
    patient: Heart,
    truth: "_Truth",
    monitor: BaseMonitor,
    pages: Sequence[Output],
) -> bool:
    """Return whether the lines were printed to the patient's end."""
    with (
        VirtualBoard(patient.blocks(), patient.fs, "olimex", speed=args.speed) as board,
        # The board waits for a slow terminal, so its rate tells nothing and is not checked.
        Link(board.port, check_rate=False, notify=print_notification) as link,
    ):
        blocks = link.blocks(patient.duration)
        if wants_screen(args):
            health, latency = LinkHealth(link), Latency(patient.fs, lambda: link.arrived_at)
            title = f"demo: a simulated patient at {args.speed:g} times real time"
            stream_info = StreamInfo(
                title,
                ("simulated",),
                health.describe,
                true_rhythm=truth.at,
                silent=lambda: link.silent,
            )
            with make_screen(stream_info, monitor, latency, args) as screen:
                Run(monitor, [screen], latency=latency).until_stopped(health.count_missing(blocks))
            return False
        print_message(
            f"A simulated patient on a virtual serial board: {patient.duration:.0f} s at "
            f"{args.speed:g} times real time. Ctrl-C stops."
        )
        print_message(
            "Lines with >> say what the heart really does; "
            "lines with ** are the detector's findings."
        )
        output = event_log(
            sys.stdout,
            "demo",
            ("simulated",),
            patient.fs,
            json=args.json,
            beats=wants_beat_lines(args),
        )
        narrator = _Narrator(sys.stderr if args.json else sys.stdout, truth, patient.fs)
        run = Run(monitor, [output, narrator, *pages], notify=print_notification)
        return run.until_stopped(blocks)[1]


class _Truth(NamedTuple):
    """The patient's one episode."""

    name: str
    start: float
    end: float

    def at(self, time: float) -> str:
        return self.name if self.start <= time < self.end else "sinus rhythm"


class _Narrator:
    """Says what the simulated heart really does, which the monitor is never told."""

    wants_beats = False

    def __init__(self, stream: TextIO, truth: _Truth, fs: float) -> None:
        self._stream = stream
        self._fs = fs
        self._samples = 0
        self._changes = deque(
            [(truth.start, f"goes into {truth.name}"), (truth.end, "returns to sinus rhythm")]
        )

    def write(self, block: Block, events: Sequence[Event]) -> None:
        self._samples += len(block)
        while self._changes and self._changes[0][0] <= self._samples / self._fs:
            time, change = self._changes.popleft()
            print(timed_line(time, f">> the patient {change}"), file=self._stream, flush=True)

    def finish(self, summary: Summary) -> None:
        pass
