"""Samples in, events out: no I/O, clock, threads or printing."""

from .analysis import Episode, Gap, Result, RhythmSpan, analyze, analyze_blocks
from .events import (
    AFEnd,
    AFStart,
    Beat,
    Ectopic,
    Event,
    RhythmEnd,
    RhythmStart,
    SignalLost,
    SignalRestored,
)
from .monitor import BaseMonitor, IntervalMonitor, Monitor, options_of, push_rows
from .options import DEFAULT_DETECTOR
from .rhythm.judge import DETECTORS
from .stream import is_compiled
from .summary import Finding, Summary

__all__ = [
    "DEFAULT_DETECTOR",
    "DETECTORS",
    "AFEnd",
    "AFStart",
    "BaseMonitor",
    "Beat",
    "Ectopic",
    "Episode",
    "Event",
    "Finding",
    "Gap",
    "IntervalMonitor",
    "Monitor",
    "Result",
    "RhythmEnd",
    "RhythmSpan",
    "RhythmStart",
    "SignalLost",
    "SignalRestored",
    "Summary",
    "analyze",
    "analyze_blocks",
    "is_compiled",
    "options_of",
    "push_rows",
]
