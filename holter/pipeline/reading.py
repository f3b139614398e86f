"""Opens any input as a recording that the engine can take, on the lead that holds the ECG."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from holter.devices import PROTOCOLS
from holter.devices.capture import open_capture
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from holter.formats import InputError, Recording, open_recording
from holter.formats.decimation import decimated
from holter.formats.lead_names import lead_advice
from holter.formats.messages import option
from holter.formats.recording import Block
from holter.pipeline.lead_quality import (
    CLEARLY_BETTER,
    LEAST_QUALITY,
    best_ecg,
    ecg_quality,
    readable_share,
)

DECIMATED_FS = 1024.0  # A rate above the engine's highest is reduced to at most this.
TRIAL_S = 20.0  # A lead is judged on stretches of this length.
TRIALS = 3  # It is judged on this many, spread through the recording.
MOST_LEADS_TRIED = 32
GOOD_QUALITY = 0.75  # An unnamed first signal this good is kept without trying the others.


def read_recording(
    path: str | os.PathLike[str],
    lead: str | int | None = None,
    fs: float | None = None,
    *,
    rr: bool = False,
    protocol: str | None = None,
    **picture: Any,
) -> Recording:
    """Open one lead, or raise `InputError`. `holter.read` documents the arguments."""
    if rr and fs:
        raise InputError(
            f"RR intervals have no sample rate; leave out {option('fs')} or {option('rr', True)}"
        )
    if protocol not in (None, "auto", *PROTOCOLS):
        raise InputError(f"there is no protocol {protocol!r}; use auto, {', '.join(PROTOCOLS)}")
    if protocol and any(picture.values()):
        given = next(name for name, value in picture.items() if value)
        raise InputError(
            f"{option('protocol')} reads a serial capture, not a picture; leave out {option(given)}"
        )
    if protocol:
        recording = open_capture(
            Path(path), protocol, None if lead is None else str(lead), fs, best_ecg
        )
    else:
        reopen = partial(_open, path, fs=fs, rr=rr, **picture)
        recording = reopen(lead=lead)
        if (
            recording.alternative_leads
            and recording.files
            and all(map(Path.is_file, recording.files))
        ):
            recording = _best_lead(recording, reopen)
    if recording.fs < LOWEST_FS and not fs:
        raise InputError(
            f"{path}: no ECG can be read from it: it has {recording.fs:.3g} samples a second, and "
            f"heartbeats need {LOWEST_FS:g} or more; record faster, "
            f"or give {option('fs')} if that is wrong"
        )
    if recording.is_table and not fs and (recording.length or 0) < recording.fs:
        raise InputError(
            f"{path} gives under a second of signal at {recording.fs:g} Hz, so it was misread; "
            f"give {option('rr', True)} if it holds intervals, or else {option('lead')} and "
            + option("fs")
        )
    return recording


def _open(path: str | os.PathLike[str], **options: Any) -> Recording:
    recording = open_recording(path, **options)
    return decimated(recording, DECIMATED_FS) if recording.fs > HIGHEST_FS else recording


def _best_lead(first: Recording, reopen: Callable[..., Recording]) -> Recording:
    """A lead with an ECG's name is replaced only if unreadable, and any other if worse."""
    measure, enough = (
        (readable_share, LEAST_QUALITY) if first.is_lead_certain else (ecg_quality, GOOD_QUALITY)
    )
    if (own := _quality(first, measure, enough)) >= enough:
        return first
    best, needed = first, max(own + CLEARLY_BETTER, LEAST_QUALITY)
    for other in _other_leads(first, reopen):
        if (quality := _quality(other, ecg_quality, 1.0)) >= needed:
            best, needed = other, quality + CLEARLY_BETTER
    if best is first:
        return first
    why = f"{first.lead} is mostly unreadable" if first.is_lead_certain else "no name settles it"
    used = "another of that name" if best.lead == first.lead else best.lead
    note = f"{why}, so {used} is used, which holds the best ECG; {lead_advice(first.leads)}"
    return replace(best, notes=(*best.notes, note))


def _other_leads(first: Recording, reopen: Callable[..., Recording]) -> Iterator[Recording]:
    for number in first.alternative_leads[:MOST_LEADS_TRIED]:
        with suppress(InputError):
            yield reopen(lead=number)


def _quality(
    recording: Recording, measure: Callable[[Block, float], float], enough: float
) -> float:
    """The mean over a few stretches. It stops early once the mean is sure to reach `enough`."""
    length = (recording.length or 0) / recording.fs
    if recording.fs < LOWEST_FS or not length:
        return 0.0
    trials, total = min(TRIALS, int(np.ceil(length / TRIAL_S))), 0.0
    for trial in range(trials):
        start = max(0.0, length - TRIAL_S) * (trial + 0.5) / trials
        total += measure(np.concatenate(list(recording.blocks(start, TRIAL_S))), recording.fs)
        if total >= enough * trials:
            break
    return total / trials
