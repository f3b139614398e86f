"""The library's verbs: read and analyze a whole recording, or watch one or a board as it goes."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from holter.devices import PROTOCOLS
from holter.devices.decoder import lead_list, named_leads
from holter.engine import MOST_LEADS, Event, IntervalMonitor, Monitor
from holter.formats import InputError, Recording
from holter.formats.messages import Message
from holter.formats.rr_values import recording_of_rr
from holter.pipeline.analysis import monitor_for
from holter.pipeline.board import Board, open_board
from holter.pipeline.checks.input_check import unconfirmed_rate
from holter.pipeline.pacing import pace
from holter.pipeline.reading import read_recording
from holter.pipeline.run import Run
from holter.result import Result, analyze_to_result

Source = Recording | str | os.PathLike[str]
_READING_OPTIONS = {"lead", "rr", "protocol", "fs"}
_log = logging.getLogger("holter")


def read(
    path: str | os.PathLike[str],
    lead: str | int | Sequence[str | int] | None = None,
    fs: float | None = None,
    *,
    rr: bool = False,
    protocol: str | None = None,
    **picture: Any,
) -> Recording:
    """Open up to three leads of a recording, in any of the formats of docs/inputs.md.

    Parameters
    ----------
    path
        A file, a WFDB record without its suffix, or "-" for standard input.
    lead
        A name or a number from 0, or a list of up to three, with the main lead first. By default,
        the file's ECG leads, up to three.
    fs
        The sample rate in Hz, in place of the file's own.
    rr
        Read RR intervals, or a WFDB record's annotated beats, and no signal.
    protocol
        Read a raw serial capture in this protocol, or "auto".
    **picture
        `crop`, `paper_speed` and `seconds`, for a picture of a strip.

    Returns
    -------
    Recording
        Its samples are read only when asked for. Its `notes` say what was chosen or assumed.

    Raises
    ------
    InputError
        If the file cannot be read.

    Examples
    --------
    >>> import numpy, holter
    >>> from sleepecg import get_toy_ecg
    >>> numpy.savetxt("ecg.csv", get_toy_ecg()[0], header="ECG (mV)", comments="")
    >>> recording = holter.read("ecg.csv", fs=360)
    >>> recording.unit, len(recording.signal())
    ('mV', 108000)
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"read takes a path, not {type(path).__name__}")
    # The samples are read later, perhaps from another working folder.
    if (
        path != "-"
        and "://" not in os.fspath(path)
        and os.path.exists(os.path.dirname(path) or ".")
    ):
        path = os.path.abspath(path)
    return read_recording(path, lead, fs, rr=rr, protocol=protocol, **picture)


def analyze(
    signal: ArrayLike | Source,
    fs: float | None = None,
    *,
    edits: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Find the beats and rhythms in a whole recording of one to three ECG leads.

    Parameters
    ----------
    signal
        A path, a recording from `read`, or samples in any unit, with NaN for a missing one.
        Samples have shape (n,) or (n, leads).
    fs
        The rate of the samples in Hz. With a path, it replaces the file's own rate.
    edits
        A file from `holter review` or `Result.save_edits`, whose edits are applied.
    **options
        Those of `Monitor`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> result = holter.analyze(ecg, fs)
    >>> result.summary.duration, round(len(result.beats), -2)
    (300.0, 500)
    """
    if isinstance(signal, tuple) and len(signal) == 2 and fs is None and np.ndim(signal[0]):
        signal, fs = signal
    _refuse_reading_options(options)
    recording = _as_recording(signal, fs)
    name = os.fspath(signal) if isinstance(signal, str | os.PathLike) else recording.name
    monitor = monitor_for(recording, **options)
    return analyze_to_result(name, recording, monitor, options, edits=edits)


def analyze_rr(rr_seconds: ArrayLike, **options: Any) -> Result:
    """Find AF and other rhythms from RR intervals alone.

    Parameters
    ----------
    rr_seconds
        The time from each beat to the next. NaN, 0, or more than 8 s is a gap.
    **options
        Those of `analyze`, except `before` and `after`.

    Returns
    -------
    Result
        It has a row for each interval: the beat that ends it.

    Examples
    --------
    >>> import holter
    >>> result = holter.analyze_rr([0.8] * 50 + [3.5] + [0.8] * 50)
    >>> [finding.kind for finding in result.summary.findings]
    ['pause']
    """
    return analyze(recording_of_rr(_as_array(rr_seconds)), **options)


def connect(
    port: str,
    protocol: str = "auto",
    *,
    baud: int | None = None,
    fs: float | None = None,
    lead: str | int | Sequence[str | int] | None = None,
) -> Board:
    """Open a serial ECG board or a Bluetooth strap for `watch`. Use it in a `with` block.

    Most boards are not isolated, so run the computer on its battery. Warnings go to the logger
    "holter".

    Parameters
    ----------
    port
        A device such as "/dev/ttyUSB0" or "COM3", or a pyserial URL. "ble:" is the one strap in
        range, and "ble:NAME" or "ble:ADDRESS" a certain one; see docs/straps.md.
    protocol
        One of those in docs/boards.md. "auto" recognises any board that streams unasked.
    baud
        By default, the usual rates are tried.
    fs
        The sample rate in Hz, in place of the board's own or the measured one.
    lead
        The input that the ECG is on, by name or by number from 0; or a list of up to three, with
        the main lead first. By default one input is read.

    Returns
    -------
    board
        It has `fs`, `unit`, `lead`, and `used`, which names all the leads that are read.
        `intervals` is true for a strap that gives RR intervals and no ECG.

    Raises
    ------
    InputError
        If the port cannot be opened, or no board is understood on it.

    Examples
    --------
    Here `port` is the one that `holter simulate` prints.

    >>> import holter
    >>> with holter.connect(port) as board:
    ...     events = list(holter.watch(board, duration=10, record="ecg"))
    >>> any(isinstance(event, holter.Beat) for event in events)
    True
    >>> len(holter.read("ecg").signal()) / board.fs
    10.0
    """
    if protocol not in ("auto", *PROTOCOLS):
        raise InputError(f"there is no protocol {protocol!r}; use auto, {', '.join(PROTOCOLS)}")
    name = lead_list(lead)
    # Compile now, before the board's samples start to pile up.
    Monitor(fs or 250, leads=len(named_leads(name)))
    wire = {"protocol": protocol, "baud": baud, "fs": fs, "lead": name}
    return open_board(os.fspath(port), _log_message, **wire)


def watch(
    source: Source | Board,
    speed: float = 1.0,
    *,
    duration: float | None = None,
    record: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Iterator[Event]:
    """Yield the events of a board as they happen, or those of a recording in real time.

    Parameters
    ----------
    source
        A board from `connect`, a recording from `read`, or a path.
    speed
        How many times faster than real time a recording plays; `math.inf` does not wait.
    duration
        Seconds of signal after which to stop. By default, it ends with the source.
    record
        A folder in which to save a board's samples and events, as `holter monitor --record` does.
    **options
        Those of `Monitor`.

    Yields
    ------
    Event

    Raises
    ------
    InputError
        If `record` cannot be written to; or, at the end, if the recording stopped early.

    Examples
    --------
    >>> import math, numpy, holter
    >>> from sleepecg import get_toy_ecg
    >>> numpy.save("ecg.npy", get_toy_ecg()[0])
    >>> events = holter.watch(holter.read("ecg.npy", fs=360), speed=math.inf, duration=10)
    >>> next(events).type
    'beat'
    """
    if not speed > 0:
        raise ValueError(f"speed is {speed}, but must be above 0; math.inf does not wait")
    if isinstance(source, Board):
        folder = None if record is None else Path(record)
        if "leads" in options:
            raise TypeError("a board's leads are chosen by giving lead to holter.connect")
        if source.intervals:
            return source.watch(IntervalMonitor(**options), duration, folder, options)
        board_monitor = Monitor(source.fs, leads=len(source.used), **options)
        return source.watch(board_monitor, duration, folder, options)
    if not isinstance(source, Recording | str | os.PathLike):
        raise TypeError("watch takes a recording, a path or a board; push samples to a Monitor")
    if record is not None:
        raise TypeError("record= is for a board; to keep a recording's results, use Result.save")
    _refuse_reading_options(options)
    recording = _as_recording(source, None)
    monitor = monitor_for(recording, **options)
    run = Run(monitor, check_rate=unconfirmed_rate(recording), notify=_log_message, live=True)
    _, blocks = recording.excerpt(0, duration, every_lead=True)
    return run.events(pace(blocks, recording.fs, speed, intervals=recording.intervals))


def _log_message(message: Message) -> None:
    _log.log(logging.WARNING if message.is_warning else logging.INFO, "%s", message)


def _refuse_reading_options(options: dict[str, Any]) -> None:
    if "leads" in options:
        raise TypeError("the input says how many leads it has; to choose, give lead to holter.read")
    if misplaced := sorted(options.keys() & _READING_OPTIONS):
        raise TypeError(f"give {misplaced[0]} to holter.read, and pass on the recording it returns")


def _as_recording(source: Any, fs: float | None) -> Recording:
    if isinstance(source, str | os.PathLike):
        return read(source, fs=fs)
    if isinstance(source, Recording):
        if fs not in (None, source.fs):
            raise ValueError("a recording has its own rate; to replace it, give fs to holter.read")
        return source
    samples = _as_array(source)
    if fs is None:
        raise TypeError("samples need their rate, as in holter.analyze(signal, fs=250)")
    _check_shape(samples.shape)
    # A result draws its strips later, so it needs a copy that the caller cannot change.
    samples = np.ma.filled(samples.astype(np.float64, order="C"), np.nan)
    main = samples[:, 0] if samples.ndim == 2 else samples.reshape(-1)
    length = len(main) or None
    recording = Recording("signal", fs, "0", "adu", length, lambda at, stop: iter([main[at:stop]]))
    if samples.ndim < 2:
        return recording
    names = tuple(map(str, range(samples.shape[1])))
    return replace(
        recording,
        leads=names,
        other_leads=names[1:],
        read_leads=lambda at, stop: iter([samples[at:stop]]),
    )


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) < 2 or (len(shape) == 2 and 1 <= shape[1] <= MOST_LEADS):
        return
    cure = f"pick 1 to {MOST_LEADS} leads"
    if len(shape) == 2 and 0 < shape[0] < shape[1]:
        cure = "transpose it with .T" + (f", and {cure}" if shape[0] > MOST_LEADS else "")
    raise ValueError(f"a signal must have shape (n,) or (n, leads), but has shape {shape}: {cure}")


def _as_array(values: Any) -> Any:
    if values is None:
        raise TypeError("there is nothing to analyse: the input is None")
    if isinstance(values, bytes | bytearray):
        raise TypeError("bytes are not samples: convert them to numbers, as with numpy.frombuffer")
    if isinstance(values, Iterator):
        raise TypeError(
            "a generator has no length: give its values to Monitor.push as they come, "
            "or collect them first with list()"
        )
    array = np.asanyarray(values)
    return array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
