"""holter monitor: a serial ECG board, live."""

import argparse
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from holter.cli import options
from holter.cli.latency import Latency
from holter.cli.stream import (
    add_display_options,
    make_screen,
    run_stream,
    standard_output,
    wants_screen,
)
from holter.devices import PROTOCOLS
from holter.devices.link import Link
from holter.outputs.background import Background
from holter.outputs.base import Output
from holter.outputs.recorder import Recorder, Signal, prepare_folder
from holter.outputs.screen import Scene
from holter.outputs.screen.link_health import LinkHealth
from holter.outputs.terminal import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help="as /dev/ttyUSB0 or COM3, or a pyserial URL")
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

    def notify(message: str) -> None:
        if isinstance(display, Background):
            display.call(partial(tell, message))
        else:
            tell(message)  # the screen stands in for stderr, and never blocks

    display: Output
    with (
        Link(
            args.port,
            protocol=args.protocol,
            baud=args.baud,
            fs=args.fs,
            lead=args.lead,
            notify=notify,
        ) as link,
        ExitStack() as stack,
    ):
        monitor = options.make_monitor(link.fs, args, f"{args.port}, {link.description}")
        lead = link.decoder.lead
        timing = Latency(link.fs, lambda: link.arrived_at)
        latency = timing if args.latency else None
        blocks = link.blocks(args.duration)
        if wants_screen(args):
            health = LinkHealth(link)
            blocks, latency = health.watch(blocks), timing
            scene = Scene(f"{args.port}: lead {lead}, {link.fs:g} Hz", health.describe)
            display = stack.enter_context(make_screen(scene, monitor, timing, args))
        else:
            display = Background(
                standard_output(
                    args.port, lead, link.fs, json=args.json, beats=True, latency=latency
                ),
                partial(tell, "warning: the output is too slow, so some beats were not shown"),
            )
        notify(f"{args.port}: {link.description}")
        outputs: list[Output] = [display]
        if args.record:
            signal = Signal(args.port, lead, link.fs, link.gain, link.unit, link.start_time)
            recorder = Recorder(args.record, signal, options.detector_options(args), notify)
            notify(f"recording to {recorder.record}")
            outputs.insert(0, Background(recorder, partial(recorder.stop, "the disk is too slow")))
        run_stream(blocks, monitor, outputs, latency=latency)
    return 0
