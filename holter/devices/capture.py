"""A file of raw serial bytes, as a recording."""

from collections.abc import Iterator
from pathlib import Path

from holter.devices import PROTOCOLS, recognise
from holter.devices.bitalino import TWO_INPUTS, BitalinoDecoder
from holter.devices.decoder import ChooseEcg
from holter.formats import InputError, Recording
from holter.formats.opening import reading
from holter.formats.recording import Block

PIECE_BYTES = 1 << 16


def captured_protocol(path: Path) -> str | None:
    """The protocol that a file's first bytes are in, if any."""
    if not path.is_file():
        return None
    with reading(path), path.open("rb") as file:
        return recognise(file.read(PIECE_BYTES))


def open_capture(
    path: Path, protocol: str, lead: str | None, fs: float | None, choose_ecg: ChooseEcg
) -> Recording:
    if not path.is_file():
        raise InputError(f"{path}: no such file; a capture cannot come from a pipe")
    found = captured_protocol(path)
    if protocol == "auto" and found is None:
        raise InputError(
            f"{path} is in no known serial protocol; check the baud rate it was saved at"
        )
    kind = PROTOCOLS[found if found and protocol == "auto" else protocol]
    trial = kind(lead, fs)
    with reading(path), path.open("rb") as file:
        trial.feed(head := file.read(PIECE_BYTES))
    if not trial.packets or trial.skipped_bytes > len(head) / 2:
        hint = f"use --protocol {found}" if found not in (None, kind.name) else "check --protocol"
        raise InputError(f"{path} does not hold {kind.name} packets; {hint}")
    rate = fs or trial.fs
    if rate is None:
        raise InputError(f"{path} does not say its sample rate; give it with --fs")
    if isinstance(trial, BitalinoDecoder) and lead is None and trial.frame_size == TWO_INPUTS:
        inputs = trial.USUAL_INPUTS
        best = choose_ecg([kind(each, fs).feed(head) for each in inputs], rate)
        lead = trial.on_input(inputs[best or 0]).lead

    def read(first: int, stop: int | None) -> Iterator[Block]:
        decoder, position = kind(lead, fs), 0
        with reading(path), path.open("rb") as file:
            while (stop is None or position < stop) and (piece := file.read(PIECE_BYTES)):
                counts = decoder.feed(piece)
                kept = counts[max(0, first - position) : None if stop is None else stop - position]
                position += len(counts)
                yield (kept - trial.zero) / (trial.counts_per_mv or 1.0)

    assumed = f"read as {trial.board} at {rate:g} Hz; if its sketch ran at another rate, give --fs"
    unit = "mV" if trial.counts_per_mv else "adu"
    notes = () if fs else (assumed,)
    return Recording(path.stem, rate, trial.lead, unit, None, read, files=(path,), notes=notes)
