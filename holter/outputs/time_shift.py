"""Moves results from a monitor's times, which begin at 0, to those of its recording."""

from dataclasses import replace
from typing import Any

from holter.engine import Event, Finding, Summary
from holter.engine.rows import Tables
from holter.engine.runtime import Rows
from holter.engine.summary import EctopicRun, EctopySummary


def shift_beats(beats: Rows, samples: int, fs: float) -> Rows:
    if samples:
        beats = beats.copy()
        beats["sample"] += samples
        beats["decided"] += samples
        beats["time"] += samples / fs
    return beats


def shift_tables(tables: Tables, samples: int, fs: float) -> Tables:
    if not samples:
        return tables
    beats, ectopics = (shift_beats(rows, samples, fs) for rows in (tables.beats, tables.ectopics))
    return Tables(beats, ectopics, [shift_event(event, samples, fs) for event in tables.others])


def shift_event(event: Event, samples: int, fs: float) -> Event:
    offsets = {"sample": samples, "decided": samples, "time": samples / fs, "start": samples / fs}
    moved: dict[str, Any] = {
        name: getattr(event, name) + by for name, by in offsets.items() if hasattr(event, name)
    }
    return replace(event, **moved)


def shift_summary(summary: Summary, seconds: float) -> Summary:
    if not seconds:
        return summary

    def run(run: EctopicRun | None) -> EctopicRun | None:
        return run and replace(run, start=run.start + seconds)

    def counts(of: EctopySummary | None) -> EctopySummary | None:
        return of and replace(of, longest_run=run(of.longest_run), fastest_run=run(of.fastest_run))

    def finding(of: Finding) -> Finding:
        return replace(of, longest_start=of.longest_start + seconds)

    return replace(
        summary,
        findings=tuple(map(finding, summary.findings)),
        unconfirmed_af=summary.unconfirmed_af and finding(summary.unconfirmed_af),
        other_pauses=summary.other_pauses and finding(summary.other_pauses),
        ventricular=counts(summary.ventricular),
        supraventricular=counts(summary.supraventricular),
    )
