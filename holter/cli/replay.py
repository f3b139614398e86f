"""holter replay: a recording in real time."""

import argparse

from holter.cli import options
from holter.cli.latency import Latency
from holter.cli.stream import run_stream, standard_output
from replay import open_recording, pace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a WFDB record, as mitdb/202")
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
    options.add_input_options(parser)
    options.add_detector_options(parser)
    options.add_latency_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    recording = open_recording(args.input, lead=args.lead, fs=args.fs)
    blocks = recording.blocks(args.start, args.duration)
    monitor = options.make_monitor(recording.fs, args, args.input)
    options.tell_notes(args.input, recording)
    latency = Latency(recording.fs) if args.latency else None
    output = standard_output(
        args.input, recording.lead, recording.fs, json=args.json, beats=True, latency=latency
    )
    run_stream(
        pace(blocks, recording.fs, args.speed),
        monitor,
        [output],
        first_sample=recording.sample_at(args.start),
        latency=latency,
    )
    return 0
