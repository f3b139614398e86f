"""Polar's .hrm files, where they hold RR intervals."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.formats.messages import InputError
from holter.formats.recording import Recording
from holter.formats.stretches import check_gaps, opening_bytes

RR_MODE = "238"  # in the place of the seconds between two heart rates
LARGEST_FILE = 1 << 26


def recognises(path: Path) -> bool:
    return opening_bytes(path, 64).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"[Params]")


def open_lead(path: Path, lead: str | int | None, fs: float | None) -> Recording:
    text = opening_bytes(path, LARGEST_FILE).decode("latin-1").replace("\r", "\n")
    settings = dict(re.findall(r"^(\w+)=(\S*)", text, re.MULTILINE))
    if settings.get("Interval") != RR_MODE:
        raise InputError(f"{path} has heart rates, not beats; record in the watch's R-R mode")
    rows = text.partition("[HRData]")[2].partition("[")[0].split("\n")
    cells = [row.split()[0] for row in rows if row.strip()]
    if not cells or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        raise InputError(
            f"{path} has no intervals under [HRData], or damaged ones; export it again"
        )
    rr = np.array(cells, float) / 1000
    check_gaps(path, rr[rr > 8].sum())
    start = None
    with suppress(KeyError, ValueError):
        start = datetime.strptime(settings["Date"] + settings["StartTime"], "%Y%m%d%H:%M:%S.%f")
    intervals = np.where(rr > 0, rr, np.nan)
    notes = ("--lead and --fs do not apply to RR intervals",) * (lead is not None or bool(fs))
    return Recording.of_intervals(
        path.stem, lambda: iter([intervals]), start_time=start, files=(path,), notes=notes
    )
