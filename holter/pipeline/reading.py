"""Opens any input as a recording that the engine can take, on the leads that hold the ECG."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from holter.engine import MOST_LEADS
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from holter.formats import InputError, Recording, open_recording
from holter.formats.archives import unpacked, zip_around
from holter.formats.decimation import decimated
from holter.formats.lead_names import LeadChoice, Wanted, lead_advice
from holter.formats.messages import option
from holter.formats.opening import reporting_os_errors
from holter.formats.recording import Block
from holter.pipeline.lead_quality import (
    CLEARLY_BETTER,
    GOOD_QUALITY,
    LEAST_QUALITY,
    TRIAL_S,
    best_ecg,
    ecg_quality,
    readable_share,
    trial_starts,
)
from holter.pipeline.other_leads import OpenChannel, with_ecg_leads, with_named_leads

DECIMATED_FS = 1024.0  # A rate above the engine's highest is reduced to at most this.
MOST_LEADS_TRIED = 32
_IS_BINARY = " is binary, in no known format"  # in the refusal by the reader of text


def read_recording(
    path: str | os.PathLike[str],
    lead: Wanted = None,
    fs: float | None = None,
    *,
    rr: bool = False,
    protocol: str | None = None,
    most_leads: int = MOST_LEADS,
    keep_first: bool = False,
    **picture: Any,
) -> Recording:
    """Open a recording, or raise `InputError`. `holter.read` documents the arguments.

    `most_leads` limits the leads that are taken when none is named. With `keep_first`, the first
    ECG lead is the main one even if another is better.
    """
    if rr and fs:
        raise InputError(
            f"RR intervals have no sample rate; leave out {option('fs')} or {option('rr', True)}"
        )
    if protocol is not None:
        with reporting_os_errors(path):
            recording = _open_capture(unpacked(path), protocol, lead, fs, picture)
        if archive := zip_around(Path(path)):
            recording = replace(recording, files=(archive, *recording.files))
    else:
        reopen = partial(open_recording, path, fs=fs, rr=rr, **picture)
        with _advice_for_binary_file(path):
            recording = _open_leads(reopen, lead, most_leads, keep_first)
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


@contextmanager
def _advice_for_binary_file(path: str | os.PathLike[str]) -> Iterator[None]:
    """Only the boards' decoders can tell a capture, and the readers of files do not know them."""
    try:
        yield
    except InputError as error:
        source, is_binary, _ = str(error).rpartition(_IS_BINARY)
        if not is_binary:
            raise
        from holter.devices.capture import detect_capture_protocol

        if protocol := detect_capture_protocol(unpacked(path)):
            problem = f"{source} looks like a raw serial capture"
            raise InputError(f"{problem}; give {option('protocol', protocol)}") from error
        raise InputError(f"{source}{_IS_BINARY}; export the ECG as EDF or CSV") from error


def _open_capture(
    path: Path, protocol: str, lead: Wanted, fs: float | None, picture: dict[str, Any]
) -> Recording:
    from holter.devices import PROTOCOLS
    from holter.devices.capture import open_capture
    from holter.devices.decoder import lead_list

    if protocol not in ("auto", *PROTOCOLS):
        raise InputError(f"there is no protocol {protocol!r}; use auto, {', '.join(PROTOCOLS)}")
    if any(picture.values()):
        given = next(name for name, value in picture.items() if value)
        raise InputError(
            f"{option('protocol')} reads a serial capture, not a picture; leave out {option(given)}"
        )
    return open_capture(path, protocol, lead_list(lead), fs, best_ecg)


def _open_leads(
    reopen: Callable[..., Recording], lead: Wanted, most_leads: int, keep_first: bool
) -> Recording:
    first = reopen(lead=lead, several=most_leads > 1 or lead is not None)
    main, choice = _for_engine(first), first.lead_choice
    if choice is None:
        return main

    def open_channel(channel: int) -> Recording:
        shared = first.open_other(channel) if first.open_other else None
        return _for_engine(shared or reopen(lead=channel))

    if len(choice.named) >= MOST_LEADS:
        raise InputError(f"at most {MOST_LEADS} leads can be used; give {option('lead')} fewer")
    if choice.named:
        return with_named_leads(main, choice.named, open_channel)
    if choice.monitored:
        return with_named_leads(main, choice.monitored[: most_leads - 1], open_channel)
    can_reopen = main.files and all(map(Path.is_file, main.files))
    if choice.alternatives and can_reopen and not keep_first:
        main = _best_lead(main, choice, open_channel)
    return with_ecg_leads(main, choice, open_channel, most_leads) if most_leads > 1 else main


def _for_engine(recording: Recording) -> Recording:
    return decimated(recording, DECIMATED_FS) if recording.fs > HIGHEST_FS else recording


def _best_lead(first: Recording, choice: LeadChoice, opener: OpenChannel) -> Recording:
    """A lead with an ECG's name is replaced only if unreadable, and any other if worse."""
    measure, enough = (
        (readable_share, LEAST_QUALITY) if choice.is_certain else (ecg_quality, GOOD_QUALITY)
    )
    if (own := _quality(first, measure, enough)) >= enough:
        return first
    best, needed = first, max(own + CLEARLY_BETTER, LEAST_QUALITY)
    for other in _alternatives(choice, opener):
        if (quality := _quality(other, ecg_quality, 1.0)) >= needed:
            best, needed = other, quality + CLEARLY_BETTER
    if best is first:
        return first
    why = f"{first.lead} is mostly unreadable" if choice.is_certain else "no name settles it"
    used = "another of that name" if best.lead == first.lead else best.lead
    note = f"{why}, so {used} is used, which holds the best ECG; {lead_advice(first.leads)}"
    return replace(best, notes=(*best.notes, note))


def _alternatives(choice: LeadChoice, opener: OpenChannel) -> Iterator[Recording]:
    for number in choice.alternatives[:MOST_LEADS_TRIED]:
        with suppress(InputError):
            yield opener(number)


def _quality(
    recording: Recording, measure: Callable[[Block, float], float], enough: float
) -> float:
    """The mean over a few stretches. It stops early once the mean is sure to reach `enough`."""
    if recording.fs < LOWEST_FS or not recording.length:
        return 0.0
    starts, total = trial_starts(recording), 0.0
    for start in starts:
        total += measure(np.concatenate(list(recording.blocks(start, TRIAL_S))), recording.fs)
        if total >= enough * len(starts):
            break
    return total / len(starts)
