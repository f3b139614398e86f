"""The streaming monitors: the engine's state, and Python's way into the kernels."""

import math
import os
import pkgutil
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .beats import NEVER, STATE
from .candidates import MOST_CANDIDATES, REFRACTORY_S
from .entries import ENGINE_DIGEST, MARKS_AT_ONCE, Progress, run_intervals, run_samples
from .episodes import CONVICTION
from .events import Event
from .filters import configure_filters
from .intervals import INTERVAL_FS, INTERVAL_STATE
from .kernels import Floats, Record, Rows, bind
from .levels import configure_qrs
from .network import parse_model
from .options import (
    HIGHEST_FS,
    LOWEST_FS,
    Options,
    check_range,
    choose_options,
)
from .outbox import BEAT, MARK, join_beats, read_beats, read_marks
from .repair import configure_repair
from .rhythm import DETECTORS
from .rules import KURTOSIS_BANDS
from .summary import Summary, summarize

_NOTHING = np.empty(0)
# The engine's own weights, read once with its code
_MODEL = parse_model(pkgutil.get_data("holter.engine", "fused.json") or b"")


class BaseMonitor:
    """What a monitor of samples and a monitor of intervals share."""

    _kernel: ClassVar[Any]
    _model: Rows = _MODEL
    _plain_numbers: frozenset[type] = frozenset()  # those that `push` need not check
    _row: ClassVar[np.dtype[Any]] = BEAT

    def __init__(self, fs: float, options: Options, layout: np.dtype[Any]) -> None:
        self._fs, self._options = fs, options
        self._states = np.zeros(1, layout)
        self._raw: Floats = np.zeros(0)
        self._flushed = False
        rhythm = self._state.rhythm
        rhythm.detector = DETECTORS.index(options.detector)
        rhythm.intervals.window = options.window
        rhythm.episodes.shortest = options.min_episode
        rhythm.episodes.least_p = options.threshold + CONVICTION * (1 - options.threshold)
        rhythm.fused.threshold = math.log(options.threshold / (1 - options.threshold))
        rhythm.bands = tuple(getattr(options.kurtosis, name) for name in KURTOSIS_BANDS.names or ())

    @property
    def fs(self) -> float:
        """The sample rate in Hz."""
        return self._fs

    @property
    def detector(self) -> str:
        return self._options.detector

    @property
    def state_bytes(self) -> int:
        """The size of all that is kept from one `push` to the next. It never changes."""
        return sum(a.nbytes for a in (self._states, self._raw, self._one, self._beats, self._marks))

    @property
    def summary(self) -> Summary:
        """The totals so far; an episode still open counts up to its latest beat."""
        return summarize(self._state.rhythm, self._duration())

    def push(self, block: ArrayLike) -> list[Event]:
        """Take one number or a 1-D sequence (NaN = missing). Return the events it decides."""
        if type(block) in self._plain_numbers:
            values: Floats = self._one
            values[0] = block
        else:
            values = self._check(block)
        progress = self._call(values, self._beats, self._marks, False)
        return [] if progress is None else self._collect(values, progress, False)

    def flush(self) -> list[Event]:
        """End the stream. Return the last beats, and the end of an open episode."""
        self._end()
        return self._collect(_NOTHING, (0, 0, 0), True)

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name != "_call"}
        return kept | {"_engine": ENGINE_DIGEST}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        if kept.pop("_engine") != ENGINE_DIGEST:
            raise ValueError("this monitor was pickled by another version of holter: use that one")
        vars(self).update(kept)
        self._states, self._raw = self._states.copy(), self._raw.copy()  # may be shared
        self._bind()

    @property
    def _state(self) -> Record:
        return self._states.view(np.recarray)[0]

    def _bind(self) -> None:
        """Compile now, not when the first sample is waiting."""
        self._one, self._beats = np.zeros(1), np.zeros(2, self._row)
        self._marks = np.zeros(2 * MARKS_AT_ONCE, MARK)
        fixed = (self._states, self._model, self._raw)
        example = (*fixed, _NOTHING, self._beats, self._marks, False)
        self._call = partial(bind(type(self)._kernel, example), *fixed)

    def _duration(self) -> float:
        raise NotImplementedError

    def _most_beats(self, values: int) -> int:
        raise NotImplementedError

    def _check(self, block: ArrayLike) -> Floats:
        if self._flushed:
            raise ValueError("this monitor has been flushed: make a new one for a new stream")
        if type(block) is not np.ndarray and hasattr(block, "mask") and hasattr(block, "filled"):
            block = np.ma.filled(np.ma.asarray(block, dtype=np.float64), np.nan)
        values = np.ascontiguousarray(block, np.float64)
        if values.ndim > 1:
            raise ValueError(f"a block must be 1-D, but has shape {values.shape}: pick one lead")
        return values if values.flags.aligned else values.copy()

    def _end(self) -> None:
        self._flushed, self._plain_numbers = True, frozenset()

    def _collect(self, values: Floats, progress: Progress, closing: bool) -> list[Event]:
        events: list[Event] = []
        while progress is not None:
            taken, beats, marks = progress
            earlier = len(events)
            events += read_beats(self._beats, beats)
            if marks:
                for position, event in reversed(read_marks(self._marks[:marks])):
                    events.insert(earlier + position, event)
            values = values[taken:]
            progress = self._call(values, self._beats, self._marks, closing)
        return events

    def _tabulate(self, values: Floats, closing: bool) -> tuple[Rows, list[Event]]:
        beats, filled = np.zeros(self._most_beats(len(values)) + MOST_CANDIDATES, self._row), 0
        events: list[Event] = []
        while progress := self._call(values, beats[filled:], self._marks, closing):
            values, filled = values[progress[0] :], filled + progress[1]
            events += [event for _, event in read_marks(self._marks[: progress[2]])]
            if filled == len(beats):
                beats = join_beats([beats, beats])
        return join_beats([beats[:filled]]), events


class Monitor(BaseMonitor):
    """Finds beats and atrial fibrillation in one ECG lead, as it arrives, in fixed memory.

    Parameters
    ----------
    fs
        Sample rate in Hz, 50 to 4096.
    detector
        "fused" (the default), or the published rules: "rules", "irregularity" or "kurtosis".
    window
        Beats that the statistics span, 5 to 20. By default, as in the papers, 8 for the RR
        intervals and the P wave and 5 for the moments.
    before, after
        Seconds before and after R over which a beat's moments are taken; 1 at most in all.
        By default 0.4 and 0.
    min_episode
        Seconds of AF after which an episode is confirmed.
    threshold
        The probability at which "fused" flags AF. Lower finds more; higher is wrong less often.
    model
        A file from `holter fit kurtosis`, in place of the shipped bands. It brings its own
        `window`, `before` and `after`, and makes "kurtosis" the default detector.
    """

    _kernel = run_samples
    _plain_numbers = frozenset({float, int, np.float64, np.float32, np.int16, np.int32, np.int64})

    def __init__(
        self,
        fs: float,
        *,
        detector: str | None = None,
        window: int | None = None,
        before: float | None = None,
        after: float | None = None,
        min_episode: float = 30.0,
        threshold: float = 0.5,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        fs = check_range("the sample rate", fs, LOWEST_FS, HIGHEST_FS, "Hz")
        options = choose_options(detector, window, min_episode, threshold, before, after, model)
        super().__init__(fs, options, STATE)
        state, windows = self._state, options.kurtosis
        self._raw = configure_filters(state.filters, fs)
        configure_repair(state.repair, fs)
        configure_qrs(state.qrs)
        state.moments.before = round(windows.before * fs)
        state.moments.after = round(windows.after * fs)
        state.moments.window = windows.window
        state.due = state.stopped_at = NEVER
        state.last_sample, state.check_at = -1, state.filters.stride
        self._bind()

    def _duration(self) -> float:
        return int(self._state.taken) / self._fs

    def _most_beats(self, values: int) -> int:
        return int(values / self._fs / REFRACTORY_S)


class IntervalMonitor(BaseMonitor):
    """A monitor that takes RR intervals in seconds, and so judges by rhythm alone."""

    _kernel = run_intervals

    def __init__(
        self,
        *,
        detector: str | None = None,
        window: int | None = None,
        min_episode: float = 30.0,
        threshold: float = 0.5,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        options = choose_options(detector, window, min_episode, threshold, model=model)
        if options.detector in ("rules", "kurtosis"):
            raise ValueError(
                f"the {options.detector} detector needs a signal: with beat times only, use fused"
            )
        super().__init__(INTERVAL_FS, options, INTERVAL_STATE)
        self._bind()

    def _check(self, block: ArrayLike) -> Floats:
        rr = super()._check(block)
        wrong = rr[(rr < 0) | (rr > 1e9)]
        if len(wrong):
            raise ValueError(f"an RR interval is {wrong[0]:g}: give seconds, or NaN for a gap")
        return rr

    def _duration(self) -> float:
        return float(self._state.time)

    def _most_beats(self, values: int) -> int:
        return values


def options_of(monitor: BaseMonitor) -> Options:
    """The settings in use, with the defaults filled in."""
    return monitor._options


def push_rows(monitor: BaseMonitor, block: ArrayLike | None) -> tuple[Rows, list[Event]]:
    """Like `push` (or `flush`, given None), but the beats come as a table: much faster."""
    if block is None:
        monitor._end()
    values = _NOTHING if block is None else monitor._check(block)
    beats, events = monitor._tabulate(values, closing=block is None)
    return beats.view(np.recarray), events
