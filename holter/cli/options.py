"""Flags that mean the same in every command."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from holter.formats import InputError, Recording
from holter.outputs.terminal import print_message

if TYPE_CHECKING:
    from holter.engine import BaseMonitor

ANY_VALID_RATE = 250


def add_lead_option(parser: argparse.ArgumentParser, several: str | None = None) -> None:
    """`several` ends the help of a command that takes more than one lead."""
    ending = f"; or {several}" if several else " (default: the one with the ECG)"
    parser.add_argument("--lead", help=f"a name, or a number from 0{ending}")


def add_input_options(parser: argparse.ArgumentParser, several: str | None = None) -> None:
    add_lead_option(parser, several)
    parser.add_argument(
        "--fs", type=positive, metavar="HZ", help="sampling rate, in place of the source's own"
    )


def add_detector_options(parser: argparse.ArgumentParser) -> None:
    from holter.engine import DEFAULT_DETECTOR, DETECTORS

    parser.add_argument(
        "--detector",
        choices=DETECTORS,
        help=f"the AF detector (default: {DEFAULT_DETECTOR}); the others are published rules, for "
        "comparison, and kurtosis calls most healthy records AF",
    )
    parser.add_argument("--window", type=int, metavar="BEATS", help="beats that the rules look at")
    parser.add_argument(
        "--min-episode",
        type=seconds,
        metavar="SECONDS",
        help="the shortest AF that counts as an episode (default: 30)",
    )
    parser.add_argument(
        "--model",
        metavar="FILE",
        help="refitted network weights, or bands from holter fit kurtosis",
    )
    parser.add_argument(
        "--threshold",
        type=float,
        metavar="P",
        help="the chance of AF that flags a beat; lower finds more, and errs more (default: 0.5)",
    )
    for name, meaning in (
        ("brady", "under which 5 beats are bradycardia (default: 40)"),
        ("tachy", "over which 17 beats are tachycardia (default: 140)"),
    ):
        parser.add_argument(f"--{name}-rate", type=float, metavar="BPM", help=f"the rate {meaning}")


def detector_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for a monitor: only those given, so the defaults stay the engine's."""
    names = ("detector", "window", "min_episode", "threshold", "model", "brady_rate", "tachy_rate")
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def add_rhythm_option(parser: argparse.ArgumentParser) -> None:
    from firmware_sim import EPISODES

    parser.add_argument(
        "--rhythm", choices=EPISODES, help="what the synthetic heart goes into (default: af)"
    )


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="write JSON Lines to stdout")


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=whole, metavar="N", help="the most records at once (default: one a core)"
    )


def add_latency_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--latency", action="store_true", help="add this run's own delays to the closing summary"
    )


def add_speed_option(parser: argparse.ArgumentParser, default: float) -> None:
    parser.add_argument(
        "--speed",
        type=positive,
        default=default,
        metavar="FACTOR",
        help=f"times real time; inf does not wait (default: {default:g})",
    )


def detector_notes(args: argparse.Namespace) -> Iterator[str]:
    """What the user should know of the flags given."""
    detector = getattr(args, "detector", None)
    if detector == "kurtosis" and not args.model:
        yield "the kurtosis detector is for comparison only: it calls healthy records up to 99% AF"
    elif detector in ("rules", "irregularity"):
        yield f"the {detector} detector is for comparison only: it takes ectopic beats for AF"
    if detector not in (None, "fused") and args.threshold is not None:
        yield f"--threshold has no effect on the {detector} detector, which says only yes or no"
    if (
        getattr(args, "window", None)
        and detector in (None, "fused")
        and not getattr(args, "model", True)
    ):
        yield "--window changes only the evidence shown, not what the fused detector finds"
    if getattr(args, "plain", False) and args.json:
        yield "--plain has no effect with --json"
    if not getattr(args, "web", True) and (args.web_port or args.no_browser):
        yield "--port and --no-browser have no effect without --web"
    if getattr(args, "annotations", None) and (detector_options(args) or args.lead or args.rr):
        yield "the detector's flags have no effect with --annotations, which scores saved files"
    if len(getattr(args, "inputs", ())) == 1 and (getattr(args, "jobs", 1) or 1) > 1:
        yield "--jobs has no effect on a single input"


def print_notes(path: str, recording: Recording) -> None:
    """Call once nothing is left to refuse, so that a failure stays one line."""
    for note in recording.notes:
        print_message(f"{path}: {note}")


def make_monitor(
    fs: float | None, args: argparse.Namespace, source: str | None = None, leads: int = 1
) -> "BaseMonitor":
    """The monitor that the flags ask for, of intervals if `fs` is None. Raises InputError."""
    from holter.engine import IntervalMonitor, Monitor

    chosen = detector_options(args)
    with checking_options(source):
        monitor = IntervalMonitor(**chosen) if fs is None else Monitor(fs, leads=leads, **chosen)
    print_flag_notes(args)
    return monitor


def print_flag_notes(args: argparse.Namespace) -> None:
    """Print them once, and only after the flags have been accepted."""
    if not getattr(args, "flag_notes_printed", False):
        args.flag_notes_printed = True
        for note in detector_notes(args):
            print_message(f"note: {note}")


@contextmanager
def checking_options(source: str | None = None) -> Iterator[None]:
    """Turn an option that the engine refuses into an InputError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from error


def positive(text: str) -> float:
    """An argparse type: a number above zero."""
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")


def whole(text: str) -> int:
    """An argparse type: a whole number above zero."""
    if not (text.isdecimal() and 0 < int(text) < 2**31):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text)


def port(text: str) -> int:
    """An argparse type: a TCP port, or 0 for any free one."""
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"expected a port from 1 to 65535, not {text!r}")
    return int(text)


def seconds(text: str) -> float:
    """An argparse type: seconds, M:SS or H:MM:SS, so that a printed time can be pasted back."""
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or "-" in text or not all(map(math.isfinite, parts)):
        raise argparse.ArgumentTypeError(f"expected seconds, M:SS or H:MM:SS, not {text!r}")
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))
