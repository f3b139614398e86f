"""holter replay: a recording in real time."""

import argparse
import sys
from contextlib import ExitStack

from holter.cli import options
from holter.cli.browser import keep_page_up, start_live_page
from holter.cli.display import add_display_options, make_screen, wants_beat_lines, wants_screen
from holter.cli.inputs import INPUT_HELP, add_file_options, open_input
from holter.cli.status import print_notification
from holter.outputs.base import Output
from holter.outputs.event_log import describe, event_log
from holter.outputs.latency import Latency
from holter.outputs.screen import StreamInfo
from holter.pipeline.checks.input_check import unconfirmed_rate
from holter.pipeline.run import Run
from replay.player import Player


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--start",
        type=options.seconds,
        default=0.0,
        metavar="TIME",
        help="where to begin: seconds, M:SS or H:MM:SS",
    )
    parser.add_argument(
        "--duration",
        type=options.seconds,
        metavar="TIME",
        help="how much of the record to play (default: to its end)",
    )
    options.add_speed_option(parser, default=1)
    add_file_options(parser)
    options.add_detector_options(parser)
    options.add_latency_option(parser)
    add_display_options(parser)


def run(args: argparse.Namespace) -> int:
    recording, monitor = open_input(args.input, args)
    player = Player(recording, args.start, args.duration, args.speed)
    title, first_sample = describe(args.input, recording), player.first_sample
    latency: Latency | None = player.latency
    with ExitStack() as stack:
        output: Output
        if wants_screen(args):
            stream_info = StreamInfo(
                title,
                recording.used,
                lambda: f"Replay at {args.speed:g} times real time",
                first_sample,
                millivolts=recording.lead_millivolts,
            )
            output = stack.enter_context(make_screen(stream_info, monitor, player.latency, args))
        else:
            latency = latency if args.latency else None
            about = args.input, recording.used, recording.fs
            beats = wants_beat_lines(args)
            output = event_log(
                sys.stdout, *about, json=args.json, beats=beats, latency=latency, title=title
            )
        options.print_notes(args.input, recording)
        page = start_live_page(stack, args, recording, monitor, first_sample) if args.web else None
        run = Run(
            monitor,
            [output, page] if page else [output],
            first_sample=first_sample,
            latency=latency,
            check_rate=unconfirmed_rate(recording),
            notify=print_notification,
        )
        if page:
            page.doubt = lambda: run.doubt
        _, has_ended = run.until_stopped(player.blocks())
        if page and has_ended:
            keep_page_up()
    return 0
