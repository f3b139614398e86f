"""holter simulate: a virtual ECG board on a serial port."""

import argparse
import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_sim import BOARDS, Faults, VirtualBoard, demo_patient
from firmware_sim.heart import LEADS
from holter.cli import options
from holter.cli.inputs import add_picture_options, picture_options
from holter.devices.capture import detect_capture_protocol, open_capture
from holter.devices.timekeeping import SIMULATOR_RATE_RATIO
from holter.engine import MOST_LEADS
from holter.formats import InputError, Recording
from holter.formats.recording import Block
from holter.outputs.terminal import print_message
from holter.pipeline.lead_quality import best_ecg
from holter.pipeline.reading import read_recording

TYPICAL_MV = 1.5
HEART_FS = 250.0
HEART_FS_RANGE = (1.0, 10_000.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        nargs="?",
        help="a recording (default: an endless synthetic heart)",
    )
    add("--protocol", choices=BOARDS, default="olimex", help="the wire format (default: olimex)")
    variants = (
        f"{name}: {', '.join(boards)}" for name, boards in BOARDS.items() if len(boards) > 1
    )
    add("--board", help=f"the protocol's variant, by default its first. {'; '.join(variants)}")
    add("--channel", type=int, metavar="N", help="the input that the first lead is on, from 0")
    add("--tcp", action="store_true", help="use a loopback TCP port, as is automatic on Windows")
    add("--start", type=options.seconds, default=0.0, metavar="TIME", help="where to begin")
    add("--duration", type=options.seconds, metavar="TIME", help="how much to send (default: all)")
    options.add_speed_option(parser, default=1)
    options.add_rhythm_option(parser)
    options.add_input_options(parser, "up to three, as II,V1 (default: the record's ECG leads)")
    add_picture_options(parser)
    add("--bits", type=int, help="the converter's width, for the text protocol (default: 10)")
    add("--gain", type=options.positive, metavar="COUNTS", help="counts a mV; too many will clip")
    add("--seed", type=int, default=0, help="for the heart and the faults (default: 0)")

    add = parser.add_argument_group("faults", "Times count from --start.").add_argument
    add("--drop", type=float, default=0.0, metavar="CHANCE", help="of losing each byte")
    add("--flip", type=float, default=0.0, metavar="CHANCE", help="of a wrong bit in each byte")
    add("--lead-off", type=_span, metavar="TIME,LENGTH", help="take the first lead off")
    add("--clock-error", type=float, default=0.0, metavar="FRACTION", help="0.01 runs 1 %% fast")
    add("--reboot", type=options.seconds, metavar="TIME", help="reset the board")
    add("--unplug", type=_span, metavar="TIME,LENGTH", help="pull the cable out and put it back")
    add("--hold-up", type=_span, metavar="TIME,LENGTH", help="keep the bytes back, then send all")
    add("--strict-baud", action="store_true", help="send garbage to a host at the wrong baud rate")


def run(args: argparse.Namespace) -> int:
    source = _endless_heart(args) if args.input is None else _open_signal(args)
    blocks = _in_millivolts(source.lead_blocks(args.start, args.duration), source.millivolts)
    try:
        faults = Faults(
            drop=args.drop,
            flip=args.flip,
            lead_off=args.lead_off,
            clock_error=args.clock_error,
            reboot=args.reboot,
            unplug=args.unplug,
            hold_up=args.hold_up,
            strict_baud=args.strict_baud,
        )
        board = VirtualBoard(
            blocks,
            source.fs,
            args.protocol,
            board=args.board,
            channel=args.channel,
            speed=args.speed,
            tcp=args.tcp,
            faults=faults,
            seed=args.seed,
            bits=args.bits,
            gain=args.gain,
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    with board:
        print(board.port, flush=True)
        options.print_notes(args.input, source)
        print_message(
            f"A virtual {args.protocol} board: {board.fs:.5g} Hz, {board.baud} baud. Ctrl-C stops."
        )
        # The reader checks the rate by its own clock, which --speed would mislead.
        misleads = args.speed != 1 and (
            args.protocol == "text" or args.speed < SIMULATOR_RATE_RATIO
        )
        rate = f" --fs {board.fs:.5g}" if misleads else ""
        lead = "" if args.channel is None else f" --lead {args.channel}"
        command = f"holter monitor {board.port} --protocol {args.protocol}{rate}{lead}"
        print_message(f"Read it with: {command}")
        sent = dict(zip(board.lead_channels, source.used, strict=False))
        if len(sent) > 1:
            names, channels = ", ".join(sent.values()), ",".join(map(str, sent))
            print_message(f"It sends the leads {names}. To use them all, give --lead {channels}.")
        board.wait()
    print_message(f"Sent {board.samples_sent} samples.")
    return 0


def _open_signal(args: argparse.Namespace) -> Recording:
    if args.rhythm:
        raise InputError("--rhythm is for the synthetic heart; leave it out, or name no record")
    # Here --protocol is what the board speaks, so a capture must be known by its bytes.
    captured = detect_capture_protocol(Path(args.input))
    if captured and captured != "text":
        return open_capture(Path(args.input), captured, args.lead, args.fs, best_ecg)
    recording = read_recording(
        args.input, args.lead, args.fs, keep_first=True, **picture_options(args)
    )
    if recording.intervals:
        raise InputError(f"{args.input} has beat times but no signal; use holter replay for it")
    return recording


def _in_millivolts(blocks: Iterator[Block], scale: float | None) -> Iterator[Block]:
    """An uncalibrated lead is centred, and given a typical size, by its first block."""
    centres, scales = np.zeros(MOST_LEADS), np.full(MOST_LEADS, scale or 0.0)
    for block in blocks:
        leads = block.shape[1]
        for lead, samples in enumerate(block.T):
            if not scales[lead] and len(known := samples[np.isfinite(samples)]):
                low, centres[lead], high = np.percentile(known, (0.5, 50, 99.5))
                scales[lead] = TYPICAL_MV / (high - low) if high > low else 0.0
        yield (block - centres[:leads]) * scales[:leads]


def _endless_heart(args: argparse.Namespace) -> Recording:
    """The demo's patient over and over, with other beats each time."""
    fs, episode = args.fs or HEART_FS, args.rhythm or "af"
    low, high = HEART_FS_RANGE
    if args.lead is not None:
        raise InputError("--lead chooses from a record's leads; name a record, or leave it out")
    if not low <= fs <= high:
        raise InputError(f"the synthetic heart needs --fs from {low:g} to {high:g}, not {fs:g}")

    def read_leads(first: int, stop: int | None) -> Iterator[Block]:
        length = round(demo_patient(fs, episode=episode).duration * fs)
        left = math.inf if stop is None else stop - first
        rounds, skip = divmod(first, length)
        for seed in itertools.count(args.seed + rounds):
            for block in demo_patient(fs, seed, episode).lead_blocks():
                kept = block[skip:][: int(min(left, len(block)))]
                skip, left = max(skip - len(block), 0), left - len(kept)
                yield kept
                if not left:
                    return

    def read(first: int, stop: int | None) -> Iterator[Block]:
        return (block[:, 0] for block in read_leads(first, stop))

    name = "the synthetic heart"
    return Recording(
        name, fs, LEADS[0], "mV", None, read, other_leads=LEADS[1:], read_leads=read_leads
    )


def _span(text: str) -> tuple[float, float]:
    start, comma, length = text.partition(",")
    if not comma:
        raise argparse.ArgumentTypeError(f"expected a time and a length, as 60,5, not {text!r}")
    return options.seconds(start), options.seconds(length)
