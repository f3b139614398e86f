"""From a command's flags to a recording and a monitor that suits it."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from holter.cli import options
from holter.engine import MOST_LEADS, BaseMonitor
from holter.formats import InputError, Recording
from holter.outputs.terminal import print_message
from holter.pipeline.reading import read_recording

INPUT_HELP = (
    "a WFDB record (as mitdb/202); an EDF, BDF, ISHNE, DICOM, aECG, BIOPAC, FIT, CSV, text, "
    "Excel, NumPy or MATLAB file; a PNG or JPEG picture of a strip; a zip of these; "
    "- for standard input"
)


class _Protocols:
    """The choices of --protocol. The decoders are imported only if argparse looks at them."""

    def __iter__(self) -> Iterator[str]:
        from holter.devices import PROTOCOLS

        return iter(("auto", *PROTOCOLS))


def add_file_options(parser: argparse.ArgumentParser, *, one_lead: bool = False) -> None:
    several = "up to three, as II,V1 (default: the ECG leads, up to three)"
    options.add_input_options(parser, None if one_lead else several)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--rr", action="store_true", help="the input is RR intervals, or use its beat annotations"
    )
    kind.add_argument(
        "--protocol",
        choices=_Protocols(),
        metavar="P",
        help="the input is a raw serial capture: %(choices)s",
    )
    add_picture_options(parser)


def add_edits_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--edits", type=Path, metavar="FILE", help="apply the edits that holter review saved here"
    )


def note_unused_edits(path: str, recording: Recording) -> None:
    """A reader who forgets the flag must not take the automatic result for the reviewed one."""
    name = f"{Path(recording.name).name}.edits.jsonl"
    if not any(os.path.exists(file.parent / name) for file in recording.files):
        return  # Most runs are spared the import.
    from holter.review.edits_file import default_path

    file = default_path(path, recording)
    if file and file.is_file():
        print_message(f"{path}: its edits are not applied; for that, give --edits {file}")


def add_picture_options(parser: argparse.ArgumentParser) -> None:
    picture = parser.add_argument_group("for a picture of a strip")
    picture.add_argument(
        "--crop",
        metavar="LEFT,TOP,RIGHT,BOTTOM",
        help="the part to read, in pixels or percentages, as 0,75%%,100%%,100%%",
    )
    scale = picture.add_mutually_exclusive_group()
    scale.add_argument(
        "--paper-speed", type=options.positive, metavar="MM_S", help="mm a second (default: 25)"
    )
    scale.add_argument(
        "--seconds", type=options.positive, help="how long the trace lasts, where there is no grid"
    )


def picture_options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name, None) for name in ("crop", "paper_speed", "seconds")}


def open_input(
    path: str, args: argparse.Namespace, most_leads: int = MOST_LEADS
) -> tuple[Recording, BaseMonitor]:
    choices = {"rr": args.rr, "protocol": args.protocol, **picture_options(args)}
    recording = read_recording(path, args.lead, args.fs, most_leads=most_leads, **choices)
    if len(recording.used) > most_leads:
        raise InputError("only one lead can be used here; give --lead one of them")
    return recording, options.make_monitor(
        None if recording.intervals else recording.fs, args, path, len(recording.used)
    )
