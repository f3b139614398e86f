"""Files of arrays: NumPy's .npy and .npz, and MATLAB's .mat without a WFDB header.

Every vector of numbers, and every row or column of a matrix, is taken for a signal. Pickled
objects are never loaded, because loading them can run code.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from holter.formats.channels import Channel, Contents, is_clock, open_channel, reporting_damage
from holter.formats.file_access import first_bytes
from holter.formats.lead_names import ECG_WORD, Wanted, choose_lead, lead_advice, printable
from holter.formats.limits import GAP_INTERVAL_S, MAX_SIGNALS, check_gaps
from holter.formats.messages import InputError, option
from holter.formats.recording import Block, Recording
from holter.formats.rr_values import rises_like_beat_times

_MIN_SIGNAL_SAMPLES = 16  # A shorter array is not a signal.
_MAX_STEP_SPREAD = 0.01  # Times are evenly spaced if their steps differ by less than this share.
_SIGNATURE_BYTES = 32
_MIN_MEDIAN_RR_S = 0.2  # 300 beats a minute
_MAX_MEDIAN_RR_S = 3.0  # 20 beats a minute
_NO_INTERVAL_MS = 0xFFFF  # Devices fill the unused places of a 16-bit field with this.
_RATE_NAME = re.compile(r"freq\w*|rate", re.I)
# What is left of a name without these words says which signal has the rate, as in ecgSampleRate.
_RATE_WORDS = re.compile(
    r"(?<![a-z])(fs|sr|srate|sfreq|sampl(e|ing)? ?(rate|freq[a-z]*)|hz)(?![a-z])"
)
_TIME_NAME = re.compile(r"^t$|time|stamp|seconds", re.I)
_INTERVAL_NAME = re.compile(r"(?<![a-z])(rri?|nni?|ibi|intervals?)(?![a-z])")
# MATLAB 4 has no signature. This matches the header of its first matrix.
_MATLAB_4 = re.compile(rb"(?s)[\x00-\x34]\0\0\0.{8}\0\0\0\0.\0\0\0[A-Za-z]")


class _Variable(NamedTuple):
    structs: tuple[str, ...]  # those that it lies in, the outermost first
    name: str
    value: Any

    @property
    def full_name(self) -> str:
        return ".".join((*self.structs, self.name))


def recognises(path: Path) -> bool:
    head = first_bytes(path, _SIGNATURE_BYTES)
    is_archive = head.startswith(b"PK") and path.suffix.lower() == ".npz"
    is_old_matlab = path.suffix.lower() == ".mat" and bool(_MATLAB_4.match(head))
    return is_archive or is_old_matlab or head.startswith((b"\x93NUMPY", b"MATLAB 5.0"))


def open_lead(path: Path, lead: Wanted, fs: float | None) -> Recording:
    return open_channel(path, Contents(_load(path, _MIN_SIGNAL_SAMPLES)), fs, lead)


def open_intervals(path: Path, lead: Wanted) -> Recording:
    """Open a vector of RR intervals, in seconds or milliseconds."""
    channel = _choose_intervals(path, _load(path, 2), lead)
    name, values = printable(channel.name), np.array(channel.samples, np.float64)
    values = values[values != _NO_INTERVAL_MS]
    is_known = np.isfinite(values) & (values > 0)
    known = values[is_known].clip(max=1e100)
    if rises_like_beat_times(known):
        raise InputError(
            f"{path} holds rising values, like beat times; "
            f"{option('rr', True)} needs their differences"
        )
    median = np.median(known) if len(known) else 0
    fitting = [n for n in (1, 1000) if _MIN_MEDIAN_RR_S <= median / n <= _MAX_MEDIAN_RR_S]
    is_signal = not _INTERVAL_NAME.search(_words(name)) and (
        channel.fs or ECG_WORD.search(name) or _is_smooth(known)
    )
    if not fitting or is_signal or (values < 0).any():
        raise InputError(
            f"{path} holds a signal, not RR intervals in s or ms; leave out {option('rr', True)}"
        )
    rr = np.where(is_known, values.clip(max=1e100) / fitting[0], np.nan)
    check_gaps(path, rr[rr > GAP_INTERVAL_S].sum())
    unit = "s" if fitting[0] == 1 else "ms"
    note = f"using {name} as RR intervals in {unit}, going by their size"
    return Recording.of_intervals(path.stem, lambda: iter([rr]), files=(path,), notes=(note,))


def _choose_intervals(path: Path, channels: Sequence[Channel], lead: Wanted) -> Channel:
    if not 1 <= len(channels) <= MAX_SIGNALS:
        raise InputError(f"{path} holds no list of numbers, or too many; save the intervals alone")
    names = [printable(channel.name) for channel in channels]
    if lead is not None:
        choice = choose_lead(str(path), names, lead)
        if choice.named:
            raise InputError(f"RR intervals are in one array; give {option('lead')} only one")
        return channels[choice.channel]
    others = [channel for channel in channels if not is_clock(channel)] or channels
    found = [channel for channel in others if _INTERVAL_NAME.search(_words(channel.name))] or others
    if len(found) > 1:
        raise InputError(f"{path}: several arrays may be the RR intervals; {lead_advice(names)}")
    return found[0]


def _is_smooth(values: Block) -> bool:
    """Whether each step foretells the next, as in a waveform. In RR intervals it does not."""
    steps = np.diff(values)
    return bool(len(steps) > 200 and steps[1:] @ steps[:-1] > 0.7 * (steps @ steps))


def _load(path: Path, least_length: int) -> list[Channel]:
    head = first_bytes(path, _SIGNATURE_BYTES)
    problem = "is damaged, or holds objects and not plain numbers; save it again"
    with reporting_damage(path, problem):
        if head.startswith(b"MATLAB") or _MATLAB_4.match(head):
            from scipy.io import loadmat

            variables = loadmat(path, simplify_cells=True)
        elif head.startswith(b"PK"):
            with np.load(path, allow_pickle=False) as archive:
                variables = dict(_plain_entries(archive))
        else:
            variables = {"signal": np.load(path, "r", allow_pickle=False)}
        return _channels(variables, least_length)


def _plain_entries(archive: Any) -> Iterator[tuple[str, Any]]:
    """Yield the arrays of an .npz file, except those that hold pickled objects."""
    for name in archive:
        try:
            yield name, archive[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise


def _channels(variables: dict[str, Any], least_length: int) -> list[Channel]:
    numbers, vectors = [], []
    for variable in _flattened(variables):
        array = np.squeeze(variable.value)
        if array.dtype.kind not in "iuf":
            continue
        if array.size == 1:
            numbers.append(variable._replace(value=float(array)))
        elif array.ndim == 1 and len(array) >= least_length:
            vectors.append(variable._replace(value=array))
        elif array.ndim == 2 and max(array.shape) >= least_length:
            rows = array if array.shape[0] < array.shape[1] else array.T
            vectors += [
                _Variable(variable.structs, f"{variable.name} {index}", row)
                for index, row in enumerate(rows[: MAX_SIGNALS + 1])
            ]
    del vectors[MAX_SIGNALS + 1 :]  # One too many is enough for the file to be refused.
    biopac_rate = None
    if str(variables.get("isi_units")) == "ms" and float(variables.get("isi", 0)) > 0:
        biopac_rate = 1000 / float(variables["isi"])
    rates = [each for each in numbers if each.value and _rate_subject(each.name) is not None]
    clock_rates = {
        len(each.value): rate
        for each in vectors
        if _TIME_NAME.search(each.name) and (rate := _rate_of_times(each.value))
    }
    uses = Counter(each.name for each in vectors)
    return [
        Channel(
            each.name if uses[each.name] == 1 else each.full_name,
            each.value,
            _stated_rate(each, rates) or biopac_rate or clock_rates.get(len(each.value)),
        )
        for each in vectors
    ]


def _stated_rate(signal: _Variable, rates: Sequence[_Variable]) -> float | None:
    """Return the rate that lies nearest to a signal, and is not named for another signal."""
    words = set(_words(signal.full_name).split())
    nearness = {}
    for index, rate in enumerate(rates):
        subject = _rate_subject(rate.name) or set()
        if subject <= words | {"ecg", "ekg"}:
            is_around = signal.structs[: len(rate.structs)] == rate.structs
            nearness[index] = len(rate.structs) if is_around else -1, len(subject & words)
    best = max(nearness.values(), default=None)
    values = {rates[index].value for index, each in nearness.items() if each == best}
    return values.pop() if len(values) == 1 else None


def _rate_subject(name: str) -> set[str] | None:
    """Return {"ecg"} for ecgSampleRate, no word for fs, and None if the name is not a rate's."""
    words = _words(name)
    if _RATE_WORDS.search(words):
        return set(_RATE_WORDS.sub("", words).split())
    return set() if _RATE_NAME.fullmatch(name) else None


def _words(name: str) -> str:
    """Turn ecgSampleRate, ECGSampleRate or ECG_sample_rate into "ecg sample rate"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return re.sub(r"[\W_]+", " ", spaced).lower()


def _rate_of_times(times: Any) -> float | None:
    """Return the rate from evenly spaced times in seconds."""
    steps = np.diff(np.array(times, float))
    period = float(steps.mean())
    is_plausible = 1e-5 < period < 0.1  # 10 Hz to 100 kHz
    is_even = np.ptp(steps) < _MAX_STEP_SPREAD * period
    return round(1 / period, 6) if is_plausible and is_even else None


def _flattened(variables: dict[str, Any], structs: tuple[str, ...] = ()) -> Iterator[_Variable]:
    """Yield each array and number, also from structs and structured arrays."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, (*structs, name))
        elif isinstance(value, np.ndarray) and value.dtype.names:
            for field in value.dtype.names:
                yield _Variable((*structs, name), field, value[field])
        elif isinstance(value, np.ndarray | int | float):
            yield _Variable(structs, name, value)
