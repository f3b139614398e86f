"""holter monitor: a serial ECG board, live."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from holter.cli import options
from holter.cli.browser import keep_page_up, start_live_page, take_port
from holter.cli.display import add_display_options, make_screen, wants_beat_lines, wants_screen
from holter.cli.status import BAD_INPUT, print_notification
from holter.devices import PROTOCOLS
from holter.devices.decoder import named_leads
from holter.devices.link import STANDARD_INPUT
from holter.engine import BaseMonitor
from holter.formats.messages import Message
from holter.outputs.background import Background
from holter.outputs.event_log import event_log, name_leads
from holter.outputs.latency import Latency
from holter.outputs.recorder import prepare_folder
from holter.outputs.screen import StreamInfo
from holter.outputs.screen.link_health import LinkHealth
from holter.pipeline.board import Board
from holter.pipeline.button import Button
from holter.pipeline.session import ignoring_hangup
from holter.review.live import stream_of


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
    options.add_input_options(parser, "up to three, as 0,1 (default: the first channel alone)")
    options.add_detector_options(parser)
    options.add_latency_option(parser)
    add_display_options(parser)


def run(args: argparse.Namespace) -> int:
    # Compile, and refuse bad options, before the board's samples start to pile up.
    leads = len(named_leads(args.lead))
    options.make_monitor(args.fs or options.ANY_VALID_RATE, args, leads=leads)
    if args.record:
        prepare_folder(args.record)
    if args.web:
        take_port(args).close()
    with ExitStack() as page_stack, ExitStack() as stack:
        if args.record:
            stack.enter_context(ignoring_hangup())
        wire = {name: getattr(args, name) for name in ("protocol", "baud", "fs", "lead")}
        board = stack.enter_context(Board(args.port, print_notification, **wire))
        session = board.session
        monitor = options.make_monitor(board.fs, args, f"{args.port}, {board.description}", leads)
        recorder = None
        if args.record:
            recorder = board.open_recorder(args.record, options.detector_options(args))
        health, latency = LinkHealth(board), Latency(board.fs, lambda: board.arrived_at)
        live_run = board.new_run(monitor, latency if args.latency or wants_screen(args) else None)
        if wants_screen(args):
            stream_info = _stream_info(args.port, board, health, lambda: live_run.doubt or "")
            _show_screen(args, board, stack, stream_info, monitor, latency)
        else:
            _show_lines(args, board, stack, latency if args.latency else None)
        if args.web:
            stream = stream_of(args.port, board.fs, board.used, board.unit, board.start_time)
            session.page = page = start_live_page(page_stack, args, stream, monitor)
            page.doubt = lambda: live_run.doubt
        session.notify(Message(f"{args.port}: {board.description}"))
        if recorder:
            session.record(recorder)
        _, has_ended = live_run.until_stopped(
            health.count_missing(board.blocks(args.duration)),
            status_if_stuck=lambda: BAD_INPUT if recorder and recorder.failure else 0,
        )
        stack.close()
        if args.web and has_ended:
            keep_page_up()
    board.check_recording()
    return 0


def _stream_info(
    port: str, board: Board, health: LinkHealth, doubt: Callable[[], str]
) -> StreamInfo:
    return StreamInfo(
        f"{port}: {name_leads(board.used)}, {board.fs:g} Hz",
        board.used,
        health.describe,
        silent=lambda: board.silent,
        doubt=doubt,
        recording=lambda: board.session.is_recording,
    )


def _show_screen(
    args: argparse.Namespace,
    board: Board,
    stack: ExitStack,
    stream_info: StreamInfo,
    monitor: BaseMonitor,
    latency: Latency,
) -> None:
    board.session.display = stack.enter_context(make_screen(stream_info, monitor, latency, args))
    board.session.button = stack.enter_context(Button(sys.stdout.fileno()))


def _show_lines(
    args: argparse.Namespace, board: Board, stack: ExitStack, latency: Latency | None
) -> None:
    session = board.session
    log = event_log(
        sys.stdout,
        args.port,
        board.used,
        board.fs,
        json=args.json,
        beats=wants_beat_lines(args),
        latency=latency,
    )
    slow = Message("the output is too slow, so some beats were not shown", is_warning=True)
    session.display = Background(log, partial(session.notify, slow))
    has_keys = args.port != STANDARD_INPUT and sys.stdin and sys.stdin.isatty()
    session.button = stack.enter_context(Button(sys.stdin.fileno() if has_keys else None))
