"""A whole stream's events, collected into one result."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .base_monitor import BaseMonitor
from .events import (
    AFEnd,
    AFStart,
    Event,
    RhythmEnd,
    RhythmStart,
    SignalLost,
    SignalRestored,
    default_label,
)
from .lead_events import LeadLost, LeadRestored
from .monitor import Monitor, push_rows
from .rows import BEAT_ROW, ECTOPIC_ROW, Tables
from .runtime import Doubles
from .runtime.tables import bytes_of
from .summary import Summary


@dataclass(frozen=True)
class Episode:
    """A confirmed episode of AF.

    Attributes
    ----------
    start, end : float
        In seconds.
    cut_off : str or None
        "end_of_recording" or "signal_lost", if the episode was not seen to end.

    Examples
    --------
    >>> import numpy, holter
    >>> irregular = numpy.random.default_rng(0).uniform(0.4, 1.0, 300)
    >>> (episode,) = holter.analyze_rr(irregular).episodes
    >>> episode.end - episode.start > 180, episode.cut_off
    (True, 'end_of_recording')
    """

    start: float
    end: float
    cut_off: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class RhythmSpan:
    """A span of a rhythm other than AF.

    Attributes
    ----------
    kind : str
        As in `RhythmStart`.
    start, end : float
        In seconds.
    decided : int
        The sample at which the rhythm was first reported.
    certain, cut_off
        As in `RhythmEnd`.

    Examples
    --------
    >>> import holter
    >>> (span,) = holter.analyze_rr([1.0] * 20 + [3.5] + [1.0] * 20).rhythms
    >>> span.kind, span.start, span.end
    ('pause', 20.0, 23.5)
    """

    kind: str
    start: float
    end: float
    decided: int
    certain: bool = True
    cut_off: str | None = None


@dataclass(frozen=True)
class Gap:
    """An unreadable stretch.

    Attributes
    ----------
    start, end : float
        In seconds.
    reason : str
        As in `SignalLost`.
    cut_off : str or None
        "end_of_recording", if the signal never came back.

    Examples
    --------
    >>> import numpy, holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> ecg = ecg[: 30 * fs].copy()
    >>> ecg[10 * fs : 15 * fs] = numpy.nan
    >>> [round(gap.start) for gap in holter.analyze(ecg, fs).gaps]
    [10]
    """

    start: float
    end: float
    reason: str
    cut_off: str | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Result:
    """`beats` has a row a beat, and a column for each attribute of `Beat`.

    `labels` has "N", "S", "V" or "Q" (unreadable) for each row. `rhythms` are in order of their
    start, and those of different kinds may overlap. With several leads, `lead_gaps` has the
    unreadable stretches of each.
    """

    beats: np.recarray[Any, Any]
    episodes: tuple[Episode, ...]
    gaps: tuple[Gap, ...]
    summary: Summary
    labels: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, "U1"))
    rhythms: tuple[RhythmSpan, ...] = ()
    lead_gaps: tuple[tuple[Gap, ...], ...] = field(default=(), kw_only=True)
    _span_events: tuple[Event, ...] = field(default=(), kw_only=True, repr=False)
    # The times of the ectopic beats whose label is not certain
    _doubted_times: Doubles = field(default_factory=lambda: np.empty(0), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if not len(self.labels):
            object.__setattr__(self, "labels", _default_labels(self.beats))


def _default_labels(beats: Any) -> NDArray[np.str_]:
    return np.where(beats["readable"], default_label(True), default_label(False))


def analyze(signal: ArrayLike, fs: float, **options: Any) -> Result:
    """Run the engine alone over some samples, as a trial. Users' runs go through the pipeline."""
    leads = np.shape(signal)[1] if np.ndim(signal) == 2 else 1
    return analyze_blocks(Monitor(fs, leads=leads, **options), [signal])


def analyze_blocks(
    monitor: BaseMonitor, blocks: Iterable[ArrayLike], columns: np.dtype[Any] | None = None
) -> Result:
    """Run a monitor over a whole stream and flush it, with no input checks."""
    builder = ResultBuilder(columns)
    for block in chain(blocks, [None]):
        builder.add(push_rows(monitor, block))
    return builder.build(monitor.summary)


class ResultBuilder:
    """Collects a stream's beats and events. To save memory, it may keep only some `columns`."""

    def __init__(self, columns: np.dtype[Any] | None = None) -> None:
        self._columns = columns or BEAT_ROW
        # These buffers grow in place. Over many days, a copy or an object for each beat is large.
        self._beats = bytearray()
        self._ectopics = bytearray()
        self._span_events: list[Event] = []

    def add(self, tables: Tables) -> None:
        beats = tables.beats
        if self._columns is not BEAT_ROW:
            beats = beats[list(self._columns.names or ())].astype(self._columns)
        self._beats += bytes_of(beats).data
        self._ectopics += bytes_of(tables.ectopics).data
        self._span_events += tables.others

    def copy(self) -> "ResultBuilder":
        other = ResultBuilder(self._columns)
        vars(other).update({k: copy(v) for k, v in vars(self).items() if k != "_columns"})
        return other

    def build_so_far(self, summary: Summary) -> Result:
        """The result of a stream that goes on. Whatever is under way lasts up to its present."""
        self._span_events += [_end_now(start, summary.duration) for start in self.under_way()]
        return self.build(summary)

    def under_way(self) -> list[AFStart | RhythmStart]:
        """The starts of the episode and the rhythms that have not ended."""
        spans = AFStart | AFEnd | RhythmStart | RhythmEnd
        latest = {event.kind: event for event in self._span_events if isinstance(event, spans)}
        return [event for event in latest.values() if isinstance(event, AFStart | RhythmStart)]

    def build(self, summary: Summary) -> Result:
        beats = np.frombuffer(self._beats, self._columns)
        labels = _default_labels(beats)
        ectopics = np.frombuffer(self._ectopics, ECTOPIC_ROW)
        labels[np.searchsorted(beats["time"], ectopics["time"])] = ectopics["kind"]
        events = self._span_events
        af_ends = (event for event in events if isinstance(event, AFEnd))
        return Result(
            beats=beats.view(np.recarray),
            labels=labels,
            episodes=tuple(Episode(end.start, end.time, end.cut_off) for end in af_ends),
            gaps=_pair_losses(events, summary.duration),
            lead_gaps=tuple(
                _pair_losses(events, summary.duration, lead)
                for lead in range(len(summary.lead_readable_time))
            ),
            rhythms=_pair_rhythms(events),
            summary=summary,
            _span_events=tuple(events),
            _doubted_times=ectopics["time"][~ectopics["certain"]],
        )


def _end_now(start: AFStart | RhythmStart, now: float) -> Event:
    if isinstance(start, AFStart):
        return AFEnd(now, start.decided, start.time)
    return RhythmEnd(start.kind, now, start.time, start.decided, start.certain)


def _pair_losses(events: list[Event], duration: float, lead: int | None = None) -> tuple[Gap, ...]:
    """The gaps of one lead, or of the whole signal."""
    own = [event for event in events if getattr(event, "lead", None) == lead]
    losses = [event for event in own if isinstance(event, SignalLost | LeadLost)]
    returns = [(e.time, None) for e in own if isinstance(e, SignalRestored | LeadRestored)]
    ends = zip(losses, [*returns, (duration, "end_of_recording")], strict=False)
    return tuple(Gap(loss.time, end, loss.reason, cut_off) for loss, (end, cut_off) in ends)


def _pair_rhythms(events: list[Event]) -> tuple[RhythmSpan, ...]:
    raised: dict[str, int] = {}
    spans = []
    for event in events:
        if isinstance(event, RhythmStart):
            raised[event.kind] = event.decided
        elif isinstance(event, RhythmEnd):
            times = event.start, event.time, raised[event.kind]
            spans.append(RhythmSpan(event.kind, *times, event.certain, event.cut_off))
    return tuple(sorted(spans, key=lambda span: span.start))
