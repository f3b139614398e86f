"""How the live commands show their events: on the screen, as lines, or in the browser."""

import argparse
import sys

from holter.cli import options
from holter.cli.browser import add_browser_options
from holter.engine import BaseMonitor
from holter.outputs.base import LiveOutput
from holter.outputs.latency import Latency, TimedTextLog
from holter.outputs.screen import Screen, StreamInfo, can_draw
from holter.outputs.text import TextLog


def add_display_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plain", action="store_true", help="print lines, not the live screen")
    options.add_json_option(parser)
    parser.add_argument(
        "--web", action="store_true", help="show the review page, live, in place of the screen"
    )
    add_browser_options(parser)


def wants_screen(args: argparse.Namespace) -> bool:
    return not (args.json or args.plain or args.web) and can_draw(sys.stdout)


def wants_beat_lines(args: argparse.Namespace) -> bool:
    """Beside the page they would only push its address out of sight."""
    return bool(args.plain or not args.web)


def make_screen(
    stream_info: StreamInfo, monitor: BaseMonitor, latency: Latency, args: argparse.Namespace
) -> Screen:
    """The live screen, which leaves the findings and the summary on stdout when it closes."""
    log: LiveOutput = TextLog(sys.stdout, stream_info.title, stream_info.leads, beats=False)
    if getattr(args, "latency", False):
        log = TimedTextLog(sys.stdout, stream_info.title, stream_info.leads, latency, beats=False)
    return Screen(stream_info, monitor, latency.figures, log)
