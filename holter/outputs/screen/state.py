"""The recent samples and events that the screen draws, kept in bounded memory."""

import copy
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from holter.engine import (
    AFEnd,
    AFStart,
    Beat,
    Ectopic,
    Event,
    LeadLost,
    LeadRestored,
    RhythmEnd,
    RhythmStart,
    SignalLost,
    SignalRestored,
    Summary,
)
from holter.formats.recording import Block

KEPT_S = 16  # of samples
KEPT_BEATS = 500
KEPT_EPISODES = 20
KEPT_DROP_OUTS = 60  # of all leads together
DISPLAYED_RATE_BEATS = 8  # The heart rate is the mean over this many beats.
BEAT_TIMEOUT_S = 5.0  # After this long without a readable beat, the signal is shown as lost.


@dataclass(frozen=True)
class StreamInfo:
    """What a command knows about its stream. The callables run in the drawing thread."""

    title: str
    leads: tuple[str, ...]
    """The names of the leads, in the order of the blocks' columns."""
    source: Callable[[], str]
    """Returns a line about the link's status, or about how a file is being played."""
    first_sample: int = 0
    true_rhythm: Callable[[float], str] | None = None
    """Returns the true rhythm of a simulated patient at a given time."""
    silent: Callable[[], bool] = lambda: False
    """Returns whether samples are overdue."""
    doubt: Callable[[], str] = lambda: ""
    """Returns why the sample rate is in doubt, or "" if it is not."""
    recording: Callable[[], bool] | None = None
    """Returns whether a real board is being recorded. It also turns on the clock and key hint."""
    millivolts: tuple[float | None, ...] = ()
    """Millivolts in one unit of each lead, where that is known."""


class ScreenState:
    def __init__(
        self,
        fs: float,
        first_sample: int,
        summary: Summary,
        leads: tuple[str, ...],
        *,
        intervals: bool,
    ) -> None:
        self.fs = fs
        self.leads = leads
        self.intervals = intervals  # whether the input is RR intervals, not an ECG
        self.summary = summary
        # A ring buffer, indexed by the sample number modulo its length, with a column a lead
        self.samples = np.full((0 if intervals else round(KEPT_S * fs), len(leads)), np.nan)
        self.next_sample = first_sample
        self.beats: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self.ectopics: deque[Ectopic] = deque(maxlen=KEPT_BEATS)
        self.episodes: deque[AFStart | AFEnd] = deque(maxlen=KEPT_EPISODES)
        self.episode_count = 0
        self.rhythms: dict[str, RhythmStart | RhythmEnd] = {}  # the latest of each kind
        self.alarm_count = 0  # how many rhythms other than AF have begun
        self.lost: SignalLost | None = None
        self.lost_leads: dict[int, LeadLost] = {}
        # The lead, start and end of the latest drop-outs that are over
        self.drop_outs: deque[tuple[int, float, float]] = deque(maxlen=KEPT_DROP_OUTS)
        self.latency: dict[str, dict[str, Any]] = {}
        self.message = ""
        self.doubt = ""  # why the sample rate is in doubt
        self.silent = False  # Samples are overdue, but may still arrive.

    def add(self, block: Block, events: Sequence[Event]) -> None:
        if self.intervals:
            self.next_sample += round(float(np.nansum(block)) * self.fs)
        else:
            self.next_sample += len(block)
            kept = block[-len(self.samples) :].reshape(-1, len(self.leads))
            self.samples[
                np.arange(self.next_sample - len(kept), self.next_sample) % len(self.samples)
            ] = kept
        for event in events:
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Ectopic):
                self.ectopics.append(event)
            elif isinstance(event, RhythmStart | RhythmEnd):
                self.rhythms[event.kind] = event
                if isinstance(event, RhythmStart):
                    self.alarm_count += 1
            elif isinstance(event, SignalLost):
                self.lost = event
            elif isinstance(event, SignalRestored):
                self.lost = None
            elif isinstance(event, LeadLost):
                self.lost_leads[event.lead] = event
            elif isinstance(event, LeadRestored):
                loss = self.lost_leads.pop(event.lead)
                self.drop_outs.append((event.lead, loss.time, event.time))
            else:
                if self.open_episode:
                    self.episodes.pop()  # An episode's end replaces its start.
                self.episodes.append(event)
                if isinstance(event, AFStart):
                    self.episode_count += 1

    def snapshot(self) -> "ScreenState":
        """A copy for drawing, with the samples in order of time."""
        frozen = copy.copy(self)
        frozen.samples = np.roll(self.samples, -self.next_sample, axis=0)
        frozen.lost_leads = self.lost_leads.copy()
        frozen.drop_outs = self.drop_outs.copy()
        frozen.beats = self.beats.copy()
        frozen.episodes = self.episodes.copy()
        frozen.ectopics = self.ectopics.copy()
        frozen.rhythms = self.rhythms.copy()
        return frozen

    def unreadable_spans(self, lead: int) -> list[tuple[float, float]]:
        """The start and end of the latest drop-outs of one among several leads."""
        spans = [(start, end) for each, start, end in self.drop_outs if each == lead]
        if loss := self.lost_leads.get(lead):
            spans.append((loss.time, self.now))
        return spans

    @property
    def now(self) -> float:
        return self.next_sample / self.fs

    @property
    def open_episode(self) -> AFStart | None:
        latest = self.episodes[-1] if self.episodes else None
        return latest if isinstance(latest, AFStart) else None

    @property
    def current_beats(self) -> list[Beat]:
        """The last few readable beats, or none if they are too old or the signal is lost."""
        beats = [beat for beat in list(self.beats)[-DISPLAYED_RATE_BEATS:] if beat.readable]
        return (
            beats if beats and not self.lost and self.now - beats[-1].time < BEAT_TIMEOUT_S else []
        )

    @property
    def heart_rate(self) -> float:
        if any(isinstance(self.rhythms.get(kind), RhythmStart) for kind in ("vf", "asystole")):
            return math.nan
        intervals = [beat.rr for beat in self.current_beats if beat.rr > 0]
        return 60 * len(intervals) / sum(intervals) if intervals else math.nan
