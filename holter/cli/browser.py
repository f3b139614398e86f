"""Serves the review page for a command, and opens it in the browser."""

import argparse
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from holter.cli import options
from holter.engine import BaseMonitor
from holter.formats import Recording
from holter.outputs.terminal import print_message, try_print_message
from holter.pipeline.stopping import sigterm_as_ctrl_c

if TYPE_CHECKING:
    from holter.review.live import LiveView
    from holter.review.server import Source


def add_browser_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        dest="web_port",
        type=options.port,
        default=0,
        metavar="N",
        help="the port of the page on this computer (default: any free one)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def take_port(args: argparse.Namespace) -> socket.socket:
    """Call this before any long work, since the port may be in use."""
    from holter.review.server import listen

    return listen(args.web_port)


@contextmanager
def open_page(source: "Source", listener: socket.socket, args: argparse.Namespace) -> Iterator[str]:
    from holter.review.server import serving

    with serving(source, listener) as address:
        # Without a desktop, the browser would be a text one that takes over the terminal.
        has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if has_desktop and not args.no_browser:
            import webbrowser

            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        yield address


def start_live_page(
    stack: ExitStack,
    args: argparse.Namespace,
    recording: Recording,
    monitor: BaseMonitor,
    first_sample: int = 0,
) -> "LiveView":
    """Serve the page of a stream until the stack closes. Return the output that feeds it."""
    from holter.review.live import LiveView

    view = LiveView(recording, monitor, first_sample)
    address = stack.enter_context(open_page(view, stack.enter_context(take_port(args)), args))
    print_message(f"The live page is at {address}")
    return view


def keep_page_up() -> None:
    """A person at a terminal may want to look back after a stream has ended. A script does not."""
    if sys.stderr.isatty():
        try_print_message("The page stays up until Ctrl-C.")
        wait_for_ctrl_c()


def wait_for_ctrl_c() -> None:
    with suppress(KeyboardInterrupt), sigterm_as_ctrl_c():
        while True:
            time.sleep(3600)
