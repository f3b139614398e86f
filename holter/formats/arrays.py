"""Files of arrays: NumPy's .npy and .npz, MATLAB's .mat without a WFDB header, and DICOM.

Every vector of numbers, and every row or column of a matrix, is taken for a signal. Pickled
objects are never loaded, because loading them can run code.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from holter.formats.extras import require
from holter.formats.file_access import first_bytes
from holter.formats.lead_names import Wanted, choose_lead, printable
from holter.formats.limits import MAX_SIGNALS, choose_rate
from holter.formats.messages import InputError, option
from holter.formats.recording import BLOCK_SAMPLES, Block, Recording

_MIN_SIGNAL_SAMPLES = 16  # A shorter array is not a signal.
_INSPECTED_SAMPLES = 100_000  # This many show whether a signal is inactive.
_MAX_STEP_SPREAD = 0.01  # Times are evenly spaced if their steps differ by less than this share.
_SIGNATURE_BYTES = 132  # DICOM's signature follows a preamble of 128 bytes.
_RATE_VARIABLE_NAME = re.compile(
    r"fs|sr|srate|sfreq|freq\w*|rate|sampl(e|ing)_?(rate|freq\w*)", re.I
)
_TIME_VARIABLE_NAME = re.compile(r"t|times?|time_?s(ec(onds)?)?|seconds", re.I)
# MATLAB 4 has no signature. This matches the header of its first matrix.
_MATLAB_4 = re.compile(rb"(?s)[\x00-\x34]\0\0\0.{8}\0\0\0\0.\0\0\0[A-Za-z]")


class _Contents(NamedTuple):
    signals: dict[str, Any]
    fs: float | None = None
    unit: str = "adu"
    start: datetime | None = None


def recognises(path: Path) -> bool:
    head = first_bytes(path, _SIGNATURE_BYTES)
    is_archive = head.startswith(b"PK") and path.suffix.lower() == ".npz"
    is_old_matlab = path.suffix.lower() == ".mat" and bool(_MATLAB_4.match(head))
    return (
        is_archive
        or is_old_matlab
        or head.startswith((b"\x93NUMPY", b"MATLAB 5.0"))
        or head[128:] == b"DICM"
    )


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    return _open_signal(path, _load(path), fs, lead)


def _open_signal(path: Path, contents: _Contents, fs: float | None, lead: Wanted) -> Recording:
    names, signals = list(contents.signals), list(contents.signals.values())
    if not 1 <= len(names) <= MAX_SIGNALS:
        raise InputError(f"{path} holds no signal, or too many; save one or a few leads of numbers")
    inactive = [i for i, signal in enumerate(signals) if lead is None and _is_inactive(signal)]
    choice = choose_lead(str(path), names, lead, inactive)
    if not (fs or contents.fs):
        raise InputError(f"{path} does not state its sampling rate; give it with {option('fs')}")
    rate, notes = choose_rate(path, contents.fs or fs or 0, fs)
    signal = signals[choice.channel]

    def read(first: int, stop: int | None) -> Iterator[Block]:
        wanted = signal[first:stop]
        for offset in range(0, len(wanted), BLOCK_SAMPLES):
            yield np.array(wanted[offset : offset + BLOCK_SAMPLES], np.float64)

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
        is_rate_stated=rate == contents.fs,
        has_one_rate=True,
        open_other=partial(_open_signal, path, contents, fs),
    ).with_lead_choice(names, choice)


def _is_inactive(signal: Any) -> bool:
    """Whether a signal begins with at most two values, or never falls, as a column of times."""
    head = np.array(signal[:_INSPECTED_SAMPLES], float)
    return len(np.unique(head)) <= 2 or bool((head[1:] >= head[:-1]).all())


def _load(path: Path) -> _Contents:
    head = first_bytes(path, _SIGNATURE_BYTES)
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
    except Exception as error:
        # The library's own message is not shown: it could quote a header that names the patient.
        objects = "" if head[128:] == b"DICM" else ", or holds objects and not plain numbers"
        raise InputError(f"{path} is damaged{objects}; save it again") from error


def _plain_entries(archive: Any) -> Iterator[tuple[str, Any]]:
    """Yield the arrays of an .npz file, except those that hold pickled objects."""
    for name in archive:
        try:
            yield name, archive[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise


def _from_variables(variables: dict[str, Any]) -> _Contents:
    signals, fs = {}, None
    for name, value in _flattened(variables):
        name = printable(name)
        array = np.squeeze(value)
        if array.dtype.kind not in "iuf":
            continue
        if array.size == 1 and _RATE_VARIABLE_NAME.fullmatch(name):
            fs = float(array)
        elif array.ndim == 1 and len(array) >= _MIN_SIGNAL_SAMPLES:
            signals[name or "signal"] = array
        elif array.ndim == 2 and max(array.shape) >= _MIN_SIGNAL_SAMPLES:
            rows = array if array.shape[0] < array.shape[1] else array.T
            signals |= {f"{name or 'signal'} {index}": row for index, row in enumerate(rows)}
    return _Contents(signals, fs or _implied_rate(variables, signals))


def _implied_rate(variables: dict[str, Any], signals: dict[str, Any]) -> float | None:
    """Return the rate from BIOPAC's sample interval, or from evenly spaced times in seconds."""
    if str(variables.get("isi_units")) == "ms" and float(variables.get("isi", 0)) > 0:
        return 1000 / float(variables["isi"])
    for name in filter(_TIME_VARIABLE_NAME.fullmatch, signals):
        steps = np.diff(np.array(signals[name], float))
        period = float(steps.mean())
        is_plausible = 1e-5 < period < 0.1  # 10 Hz to 100 kHz
        if is_plausible and np.ptp(steps) < _MAX_STEP_SPREAD * period:
            return round(1 / period, 6)
    return None


def _flattened(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield each array and number with its name, also from structs and structured arrays."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value)
        elif isinstance(value, np.ndarray) and value.dtype.names:
            for field in value.dtype.names:
                yield field, value[field]
        elif isinstance(value, np.ndarray | int | float):
            yield name, value


def _read_dicom(path: Path) -> _Contents:
    dataset = require("pydicom", f"{path} is DICOM, which").dcmread(path)
    groups = dataset.get("WaveformSequence")
    if not groups:
        raise InputError(f"{path} is DICOM without a waveform; export the ECG's waveform")
    # The longest group is the rhythm strip. A shorter one holds the median beats.
    longest = max(range(len(groups)), key=lambda index: groups[index].NumberOfWaveformSamples)
    channels = groups[longest].ChannelDefinitionSequence
    unit = "adu"
    start = None
    with suppress(AttributeError, IndexError):
        unit = printable(channels[0].ChannelSensitivityUnitsSequence[0].CodeValue)
    with suppress(AttributeError, ValueError):
        start = datetime.strptime(dataset.AcquisitionDateTime[:14], "%Y%m%d%H%M%S")
    names = [printable(each.ChannelSourceSequence[0].CodeMeaning) for each in channels]
    signals = dict(zip(names, dataset.waveform_array(longest).T, strict=True))
    return _Contents(signals, float(groups[longest].SamplingFrequency), unit, start)
