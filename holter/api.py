"""The library's verbs: analyze a whole recording, or watch one or a board as it goes."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from holter import engine
from holter.devices import PROTOCOLS
from holter.devices.link import Link
from holter.engine import BaseMonitor, Event, IntervalMonitor, Monitor, options_of
from holter.formats import InputError, Recording
from holter.formats.messages import Message
from holter.formats.recording import Block
from holter.formats.text.blocks import Spool
from holter.pipeline import reading
from holter.pipeline.checks.input_check import InputCheck, analyze_stream
from holter.pipeline.lead_quality import best_ecg
from holter.pipeline.pacing import pace
from holter.result import Result

Source = Recording | str | os.PathLike[str]
_log = logging.getLogger("holter")


@wraps(reading.read)
def read(path: Any, *args: Any, **options: Any) -> Recording:
    # The samples are read later, perhaps from another working folder.
    is_local = isinstance(path, str | os.PathLike) and os.path.exists(os.path.dirname(path) or ".")
    return reading.read(
        os.path.abspath(path) if is_local and path != "-" else path, *args, **options
    )


def analyze(signal: ArrayLike | Source, fs: float | None = None, **options: Any) -> Result:
    """Analyse one ECG lead: a recording, a path, or samples and their rate `fs` in Hz.

    The options are those of `Monitor`.
    """
    if isinstance(signal, tuple) and len(signal) == 2 and fs is None and np.ndim(signal[0]):
        signal, fs = signal
    recording = _as_recording(signal, fs)
    return analyze_recording(recording, _monitor_for(recording, options))


def analyze_rr(rr_seconds: ArrayLike, **options: Any) -> Result:
    """Analyse RR intervals alone. Each interval gives one row: the beat that ends it."""
    result = engine.analyze_rr(_as_array(rr_seconds), **options)
    rr = np.diff(result.beats.time, prepend=0)
    recording = Recording.of_intervals("RR intervals", lambda: iter([rr]))
    return _complete(result, recording, IntervalMonitor(**options))


def analyze_recording(
    recording: Recording,
    monitor: BaseMonitor,
    columns: Any = None,
    watched: Callable[[Iterable[Block]], Iterable[Block]] = iter,
) -> Result:
    blocks = recording.blocks()
    if recording.length is None and not recording.intervals:  # a capture cannot seek to a strip
        copy = Spool()
        for block in blocks:
            copy.append(block)
        recording = replace(recording, length=copy.length, read=copy.blocks)
        blocks = copy.blocks()
    return _complete(analyze_stream(monitor, watched(blocks), columns), recording, monitor)


def connect(
    port: str,
    protocol: str = "auto",
    *,
    baud: int | None = None,
    fs: float | None = None,
    lead: str | int | None = None,
) -> Link:
    """Open a serial ECG board for `watch`, in a `with` block. It has `fs`, `lead` and `unit`.

    Most boards are not isolated: run the computer on its battery.
    Warnings go to the logger "holter".
    """
    if protocol not in ("auto", *PROTOCOLS):
        raise InputError(f"there is no protocol {protocol!r}; use auto, {', '.join(PROTOCOLS)}")
    Monitor(fs or 250)  # compile before the board's samples start to pile up
    name = None if lead is None else str(lead)
    return Link(
        os.fspath(port),
        protocol=protocol,
        baud=baud,
        fs=fs,
        lead=name,
        notify=_tell,
        choose_ecg=best_ecg,
    )


def watch(
    source: Source | Link, speed: float = 1.0, *, duration: float | None = None, **options: Any
) -> Iterator[Event]:
    """Yield the events of a board as they happen, or of a recording at `speed` times real time.

    It ends with the source, or after `duration` seconds of signal. The options are `Monitor`'s.
    """
    if not speed > 0:
        raise ValueError(f"speed is {speed}, but must be above 0; math.inf does not wait")
    if isinstance(source, Link):
        return _events(Monitor(source.fs, **options), source.blocks(duration))
    if not isinstance(source, Recording | str | os.PathLike):
        raise TypeError("watch takes a recording, a path or a board; push samples to a Monitor")
    recording = _as_recording(source, None)
    monitor, blocks = _monitor_for(recording, options), recording.blocks(0, duration)
    return _events(monitor, pace(blocks, recording.fs, speed, intervals=recording.intervals))


def _events(monitor: BaseMonitor, blocks: Iterable[Block]) -> Iterator[Event]:
    input_check = InputCheck(monitor.fs, _tell) if isinstance(monitor, Monitor) else None
    for block in blocks:
        yield from monitor.push(block)
        if input_check:
            input_check.take(block)
    yield from monitor.flush()


def _tell(message: Message) -> None:
    _log.log(logging.WARNING if message.is_warning else logging.INFO, "%s", message)


def _monitor_for(recording: Recording, options: dict[str, Any]) -> BaseMonitor:
    if misplaced := sorted(options.keys() & {"lead", "rr", "protocol", "fs"}):
        raise TypeError(f"give {misplaced[0]} to holter.read, and pass on the recording it returns")
    return IntervalMonitor(**options) if recording.intervals else Monitor(recording.fs, **options)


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
    if samples.ndim > 1:
        raise ValueError(f"a signal must be 1-D, but has shape {samples.shape}: pick one lead")
    samples = np.ma.filled(samples.astype(np.float64, copy=False), np.nan).reshape(-1)
    length = len(samples) or None
    return Recording("signal", fs, "0", "adu", length, lambda at, stop: iter([samples[at:stop]]))


def _as_array(values: Any) -> Any:
    if values is None:
        raise TypeError("there is nothing to analyse: the input is None")
    if isinstance(values, Iterator):
        raise TypeError(
            "a generator has no length: give its values to Monitor.push as they come, "
            "or collect them first with list()"
        )
    array = np.asanyarray(values)
    return array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array


def _complete(result: engine.Result, recording: Recording, monitor: BaseMonitor) -> Result:
    used = options_of(monitor)
    settings = (
        f"detector {used.detector}, threshold {used.threshold:g}, shortest episode "
        f"{used.min_episode:g} s, evidence window {used.window} beats "
        f"(moments: {used.kurtosis.window}), bradycardia under {used.brady_rate:g} bpm, "
        f"tachycardia over {used.tachy_rate:g} bpm"
    )
    parts = {each.name: getattr(result, each.name) for each in fields(result)}
    return Result(**parts, _recording=recording, _settings=settings)
