"""Makes a Recording of one of the signals that a library has read from a file."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np

from holter.formats.lead_names import LeadChoice, Wanted, choose_lead, lead_advice, printable
from holter.formats.limits import MAX_SIGNALS, choose_rate
from holter.formats.messages import InputError, option
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording

_INSPECTED_SAMPLES = 100_000  # This many show whether a signal is inactive, or a clock.
_LEAST_CLOCK_STEPS = 8  # A signal that changes less often is a switch.
_MOST_CLOCK_FALLS = 0.05  # of its changes; about half of an ECG's changes are falls
_LEAST_COUNTER_STEPS = 0.7  # of its changes are equal; one that counts to 4 has 0.75
_LEAST_CLOCK_STRAIGHTNESS = 0.9999  # the correlation of jittered times with the row number
_CLOCK_NAME = re.compile(r"stamp|counter", re.IGNORECASE)
# DICOM and HL7 write YYYYMMDDHHMMSS.FFF, and may leave off any number of fields at the end.
_COMPACT_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(?![\d.])")


class Channel(NamedTuple):
    """One signal. Its values in `unit` are `samples * scale + offset`."""

    name: str
    samples: Any
    fs: float | None
    unit: str = "adu"
    scale: float = 1.0
    offset: float = 0.0


class Contents(NamedTuple):
    channels: Sequence[Channel]
    start: datetime | None = None
    notes: tuple[str, ...] = ()


def open_channel(path: Path, contents: Contents, fs: float | None, lead: Wanted) -> Recording:
    """Open the wanted channel, or else the one that is named most like an ECG."""
    channels = contents.channels
    if not 1 <= len(channels) <= MAX_SIGNALS:
        raise InputError(f"{path} holds no signal, or too many; save one or a few leads of numbers")
    names = _distinct([printable(channel.name) or "signal" for channel in channels])
    choice = _find_ecg(path, names, channels) if lead is None else None
    choice = choice or choose_lead(str(path), names, lead)
    channel = channels[choice.channel]
    if channel.fs is None and not fs:
        raise InputError(f"{path} does not state its sampling rate; give it with {option('fs')}")
    rate, notes = choose_rate(path, channel.fs or fs or 0, fs)

    def read(first: int, stop: int | None) -> Iterator[Block]:
        wanted = channel.samples[first:stop]
        for at in range(0, len(wanted), BLOCK_SAMPLES):
            with np.errstate(all="ignore"):
                block = np.array(wanted[at : at + BLOCK_SAMPLES], np.float64)
                block = block * channel.scale + channel.offset
            yield block

    return Recording(
        path.stem,
        rate,
        names[choice.channel],
        printable(channel.unit) or "adu",
        len(channel.samples),
        read,
        start_time=contents.start,
        files=(path,),
        notes=(*choice.notes, *notes, *contents.notes),
        is_rate_stated=rate == channel.fs,
        has_one_rate=len({each.fs for each in channels}) == 1,
        open_other=partial(open_channel, path, contents, fs),
    ).with_lead_choice(names, choice)


def is_clock(channel: Channel) -> bool:
    """Whether a channel holds times or counts packets, even if it jitters or wraps around."""
    if _CLOCK_NAME.search(channel.name):
        return True
    with np.errstate(all="ignore"):
        head = _head(channel)
        head = head[np.isfinite(head)]
        steps = np.diff(head)
        changes = steps[steps != 0]
        if len(changes) < _LEAST_CLOCK_STEPS:
            return False
        falls, usual = changes[changes < 0], np.median(changes)
        wraps = np.mean(changes == usual) >= _LEAST_COUNTER_STEPS and (falls < -usual).all()
        return bool(
            len(falls) <= _MOST_CLOCK_FALLS * len(changes)
            or (usual > 0 and wraps)
            or np.corrcoef(head, np.arange(len(head)))[0, 1] >= _LEAST_CLOCK_STRAIGHTNESS
        )


def compact_time(text: str) -> datetime | None:
    """Return the local time in a DICOM or HL7 time stamp, if it has at least the minute."""
    if match := _COMPACT_TIME.match(text.strip()):
        year, month, day, hour, minute = map(int, match.groups()[:5])
        with suppress(ValueError, OverflowError):
            seconds = timedelta(seconds=float(match[6] or 0))
            return datetime(year, month, day, hour, minute) + seconds
    return None


def refuse_if_larger(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds over {limit >> 20} MiB, which is too much to read whole; "
            "export it in parts, or as EDF"
        )


@contextmanager
def reporting_damage(path: Path, problem: str = "is damaged; export it again") -> Iterator[None]:
    """Turn whatever a library raises into an InputError, and hide its warnings."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        # The library's own message is not shown: it could quote a header that names the patient.
        raise InputError(f"{path} {problem}") from error


def _find_ecg(path: Path, names: list[str], channels: Sequence[Channel]) -> LeadChoice:
    clocks = {index for index, channel in enumerate(channels) if is_clock(channel)}
    digital = {index for index, each in enumerate(channels) if len(np.unique(_head(each))) <= 2}
    # A clock's name is hidden, because it may mention the ECG, as ecgTimestamps does.
    shown = ["a clock or counter" if index in clocks else name for index, name in enumerate(names)]
    choice = choose_lead(str(path), shown, None, clocks | digital)
    if choice.channel in clocks:
        raise InputError(
            f"{path} holds no ECG: {names[choice.channel]} is a clock or counter; "
            f"save the samples too, or {lead_advice(names)}"
        )
    return choice


def _head(channel: Channel) -> Block:
    return np.array(channel.samples[:_INSPECTED_SAMPLES], np.float64)


def _distinct(names: Sequence[str]) -> list[str]:
    """Turn a second "ECG" into "ECG (2)"."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
