"""The streaming monitors: the engine's state, and Python's way into the kernels."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .events import Event
from .frontend.long_gap import skip_gap
from .fused_stream import run_leads
from .networks.weights_file import SHIPPED_WEIGHTS
from .options import (
    DEFAULT_BRADY_RATE,
    DEFAULT_TACHY_RATE,
    HIGHEST_FS,
    LOWEST_FS,
    Options,
    check_leads,
    check_range,
    choose_options,
)
from .qrs.candidates import REFRACTORY_S
from .qrs.detector import QUEUE_LENGTH
from .rhythm.summary_row import total_readable_time
from .rows import BEAT_ROW, EVENT_ROW, Tables, read_beats, read_events, to_values
from .runtime import Doubles, Levels, Rows
from .runtime.cache import engine_digest
from .runtime.entries import Counts, Entry
from .runtime.state import View, dtype_of
from .runtime.tables import join_tables, new_table
from .state import (
    FeatureRow,
    WholeState,
    first_interval_state,
    first_state,
)
from .stream import EVENTS_AT_ONCE, INTERVAL_FS, run_intervals, run_samples
from .summary import Summary, summarize

EVENTS_IN_BULK = 1024  # rows of the event table, when a long block is pushed at once
USUAL_BEATS_RATIO = 2  # A table of beats starts this many times shorter than it could need to be.
LONG_BLOCK = 50_000  # samples: a longer block that lies deep in a gap is skipped
_NOTHING = np.empty(0)
_NO_FEATURES = np.empty(0, dtype_of(FeatureRow))
_FEATURES, _BLOCK, _BEATS, _EVENTS, _CLOSING = range(3, 8)  # places among a loop's arguments
_BOUND = ("_call", "_one_call", "_run_one", "_one_slot")  # what `_bind` makes, and no pickle holds


class BaseMonitor:
    """What a monitor of samples and a monitor of intervals share."""

    _loop: Entry
    _scalar_types: frozenset[type] = frozenset()  # types that `push` need not check

    def __init__(self, fs: float, options: Options, first: WholeState) -> None:
        self._fs, self._options = fs, options
        self._states, self._leads, self._raw = (join_tables([table]) for table in first)
        self._flushed = False

    @property
    def fs(self) -> float:
        """The sample rate in Hz."""
        return self._fs

    @property
    def leads(self) -> int:
        """The number of leads that `push` takes."""
        return max(1, len(self._leads))

    @property
    def detector(self) -> str:
        """The name of the AF detector in use."""
        return self._options.detector

    @property
    def state_bytes(self) -> int:
        """The size of all that is kept from one `push` to the next. It never changes."""
        arrays = self._states, self._leads, self._raw, self._one_sample, self._beats, self._events
        return sum(array.nbytes for array in arrays)

    @property
    def summary(self) -> Summary:
        """The totals so far. It can be read at any time, and does not disturb the stream.

        Returns
        -------
        Summary
            An episode or a rhythm that is still open counts as far as it has been seen.

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> ecg, fs = get_toy_ecg()
        >>> monitor = holter.Monitor(fs)
        >>> events = monitor.push(ecg[: 60 * fs])
        >>> monitor.summary.duration
        60.0
        """
        state, duration = self._state, self._duration()
        summary = summarize(self._states["rhythm"], duration, isinstance(self, Monitor))
        if self.leads == 1:
            return summary
        times = (total_readable_time(state.qualities[i], duration) for i in range(self.leads))
        return replace(summary, lead_readable_time=tuple(times))

    def push(self, block: ArrayLike) -> list[Event]:
        """Take the next samples, and return the events that they decide.

        Parameters
        ----------
        block : float or array_like
            One sample, or a 1-D sequence of any length, in any unit. NaN marks a missing sample.
            With several leads: shape (n, leads), or one sample of each. NaN may be in any of them.
            Any way of cutting a signal into blocks gives the same events.

        Returns
        -------
        list of Event
            In the order in which they were decided. Most single samples give none.

        Raises
        ------
        TypeError
            If the block is text, bytes or None.
        ValueError
            If the block has another number of leads, or the monitor has been flushed.

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> ecg, fs = get_toy_ecg()
        >>> whole = holter.Monitor(fs).push(ecg[: 10 * fs])
        >>> monitor = holter.Monitor(fs)
        >>> [event for sample in ecg[: 10 * fs] for event in monitor.push(sample)] == whole
        True
        """
        if type(block) in self._scalar_types:
            self._one_slot[0] = block
            if status := self._run_one():
                return self._collect(self._one_sample, self._one_call.counts(status))
            return []
        values = self._check(block)
        self._call.set(_BLOCK, values)
        return self._collect(values, self._call.run())

    def flush(self) -> list[Event]:
        """End the stream. After this, the monitor takes no more samples.

        Returns
        -------
        list of Event
            The beats that were still undecided, and the end of every open episode and rhythm.

        Examples
        --------
        >>> import holter
        >>> from sleepecg import get_toy_ecg
        >>> ecg, fs = get_toy_ecg()
        >>> monitor = holter.Monitor(fs)
        >>> monitor.push(ecg[: 2 * fs])  # the detector is still learning its thresholds
        []
        >>> monitor.flush()[0].type
        'beat'
        """
        self._end()
        self._call.set(_CLOSING, True)
        return self._collect(_NOTHING, (0, 0, 0))

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in _BOUND}
        if self._options.weights is SHIPPED_WEIGHTS:  # they belong to the engine, not the stream
            kept["_options"] = replace(self._options, weights=_NOTHING)
        return kept | {"_engine": engine_digest()}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        if kept.pop("_engine") != engine_digest():
            raise ValueError("this monitor was pickled by another version of holter: use that one")
        vars(self).update(kept)
        if not len(self._options.weights):
            self._options = replace(self._options, weights=SHIPPED_WEIGHTS)
        self._states, self._raw = self._states.copy(), self._raw.copy()  # may be shared
        self._leads = self._leads.copy()
        self._bind()

    @property
    def _state(self) -> Any:
        return View(self._states[0])

    def _bind(self) -> None:
        """Compile now, not when the first sample is waiting."""
        self._one_sample = np.zeros(1)
        self._beats = new_table(BEAT_ROW, 2)
        self._events = np.zeros(EVENTS_AT_ONCE, EVENT_ROW)
        loop, table = (run_leads, self._leads) if self.leads > 1 else (self._loop, _NO_FEATURES)
        fixed = self._states, self._options.weights, self._raw, table
        self._call = loop.bind(*fixed, _NOTHING, self._beats, self._events, False)
        self._one_call = self._call.copy()
        self._one_call.set(_BLOCK, self._one_sample)
        self._one_slot: Any = self._one_sample.data
        self._run_one = self._one_call.run_briefly

    def _duration(self) -> float:
        raise NotImplementedError

    def _most_beats(self, values: int) -> int:
        raise NotImplementedError

    def _check(self, block: ArrayLike) -> Doubles:
        if self._flushed:
            raise ValueError("this monitor has been flushed: make a new one for a new stream")
        return to_values(block, self.leads)

    def _end(self) -> None:
        self._flushed = True
        self._scalar_types = frozenset()  # so that every later push is checked, and refused

    def _collect(self, values: Doubles, progress: Counts) -> list[Event]:
        """Run the loop to the end of the block, and return the beats and other events in order."""
        events: list[Event] = []
        while progress is not None:
            taken, beats, others = progress
            earlier = len(events)
            events += read_beats(self._beats, beats)
            if others:
                for position, event in reversed(read_events(self._events[:others])):
                    events.insert(earlier + position, event)
            values = values[taken:]
            self._call.set(_BLOCK, values)
            progress = self._call.run()
        return events

    def _tabulate(
        self, values: Doubles, closing: bool, features: Rows | None = None
    ) -> tuple[Rows, Rows]:
        """Run the loop over a block. Return a table of its beats, and one of its other events."""
        call, rows = self._call.copy(), np.empty(EVENTS_IN_BULK, EVENT_ROW)
        call.set(_EVENTS, rows)
        call.set(_CLOSING, closing)
        if features is not None:
            call.set(_FEATURES, features)
        beats = new_table(
            BEAT_ROW, self._most_beats(len(values)) // USUAL_BEATS_RATIO + QUEUE_LENGTH
        )
        filled, events = 0, [rows[:0]]
        while True:
            call.set(_BLOCK, values)
            call.set(_BEATS, beats[filled:])
            if not (progress := call.run()):
                return beats[:filled], join_tables(events)
            taken, new_beats, others = progress
            values, filled = values[taken:], filled + new_beats
            events.append(join_tables([rows[:others]]))
            if filled == len(beats):
                beats = join_tables([beats, beats])


class Monitor(BaseMonitor):
    """Finds beats, AF and other arrhythmias in one to three ECG leads, live, in fixed memory.

    Parameters
    ----------
    fs : float
        Sample rate in Hz, 50 to 4096.
    leads : int, default 1
        How many leads of one heart there are, 1 to 3. The first is the main lead.
    detector : str, optional
        "fused" (the default), or the published rules: "rules", "irregularity" or "kurtosis".
    window : int, optional
        Beats that the statistics span, 5 to 20. By default, as in the papers, 8 for the RR
        intervals and the P wave and 5 for the moments.
    before, after : float, optional
        Seconds before and after R over which a beat's moments are taken; 1 at most in all.
        By default 0.4 and 0.
    min_episode : float, default 30
        Seconds of AF after which an episode is confirmed.
    threshold : float, default 0.5
        The probability at which "fused" flags AF. Lower finds more; higher is wrong less often.
    brady_rate, tachy_rate : float, default 40 and 140
        Beats a minute under which 5 beats are "brady", and over which 17 are "tachy".
    model : path, optional
        A file of refitted network weights, or of bands from `holter fit kurtosis`. Bands bring
        their own `window`, `before` and `after`, and make "kurtosis" the default detector.

    Raises
    ------
    ValueError
        If an option is out of range, or the model cannot be read.

    Notes
    -----
    Beats are found by the method of Pan and Tompkins (1985). docs/detectors.md lists the
    departures from it, and defines each detector and rhythm. A monitor can be pickled at any
    moment, and resumed by the same version of holter.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> monitor = holter.Monitor(fs)
    >>> events = []
    >>> for start in range(0, len(ecg), fs):  # a second at a time
    ...     events += monitor.push(ecg[start : start + fs])
    >>> events += monitor.flush()
    >>> beats = [event for event in events if isinstance(event, holter.Beat)]
    >>> round(len(beats), -2)
    500
    """

    _loop = run_samples
    _scalar_types = frozenset({float, int, np.float64, np.float32, np.int16, np.int32, np.int64})

    def __init__(
        self,
        fs: float,
        *,
        leads: int = 1,
        detector: str | None = None,
        window: int | None = None,
        before: float | None = None,
        after: float | None = None,
        min_episode: float = 30.0,
        threshold: float = 0.5,
        brady_rate: float = DEFAULT_BRADY_RATE,
        tachy_rate: float = DEFAULT_TACHY_RATE,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        fs = check_range("the sample rate", fs, LOWEST_FS, HIGHEST_FS, "Hz")
        options = choose_options(
            detector, window, min_episode, threshold, brady_rate, tachy_rate, before, after, model
        )
        super().__init__(fs, options, first_state(fs, check_leads(leads), options))
        if leads > 1:
            self._scalar_types = frozenset()
        self._bind()

    def _duration(self) -> float:
        return int((self._state if self.leads > 1 else self._state.lead.frontend).taken) / self._fs

    def _most_beats(self, values: int) -> int:
        return int(values / self.leads / self._fs / REFRACTORY_S)


class IntervalMonitor(BaseMonitor):
    """A monitor that takes RR intervals in seconds, and so judges by rhythm alone."""

    _loop = run_intervals

    def __init__(
        self,
        *,
        detector: str | None = None,
        window: int | None = None,
        min_episode: float = 30.0,
        threshold: float = 0.5,
        brady_rate: float = DEFAULT_BRADY_RATE,
        tachy_rate: float = DEFAULT_TACHY_RATE,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        options = choose_options(
            detector, window, min_episode, threshold, brady_rate, tachy_rate, model=model
        )
        if options.detector in ("rules", "kurtosis"):
            raise ValueError(
                f"the {options.detector} detector needs a signal: with beat times only, use fused"
            )
        super().__init__(INTERVAL_FS, options, first_interval_state(options))
        self._bind()

    def _check(self, block: ArrayLike) -> Doubles:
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


def state_of(monitor: BaseMonitor) -> tuple[Rows, Rows, Levels]:
    """All that the kernels keep: the one record, those of several leads, and the raw samples."""
    return monitor._states, monitor._leads, monitor._raw


def push_rows(monitor: BaseMonitor, block: ArrayLike | None) -> Tables:
    """Like `push` (or `flush`, given None), but the beats come as tables: much faster."""
    if block is None:
        monitor._end()
    values = _NOTHING if block is None else monitor._check(block)
    is_one_lead = isinstance(monitor, Monitor) and monitor.leads == 1
    if is_one_lead and len(values) > LONG_BLOCK and math.isnan(values[0]):
        stream = monitor._state
        skipped = skip_gap(stream.lead.frontend, values, stream.rhythm.quality.changed_at)
        values = values[skipped:]
    return Tables.of_rows(*monitor._tabulate(values, closing=block is None))


def with_weights(monitor: BaseMonitor, weights: Rows) -> BaseMonitor:
    """For fitting: a new monitor that runs on weights which are in no file yet."""
    monitor._options = replace(monitor._options, weights=weights)
    monitor._bind()
    return monitor


def measure_features(monitor: BaseMonitor, whole: ArrayLike) -> tuple[Rows, Rows]:
    """For fitting: the beats of a whole stream, and the networks' inputs as `FeatureRow`s."""
    values = monitor._check(whole)
    monitor._end()
    if isinstance(monitor, Monitor):
        monitor._state.lead.morphology.waveform.never_skips = True
    features = np.zeros(monitor._most_beats(len(values)) + QUEUE_LENGTH, _NO_FEATURES.dtype)
    return monitor._tabulate(values, True, features)[0].view(np.recarray), features
