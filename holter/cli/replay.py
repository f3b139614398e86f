"""holter replay: a recording in real time."""

import argparse

from holter.cli import options
from holter.cli.inputs import INPUT_HELP, add_file_options, describe, open_input
from holter.cli.stream import (
    add_display_options,
    make_screen,
    run_stream,
    standard_output,
    wants_screen,
)
from holter.outputs.latency import Latency
from holter.outputs.screen import Scene
from holter.pipeline.pacing import pace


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
    first_sample, blocks = recording.excerpt(args.start, args.duration)
    paced = pace(blocks, recording.fs, args.speed, intervals=recording.intervals)
    if wants_screen(args):
        source = f"Replay at {args.speed:g} times real time"
        scene = Scene(describe(args.input, recording), lambda: source, first_sample)
        timing = Latency(recording.fs)
        with make_screen(scene, monitor, timing, args) as screen:
            options.tell_notes(args.input, recording)
            run_stream(paced, monitor, [screen], first_sample=first_sample, latency=timing)
        return 0
    options.tell_notes(args.input, recording)
    latency = Latency(recording.fs) if args.latency else None
    output = standard_output(
        args.input,
        recording.lead,
        recording.fs,
        json=args.json,
        beats=True,
        latency=latency,
        title=describe(args.input, recording),
    )
    run_stream(paced, monitor, [output], first_sample=first_sample, latency=latency)
    return 0
