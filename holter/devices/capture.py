"""Opens a capture, which is a file of raw serial bytes, as a Recording."""

from collections.abc import Iterator
from pathlib import Path

from holter.devices import PROTOCOLS, recognise
from holter.devices.bitalino import TWO_INPUT_FRAME_BYTES, BitalinoDecoder
from holter.devices.decoder import ChooseEcg
from holter.devices.polar_log import open_polar_log
from holter.formats import InputError, Recording
from holter.formats.messages import option
from holter.formats.opening import reporting_os_errors
from holter.formats.recording import Block

CAPTURE_CHUNK_BYTES = 1 << 16  # read at a time; the first chunk decides the protocol and the rate


def detect_capture_protocol(path: Path) -> str | None:
    """The protocol of a file's first bytes, or None if it is not a capture."""
    return recognise(_first_chunk(path)) if path.is_file() else None


def open_capture(
    path: Path, protocol: str, lead: str | None, fs: float | None, choose_ecg: ChooseEcg
) -> Recording:
    """Open the named leads of a capture, or raise InputError. `protocol` may be "auto"."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; a capture cannot come from a pipe")
    head = _first_chunk(path)
    detected = recognise(head)
    if protocol == "auto":
        if detected is None:
            raise InputError(
                f"{path} is in no known serial protocol; check the baud rate it was saved at"
            )
        protocol = detected
    if protocol == "polar":
        return open_polar_log(path, lead, fs)
    decoder_class = PROTOCOLS[protocol]

    trial = decoder_class(lead, fs)
    trial.feed(head)
    if not trial.packets or trial.skipped_bytes > len(head) / 2:
        cure = f"check {option('protocol')}"
        if detected not in (None, protocol):
            cure = f"use {option('protocol', detected)}"
        raise InputError(f"{path} does not hold {protocol} packets; {cure}")
    rate = fs or trial.fs
    if rate is None:
        raise InputError(f"{path} does not say its sample rate; give it with {option('fs')}")
    if (
        isinstance(trial, BitalinoDecoder)
        and lead is None
        and trial.frame_size == TWO_INPUT_FRAME_BYTES
    ):
        inputs = trial.DEFAULT_INPUTS
        best = choose_ecg([decoder_class(each, fs).feed(head) for each in inputs], rate)
        lead = trial.select_input(inputs[best or 0]).lead

    def read_leads(first: int, stop: int | None) -> Iterator[Block]:
        decoder = decoder_class(lead, fs)
        position = 0
        with reporting_os_errors(path), path.open("rb") as file:
            while (stop is None or position < stop) and (chunk := file.read(CAPTURE_CHUNK_BYTES)):
                counts = decoder.feed(chunk)
                end = None if stop is None else stop - position
                wanted = counts[max(0, first - position) : end]
                position += len(counts)
                yield (wanted - trial.zero) / (trial.counts_per_mv or 1.0)

    def read_main_lead(first: int, stop: int | None) -> Iterator[Block]:
        return (block[:, 0] for block in read_leads(first, stop))

    has_several = len(trial.used) > 1
    unit = "mV" if trial.counts_per_mv else "adu"
    assumed_rate = (
        f"read as {trial.board} at {rate:g} Hz; "
        f"if its sketch ran at another rate, give {option('fs')}"
    )
    notes = () if fs else (assumed_rate,)
    return Recording(
        name=path.stem,
        fs=rate,
        lead=trial.lead,
        unit=unit,
        length=None,
        read=read_main_lead if has_several else read_leads,
        other_leads=trial.used[1:],
        read_leads=read_leads if has_several else None,
        files=(path,),
        notes=notes,
        is_rate_stated=trial.states_rate and rate == trial.fs,
    )


def _first_chunk(path: Path) -> bytes:
    with reporting_os_errors(path), path.open("rb") as file:
        return file.read(CAPTURE_CHUNK_BYTES)
