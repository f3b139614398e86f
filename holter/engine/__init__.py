"""Samples in, events out: no I/O, clock, threads or printing."""

from .analysis import Episode, Gap, Result, analyze, analyze_blocks, analyze_rr
from .events import AFEnd, AFStart, Beat, Ectopic, Event, SignalLost, SignalRestored
from .monitor import BaseMonitor, IntervalMonitor, Monitor, options_of, push_rows
from .options import DEFAULT_DETECTOR
from .rhythm.judge import DETECTORS
from .stream import is_compiled
from .summary import Summary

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
    "Gap",
    "IntervalMonitor",
    "Monitor",
    "Result",
    "SignalLost",
    "SignalRestored",
    "Summary",
    "analyze",
    "analyze_blocks",
    "analyze_rr",
    "is_compiled",
    "options_of",
    "push_rows",
]
