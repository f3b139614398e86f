"""NumPy's .npy and .npz, MATLAB's .mat without a WFDB header, and DICOM. No pickle is loaded."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from holter.formats.extras import require
from holter.formats.lead_names import choose_lead, printable
from holter.formats.messages import InputError
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording
from holter.formats.stretches import MAX_SIGNALS, choose_rate, opening_bytes

FEWEST_SAMPLES, INSPECTED = 16, 100_000
_RATE_NAME = re.compile(r"fs|sr|srate|sfreq|freq\w*|rate|sampl(e|ing)_?(rate|freq\w*)", re.I)
_TIME_NAME = re.compile(r"t|times?|time_?s(ec(onds)?)?|seconds", re.I)
_MATLAB_4 = re.compile(rb"(?s)[\x00-\x34]\0\0\0.{8}\0\0\0\0.\0\0\0[A-Za-z]")
EVEN = 0.01  # how far a time column's steps may differ


class _Contents(NamedTuple):
    signals: dict[str, Any]
    fs: float | None = None
    unit: str = "adu"
    start: datetime | None = None


def recognises(path: Path) -> bool:
    head = opening_bytes(path, 132)
    is_archive = head.startswith(b"PK") and path.suffix.lower() == ".npz"
    is_old_matlab = path.suffix.lower() == ".mat" and bool(_MATLAB_4.match(head))
    return (
        is_archive
        or is_old_matlab
        or head.startswith((b"\x93NUMPY", b"MATLAB 5.0"))
        or head[128:] == b"DICM"
    )


def open_lead(path: Path, lead: str | int | None, fs: float | None) -> Recording:
    contents = _load(path)
    names, signals = list(contents.signals), list(contents.signals.values())
    if not 1 <= len(names) <= MAX_SIGNALS:
        raise InputError(f"{path} holds no signal, or too many; save one or a few leads of numbers")
    idle = [at for at, signal in enumerate(signals) if _is_idle(signal)]
    choice = choose_lead(str(path), names, lead, idle)
    if not (fs or contents.fs):
        raise InputError(f"{path} does not state its sampling rate; give it with --fs")
    rate, notes = choose_rate(path, contents.fs or fs or 0, fs)
    signal = signals[choice.channel]

    def read(first: int, stop: int | None) -> Iterator[Block]:
        wanted = signal[first:stop]
        for at in range(0, len(wanted), BLOCK_SAMPLES):
            yield np.array(wanted[at : at + BLOCK_SAMPLES], np.float64)

    return Recording(
        path.stem,
        rate,
        names[choice.channel],
        contents.unit,
        len(signal),
        read,
        start_time=contents.start,
        files=(path,),
        notes=(*choice.notes, *notes),
    ).among(names, choice)


def _is_idle(signal: Any) -> bool:
    """Constant, digital, or a column of times."""
    opening = np.array(signal[:INSPECTED], float)
    return len(np.unique(opening)) <= 2 or bool((opening[1:] >= opening[:-1]).all())


def _load(path: Path) -> _Contents:
    head = opening_bytes(path, 132)
    try:
        with warnings.catch_warnings(action="ignore"):
            if head[128:] == b"DICM":
                return _read_dicom(path)
            if head.startswith(b"MATLAB") or _MATLAB_4.match(head):
                from scipy.io import loadmat

                return _from_variables(loadmat(path, simplify_cells=True))
            if head.startswith(b"PK"):
                with np.load(path, allow_pickle=False) as archive:
                    return _from_variables(dict(_plain_entries(archive)))
            return _from_variables({"": np.load(path, "r", allow_pickle=False)})
    except InputError:
        raise
    except Exception as error:  # their words could quote a header, which names a patient
        objects = "" if head[128:] == b"DICM" else ", or holds objects and not plain numbers"
        raise InputError(f"{path} is damaged{objects}; save it again") from error


def _plain_entries(archive: Any) -> Iterator[tuple[str, Any]]:
    for name in archive:
        try:
            yield name, archive[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise


def _from_variables(variables: dict[str, Any]) -> _Contents:
    signals, fs = {}, None
    for name, value in _flattened(variables):
        array, name = np.squeeze(value), printable(name)
        if array.dtype.kind not in "iuf":
            continue
        if array.size == 1 and _RATE_NAME.fullmatch(name):
            fs = float(array)
        elif array.ndim == 1 and len(array) >= FEWEST_SAMPLES:
            signals[name or "signal"] = array
        elif array.ndim == 2 and max(array.shape) >= FEWEST_SAMPLES:
            rows = array if array.shape[0] < array.shape[1] else array.T
            signals |= {f"{name or 'signal'} {at}": row for at, row in enumerate(rows)}
    return _Contents(signals, fs or _implied_rate(variables, signals))


def _implied_rate(variables: dict[str, Any], signals: dict[str, Any]) -> float | None:
    """From BIOPAC's interval between samples, or from evenly spaced times in seconds."""
    if str(variables.get("isi_units")) == "ms" and float(variables.get("isi", 0)) > 0:
        return 1000 / float(variables["isi"])
    for name in filter(_TIME_NAME.fullmatch, signals):
        steps = np.diff(np.array(signals[name], float))
        if 1e-5 < steps.mean() < 0.1 and np.ptp(steps) < EVEN * steps.mean():
            return round(1 / float(steps.mean()), 6)
    return None


def _flattened(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value)
        elif isinstance(value, np.ndarray | int | float):
            fields = getattr(getattr(value, "dtype", None), "names", None)
            yield from ((f, value[f]) for f in fields) if fields else [(name, value)]  # type: ignore[index]


def _read_dicom(path: Path) -> _Contents:
    dataset = require("pydicom", f"{path} is DICOM, which").dcmread(path)
    groups = dataset.get("WaveformSequence")
    if not groups:
        raise InputError(f"{path} is DICOM without a waveform; export the ECG's waveform")
    # The rhythm strip, and not the median beats
    longest = max(range(len(groups)), key=lambda at: groups[at].NumberOfWaveformSamples)
    channels, unit, start = groups[longest].ChannelDefinitionSequence, "adu", None
    with suppress(AttributeError, IndexError):
        unit = printable(channels[0].ChannelSensitivityUnitsSequence[0].CodeValue)
    with suppress(AttributeError, ValueError):
        start = datetime.strptime(dataset.AcquisitionDateTime[:14], "%Y%m%d%H%M%S")
    names = [printable(each.ChannelSourceSequence[0].CodeMeaning) for each in channels]
    signals = dict(zip(names, dataset.waveform_array(longest).T, strict=True))
    return _Contents(signals, float(groups[longest].SamplingFrequency), unit, start)
