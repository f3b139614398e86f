"""Polar's .hrm files, when they hold RR intervals."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.formats.file_access import first_bytes
from holter.formats.lead_names import Wanted
from holter.formats.limits import GAP_INTERVAL_S, check_gaps
from holter.formats.messages import InputError, option
from holter.formats.recording import Recording

# "Interval" is normally the seconds between two heart rates. This value means RR intervals in ms.
_RR_MODE = "238"
_MAX_HRM_BYTES = 1 << 26


def recognises(path: Path) -> bool:
    return _text(path, 128).lstrip().startswith("[Params]")


def _text(path: Path, byte_count: int) -> str:
    """All that is read is ASCII, which UTF-16 only pads with zeros after a byte-order mark."""
    data = first_bytes(path, byte_count).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return data.decode("latin-1").replace("\r", "\n")


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    text = _text(path, _MAX_HRM_BYTES)
    settings = dict(re.findall(r"^(\w+)=(\S*)", text, re.MULTILINE))
    if settings.get("Interval") != _RR_MODE:
        raise InputError(f"{path} has heart rates, not beats; record in the watch's R-R mode")
    data_section = text.partition("[HRData]")[2].partition("[")[0]
    cells = [row.split()[0] for row in data_section.split("\n") if row.strip()]
    if not cells or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        raise InputError(
            f"{path} has no intervals under [HRData], or damaged ones; export it again"
        )
    rr = np.array(cells, float) / 1000
    check_gaps(path, rr[rr > GAP_INTERVAL_S].sum())
    start = None
    with suppress(KeyError, ValueError):
        start = datetime.strptime(settings["Date"] + settings["StartTime"], "%Y%m%d%H:%M:%S.%f")
    intervals = np.where(rr > 0, rr, np.nan)
    notes = []
    if lead is not None or fs:
        notes.append(f"{option('lead')} and {option('fs')} do not apply to RR intervals")
    return Recording.of_intervals(
        path.stem, lambda: iter([intervals]), start_time=start, files=(path,), notes=tuple(notes)
    )
