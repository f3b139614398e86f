"""What the screen remembers of a stream, in bounded memory."""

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
    RhythmEnd,
    RhythmStart,
    SignalLost,
    SignalRestored,
    Summary,
)
from holter.formats.recording import Block

KEPT_S = 16
KEPT_BEATS, KEPT_EPISODES = 500, 20
RATE_BEATS, STALE_S = 8, 5.0


@dataclass(frozen=True)
class Scene:
    """What a command knows about its stream. The callables run in the drawing thread."""

    title: str
    source: Callable[[], str]
    """The health of the link, or how a file is being played."""
    first_sample: int = 0
    truth: Callable[[float], str] | None = None
    """What a simulated heart really does at a given time."""
    silent: Callable[[], bool] = bool
    doubt: Callable[[], str] = str
    recording: Callable[[], bool] | None = None
    """Given for a real board, which also has the time of day and the event button."""


class State:
    def __init__(self, fs: float, first_sample: int, summary: Summary, *, intervals: bool) -> None:
        self.fs, self.intervals, self.summary = fs, intervals, summary
        self.samples = np.full(0 if intervals else round(KEPT_S * fs), np.nan)
        self.taken = first_sample
        self.beats: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self.ectopics: deque[Ectopic] = deque(maxlen=KEPT_BEATS)
        self.episodes: deque[AFStart | AFEnd] = deque(maxlen=KEPT_EPISODES)
        self.episode_count = 0
        self.rhythms: dict[str, RhythmStart | RhythmEnd] = {}  # the latest of each kind
        self.alarms = 0  # how many have begun
        self.lost: SignalLost | None = None
        self.latency: dict[str, dict[str, Any]] = {}
        self.message = ""
        self.doubt = ""  # why no result can be believed
        self.silent = False  # samples are overdue, though they may yet come

    def add(self, block: Block, events: Sequence[Event]) -> None:
        if self.intervals:
            self.taken += round(float(np.nansum(block)) * self.fs)
        else:
            self.taken += len(block)
            kept = block[-len(self.samples) :]
            self.samples[np.arange(self.taken - len(kept), self.taken) % len(self.samples)] = kept
        for event in events:
            if isinstance(event, Beat):
                self.beats.append(event)
            elif isinstance(event, Ectopic):
                self.ectopics.append(event)
            elif isinstance(event, RhythmStart | RhythmEnd):
                self.rhythms[event.kind] = event
                self.alarms += isinstance(event, RhythmStart)
            elif isinstance(event, SignalLost):
                self.lost = event
            elif isinstance(event, SignalRestored):
                self.lost = None
            else:
                if self.open_episode:
                    self.episodes.pop()
                self.episodes.append(event)
                self.episode_count += isinstance(event, AFStart)

    def snapshot(self) -> "State":
        """A copy for drawing, with the samples in order of time."""
        frozen = copy.copy(self)
        frozen.samples = np.roll(self.samples, -self.taken)
        frozen.beats, frozen.episodes = self.beats.copy(), self.episodes.copy()
        frozen.ectopics, frozen.rhythms = self.ectopics.copy(), self.rhythms.copy()
        return frozen

    @property
    def now(self) -> float:
        return self.taken / self.fs

    @property
    def open_episode(self) -> AFStart | None:
        latest = self.episodes[-1] if self.episodes else None
        return latest if isinstance(latest, AFStart) else None

    @property
    def current_beats(self) -> list[Beat]:
        """The last few readable beats, or none if they no longer describe the present."""
        beats = [beat for beat in list(self.beats)[-RATE_BEATS:] if beat.readable]
        return beats if beats and not self.lost and self.now - beats[-1].time < STALE_S else []

    @property
    def heart_rate(self) -> float:
        if any(isinstance(self.rhythms.get(kind), RhythmStart) for kind in ("vf", "asystole")):
            return math.nan
        intervals = [beat.rr for beat in self.current_beats if beat.rr > 0]
        return 60 * len(intervals) / sum(intervals) if intervals else math.nan
