"""What every monitor does: it holds the engine's state, and takes blocks into the compiled loop."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .events import Event
from .fused_stream import run_leads
from .networks.weights_file import SHIPPED_WEIGHTS
from .options import Options
from .qrs.detector import QUEUE_LENGTH
from .rhythm.summary_row import total_readable_time
from .rows import BEAT_ROW, EVENT_ROW, read_beats, read_events, to_values
from .runtime import Doubles, Rows
from .runtime.cache import engine_digest
from .runtime.entries import Counts, Entry
from .runtime.state import View, dtype_of
from .runtime.tables import join_tables, new_table
from .state import FeatureRow, WholeState
from .stream import EVENTS_AT_ONCE
from .summary import Summary, summarize

EVENTS_IN_BULK = 1024  # rows of the event table, when a long block is pushed at once
USUAL_BEATS_RATIO = 2  # A table of beats starts this many times shorter than it could need to be.
NOTHING = np.empty(0)
NO_FEATURES = np.empty(0, dtype_of(FeatureRow))
_FEATURES, _BLOCK, _BEATS, _EVENTS, _CLOSING = range(3, 8)  # places among a loop's arguments
_BOUND = ("_call", "_one_call", "_run_one", "_one_slot")  # what `_bind` makes, and no pickle holds


class BaseMonitor:
    """What a monitor of samples and a monitor of intervals share."""

    _loop: Entry
    _has_signal: bool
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
        summary = summarize(self._states["rhythm"], duration, self._has_signal)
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
        return self._collect(NOTHING, (0, 0, 0))

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in _BOUND}
        if self._options.weights is SHIPPED_WEIGHTS:  # they belong to the engine, not the stream
            kept["_options"] = replace(self._options, weights=NOTHING)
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
        loop, table = (run_leads, self._leads) if self.leads > 1 else (self._loop, NO_FEATURES)
        fixed = self._states, self._options.weights, self._raw, table
        self._call = loop.bind(*fixed, NOTHING, self._beats, self._events, False)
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
