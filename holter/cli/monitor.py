"""holter monitor: a serial ECG board, live."""

import argparse
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from holter.cli import options
from holter.cli.status import BAD_INPUT, complain
from holter.cli.stream import (
    add_display_options,
    make_screen,
    run_stream,
    standard_output,
    wants_screen,
)
from holter.devices import PROTOCOLS
from holter.devices.link import STANDARD_INPUT, Link
from holter.engine import BaseMonitor
from holter.formats.messages import Message
from holter.outputs.background import Background
from holter.outputs.latency import Latency
from holter.outputs.recorder import RecordedLead, Recorder, prepare_folder
from holter.outputs.screen import Scene
from holter.outputs.screen.link_health import LinkHealth
from holter.pipeline.button import Button
from holter.pipeline.checks.input_check import InputCheck
from holter.pipeline.lead_quality import best_ecg
from holter.pipeline.session import Session, outliving_the_terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Electrodes connect a person to the computer, and most boards are not isolated: run it on "
        "its battery, with nothing attached that is on mains power. Not a medical device."
    )
    parser.add_argument(
        "port", metavar="PORT", help="as /dev/ttyUSB0 or COM3, a pyserial URL, or - for a pipe"
    )
    parser.add_argument(
        "--protocol",
        choices=("auto", *PROTOCOLS),
        default="auto",
        help="the board's wire format (default: auto, for boards that stream unasked)",
    )
    parser.add_argument("--baud", type=options.whole, help="default: try the usual rates")
    parser.add_argument("--record", type=Path, metavar="DIR", help="save samples and events here")
    parser.add_argument(
        "--duration", type=options.seconds, metavar="TIME", help="stop after so much signal"
    )
    options.add_input_options(parser)
    options.add_detector_options(parser)
    options.add_latency_option(parser)
    add_display_options(parser)


def run(args: argparse.Namespace) -> int:
    # Compile, and refuse bad options, before the board's samples start to pile up.
    options.make_monitor(args.fs or options.ANY_VALID_RATE, args)
    if args.record:
        prepare_folder(args.record)
    session = Session()

    def status() -> int:
        return BAD_INPUT if args.record and not session.is_recording else 0

    with ExitStack() as stack:
        if args.record:
            stack.enter_context(outliving_the_terminal())
        wire = {name: getattr(args, name) for name in ("protocol", "baud", "fs", "lead")}
        link = Link(
            args.port, notify=session.notify, mark=session.mark, choose_ecg=best_ecg, **wire
        )
        session.link = stack.enter_context(link)
        monitor = options.make_monitor(link.fs, args, f"{args.port}, {link.description}")
        recorder = _open_recorder(args, link, session) if args.record else None
        health, timing = LinkHealth(link), Latency(link.fs, lambda: link.arrived_at)
        input_check = InputCheck(link.fs, session.notify)
        _open_display(args, session, stack, monitor, health, timing, input_check)
        session.notify(Message(f"{args.port}: {link.description}"))
        if recorder:
            session.record(recorder)
        latency = timing if args.latency or not isinstance(session.display, Background) else None
        blocks = health.watch(link.blocks(args.duration))
        run_stream(
            blocks,
            monitor,
            [session],
            latency=latency,
            status_if_stuck=status,
            input_check=input_check,
        )
    if recorder and recorder.failure:
        complain(
            f"the recording ended early, and is shorter than what was shown: {recorder.record}"
        )
    return status()


def _open_recorder(args: argparse.Namespace, link: Link, session: Session) -> Recorder:
    lead = link.lead
    signal = RecordedLead(
        args.port, lead, link.fs, link.gain, link.unit, link.start_time, link.zero
    )
    return Recorder(args.record, signal, options.detector_options(args), session.notify)


def _open_display(
    args: argparse.Namespace,
    session: Session,
    stack: ExitStack,
    monitor: BaseMonitor,
    health: LinkHealth,
    timing: Latency,
    input_check: InputCheck,
) -> None:
    link, keys = health.link, None
    lead = link.lead
    if wants_screen(args):
        title = f"{args.port}: lead {lead}, {link.fs:g} Hz"
        scene = Scene(
            title,
            health.describe,
            silent=lambda: link.silent,
            doubt=lambda: input_check.doubt or "",
            recording=lambda: session.is_recording,
        )
        session.display = stack.enter_context(make_screen(scene, monitor, timing, args))
        keys = sys.stdout.fileno()
    else:
        latency = timing if args.latency else None
        lines = standard_output(
            args.port, lead, link.fs, json=args.json, beats=True, latency=latency
        )
        slow = Message("the output is too slow, so some beats were not shown", is_warning=True)
        session.display = Background(lines, partial(session.notify, slow))
        if args.port != STANDARD_INPUT and sys.stdin and sys.stdin.isatty():
            keys = sys.stdin.fileno()
    session.button = stack.enter_context(Button(keys))
