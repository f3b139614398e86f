"""holter monitor: a serial ECG board or a Bluetooth strap, live."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from holter.cli import options
from holter.cli.browser import keep_page_up, start_live_page, take_port
from holter.cli.display import add_display_options, make_screen, wants_beat_lines, wants_screen
from holter.cli.status import BAD_INPUT, print_notification
from holter.devices import PROTOCOLS
from holter.devices.bluetooth import is_strap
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
from holter.pipeline.board import Board, open_board
from holter.pipeline.button import Button
from holter.pipeline.session import handling_hangup
from holter.pipeline.stopping import sigterm_as_ctrl_c
from holter.review.live import stream_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Electrodes connect a person to the computer, and most boards are not isolated: run it on "
        "its battery, with nothing attached that is on mains power. Not a medical device."
    )
    parser.add_argument(
        "port",
        metavar="PORT",
        help="as /dev/ttyUSB0 or COM3, a pyserial URL, or - for a pipe; "
        "ble: for the one strap in range, or ble:NAME or ble:ADDRESS",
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
        if args.record or is_strap(args.port):
            stack.enter_context(handling_hangup(keep_running=bool(args.record)))
        if is_strap(args.port):  # However the run ends, the strap must be told to stop.
            stack.enter_context(sigterm_as_ctrl_c())
        wire = {name: getattr(args, name) for name in ("protocol", "baud", "fs", "lead")}
        board = stack.enter_context(open_board(args.port, print_notification, **wire))
        session = board.session
        fs = None if board.intervals else board.fs
        monitor = options.make_monitor(fs, args, f"{board.name}, {board.description}", leads)
        recorder = None
        if args.record:
            recorder = board.open_recorder(args.record, options.detector_options(args))
        health, latency = LinkHealth(board), Latency(board.fs, lambda: board.arrived_at)
        live_run = board.new_run(monitor, latency if args.latency or wants_screen(args) else None)
        if wants_screen(args):
            stream_info = _stream_info(board, health, lambda: live_run.doubt or "")
            _show_screen(args, board, stack, stream_info, monitor, latency)
        else:
            _show_lines(args, board, stack, latency if args.latency else None)
        if args.web:
            stream = stream_of(board.name, board.fs, board.used, board.unit, board.start_time)
            stream = replace(stream, intervals=board.intervals)
            session.page = page = start_live_page(page_stack, args, stream, monitor)
            page.doubt = lambda: live_run.doubt
        session.notify(Message(f"{board.name}: {board.description}"))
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


def _title(board: Board) -> str:
    if board.intervals:
        return f"{board.name}: beat times only, judged by rhythm alone"
    return f"{board.name}: {name_leads(board.used)}, {board.fs:g} Hz"


def _stream_info(board: Board, health: LinkHealth, doubt: Callable[[], str]) -> StreamInfo:
    def describe_link() -> str:
        is_away = is_strap(board.name) and not board.connected
        return "Link: DISCONNECTED" if is_away else health.describe()

    return StreamInfo(
        _title(board),
        board.used,
        describe_link,
        silent=lambda: board.silent,
        doubt=doubt,
        recording=lambda: board.session.is_recording,
        millivolts=(1.0,) if is_strap(board.name) and not board.intervals else (),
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
        board.name,
        board.used,
        board.fs,
        json=args.json,
        beats=wants_beat_lines(args),
        latency=latency,
        title=_title(board),
    )
    slow = Message("the output is too slow, so some beats were not shown", is_warning=True)
    session.display = Background(log, partial(session.notify, slow))
    has_keys = args.port != STANDARD_INPUT and sys.stdin and sys.stdin.isatty()
    session.button = stack.enter_context(Button(sys.stdin.fileno() if has_keys else None))
