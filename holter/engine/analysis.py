"""Whole recordings at once: the same monitors, fed large blocks."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .events import (
    AFEnd,
    Ectopic,
    Event,
    RhythmEnd,
    RhythmStart,
    SignalLost,
    SignalRestored,
    plain_label,
)
from .monitor import BaseMonitor, IntervalMonitor, Monitor, push_rows
from .rhythm.event_codes import BY_THE_END, CUTS
from .summary import Summary

USUAL_RR_S = (0.05, 50.0)  # wide: this only catches a wrong unit


@dataclass(frozen=True)
class Episode:
    """A confirmed episode of AF, in seconds. `cut_off` is as in `AFEnd`."""

    start: float
    end: float
    cut_off: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class RhythmSpan:
    """A span of a rhythm other than AF, in seconds. `decided` is when it was raised."""

    kind: str
    start: float
    end: float
    decided: int
    certain: bool = True
    cut_off: str | None = None


@dataclass(frozen=True)
class Gap:
    """An unreadable stretch, in seconds."""

    start: float
    end: float
    reason: str
    cut_off: str | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Result:
    """`beats` has a row a beat, and a column for each attribute of `Beat`.

    `labels` has "N", "S", "V" or "Q" (unreadable) for each row. `rhythms` are in order of their
    start, and those of different kinds may overlap.
    """

    beats: np.recarray[Any, Any]
    episodes: tuple[Episode, ...]
    gaps: tuple[Gap, ...]
    summary: Summary
    labels: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, "U1"))
    rhythms: tuple[RhythmSpan, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.labels):
            object.__setattr__(self, "labels", _plain_labels(self.beats))


def _plain_labels(beats: Any) -> NDArray[np.str_]:
    return np.where(beats["readable"], plain_label(True), plain_label(False))


def analyze(signal: ArrayLike, fs: float, **options: Any) -> Result:
    """Find the beats and AF in one ECG lead. The options are those of `Monitor`."""
    return analyze_blocks(Monitor(fs, **options), [signal])


def analyze_rr(rr_seconds: ArrayLike, **options: Any) -> Result:
    """Find AF from RR intervals alone. Each interval gives one row: the beat that ends it."""
    rr = np.asanyarray(rr_seconds)
    if rr.dtype.kind == "m":
        rr = rr / np.timedelta64(1, "s")
    known = np.ma.masked_invalid(rr.astype(float)).compressed()
    if len(known) and not USUAL_RR_S[0] <= np.median(known) <= USUAL_RR_S[1]:
        raise ValueError(f"the median RR interval is {np.median(known):g}: give them in seconds")
    return analyze_blocks(IntervalMonitor(**options), [rr])


def analyze_blocks(
    monitor: BaseMonitor, blocks: Iterable[ArrayLike], columns: np.dtype[Any] | None = None
) -> Result:
    """Run a monitor over a whole stream, and flush it. To save memory, keep only some `columns`."""
    # Buffers that grow in place: over many days, a copy or an object a beat would count.
    table, ectopic_times, ectopic_kinds = bytearray(), array("d"), []
    events: list[Event] = []
    for block in chain(map(np.asanyarray, blocks), [None]):
        rows, others = push_rows(monitor, block)
        kept = rows[list(columns.names or ())].astype(columns) if columns else rows
        table += kept.view(np.uint8, np.ndarray).data
        for event in others:
            if isinstance(event, Ectopic):
                ectopic_times.append(event.time)
                ectopic_kinds.append(event.kind)
            else:
                events.append(event)
    beats = np.frombuffer(table, kept.dtype).view(np.recarray)
    labels = _plain_labels(beats)
    labels[np.searchsorted(beats.time, ectopic_times)] = ectopic_kinds
    return _collect_result(beats, labels, events, monitor.summary)


def _collect_result(beats: Any, labels: Any, events: list[Event], summary: Summary) -> Result:
    losses = [event for event in events if isinstance(event, SignalLost)]
    returns = [(event.time, None) for event in events if isinstance(event, SignalRestored)]
    ends = zip(losses, [*returns, (summary.duration, CUTS[BY_THE_END])], strict=False)
    return Result(
        beats=beats,
        labels=labels,
        episodes=tuple(Episode(e.start, e.time, e.cut_off) for e in events if isinstance(e, AFEnd)),
        gaps=tuple(Gap(loss.time, end, loss.reason, cut) for loss, (end, cut) in ends),
        rhythms=_pair_rhythms(events),
        summary=summary,
    )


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
