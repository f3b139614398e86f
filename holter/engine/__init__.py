"""Samples in, events out: no I/O, clock, threads or printing."""

from .analysis import Episode, Gap, Result, RhythmSpan, analyze, analyze_blocks
from .base_monitor import BaseMonitor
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
from .fusion.lead import MOST_LEADS
from .lead_events import LeadLost, LeadRestored
from .monitor import IntervalMonitor, Monitor, options_of, push_rows
from .options import DEFAULT_DETECTOR
from .rhythm.judge import DETECTORS
from .summary import Finding, Summary

__all__ = [
    "DEFAULT_DETECTOR",
    "DETECTORS",
    "MOST_LEADS",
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
    "LeadLost",
    "LeadRestored",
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
    "options_of",
    "push_rows",
]
