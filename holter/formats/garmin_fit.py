"""RR intervals in a Garmin FIT file, through fitdecode.

An activity has them in hrv messages, which have no time of their own. They lie between records
that do, and those times show where the timer was stopped or the strap was lost.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from holter.formats.channels import refuse_if_larger, reporting_damage
from holter.formats.extras import require
from holter.formats.file_access import first_bytes
from holter.formats.lead_names import Wanted
from holter.formats.limits import GAP_INTERVAL_S, check_gaps
from holter.formats.messages import InputError, option
from holter.formats.recording import Block, Recording
from holter.formats.rr_values import with_gaps

_MAX_BYTES = 1 << 26
_EPOCH = datetime(1989, 12, 31)  # in UTC
_FIRST_DATE_S = 0x10000000  # A smaller time stamp counts from when the device was switched on.
_MAX_UTC_OFFSET_S = 15 * 3600
_LEAST_GAP_S = 10.0  # A watch may write a record only every few seconds, so less shows nothing.


@dataclass
class _Beats:
    milliseconds: list[int] = field(default_factory=list)
    stamps: list[float] = field(default_factory=list)  # the latest time before each, or NaN


@dataclass
class _Messages:
    # A file may have the same beats in both kinds of message.
    beats: dict[str, _Beats] = field(
        default_factory=lambda: {"hrv": _Beats(), "beat_intervals": _Beats()}
    )
    stamp: float = np.nan
    utc_offset: float | None = None

    def add(self, message: Any) -> None:
        values = {each.name: each.raw_value for each in message.fields}
        stamp, local = values.get("timestamp"), values.get("local_timestamp")
        if stamp and message.name in ("record", "beat_intervals"):
            self.stamp = float(stamp)
        if stamp and local and abs(local - stamp) <= _MAX_UTC_OFFSET_S:
            self.utc_offset = local - stamp
        if beats := self.beats.get(message.name):
            times = values.get("time")
            # The unused places of a message hold 65535, which fitdecode gives as None.
            for time in times if isinstance(times, tuple) else (times,):
                if time is not None:
                    beats.milliseconds.append(int(time))
                    beats.stamps.append(self.stamp)


def recognises(path: Path) -> bool:
    head = first_bytes(path, 12)
    return head[8:] == b".FIT" and head[0] in (12, 14)


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    messages, notes = _decode(path)
    beats = max(messages.beats.values(), key=lambda each: len(each.milliseconds))
    if not any(beats.milliseconds):
        raise InputError(
            f"{path} has no RR intervals; switch on Log HRV in the device's settings, "
            "and record with a chest strap"
        )
    rr = np.array(beats.milliseconds) / 1000
    gaps, first_beat = _find_gaps(rr, np.array(beats.stamps))
    rr = with_gaps(rr, gaps, notes)
    check_gaps(path, rr[rr > GAP_INTERVAL_S].sum())
    start = None
    if _FIRST_DATE_S <= first_beat < 1 << 32:
        start = _EPOCH + timedelta(seconds=round(first_beat) + (messages.utc_offset or 0))
        if messages.utc_offset is None:
            notes.append("times of day are in UTC")
    if lead is not None or fs:
        notes.append(f"{option('lead')} and {option('fs')} do not apply to RR intervals")
    intervals = np.where(rr > 0, rr, np.nan)
    return Recording.of_intervals(
        path.stem,
        lambda: iter([intervals]),
        start_time=start,
        files=(path,),
        notes=tuple(notes),
    )


def _decode(path: Path) -> tuple[_Messages, list[str]]:
    fitdecode = require("fitdecode", f"{path} is a Garmin FIT file, which")
    refuse_if_larger(path, path.stat().st_size, _MAX_BYTES)
    messages = _Messages()
    with path.open("rb") as file, reporting_damage(path):
        try:
            for frame in fitdecode.FitReader(file, processor=None, check_crc=True):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    messages.add(frame)
        except fitdecode.FitEOFError:
            if not any(beats.milliseconds for beats in messages.beats.values()):
                raise
            return messages, ["the file is cut short, and is read as far as it goes"]
    return messages, []


def _find_gaps(rr: Block, stamps: Block) -> tuple[dict[int, float], float]:
    """Return the seconds lost before some intervals, and the first beat's time."""
    # Beats are often written late, so only a delay that never shrinks again is lost time.
    delay = np.fmin.accumulate((stamps - np.cumsum(rr))[::-1])[::-1]
    gaps, counted = {}, delay[0]
    for index in np.flatnonzero(np.diff(delay) > 0) + 1:
        if delay[index] - counted > _LEAST_GAP_S:
            gaps[int(index)] = float(delay[index] - counted)
            counted = delay[index]
    return gaps, float(delay[0])
