"""Ectopic beats in the report: their totals, and their counts hour by hour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from holter.engine import Result
from holter.engine.rhythm.ectopy_counts import FEWEST_CYCLES, SHORTEST_RUN
from holter.engine.summary import EctopicRun
from holter.outputs.spans import Floats

from .formatting import UNKNOWN, Clock, duration_text, number

ECTOPY_HEADINGS = (
    "",
    "Beats",
    "Share",
    "Couplets",
    "Runs",
    "Longest run",
    "Fastest run",
    "Bigeminy",
    "Trigeminy",
)


class EctopicGroups(NamedTuple):
    """For one kind of ectopic beat: the times of its beats, couplets, runs and bigeminy cycles."""

    beats: Floats
    couplets: Floats
    runs: Floats
    cycle_ends: Floats
    cycle_lengths: Floats

    def cells(self, start: float, end: float) -> list[str]:
        """Return this kind's cells in the table row of one hour."""

        def within(times: Floats) -> slice:
            return slice(*np.searchsorted(times, (start, end)))

        counts = [
            number(len(times[within(times)])) for times in (self.beats, self.couplets, self.runs)
        ]
        seconds = self.cycle_lengths[within(self.cycle_ends)].sum()
        return [*counts, duration_text(seconds) if seconds else "0"]


def judged_kinds(result: Result) -> dict[str, str]:
    """Map the page's name for each kind of ectopic beat that was judged to its beat label."""
    if result.summary.ventricular:
        return {"V": "V", "S": "S"}
    return {"Early": "S"} if result.summary.supraventricular else {}


def total_rows(result: Result, clock: Clock) -> list[Sequence[str]]:
    def describe_run(run: EctopicRun | None) -> str:
        return (
            f"{run.beats} at {run.rate:.0f} bpm, {clock.time_and_day(run.start)}"
            if run
            else UNKNOWN
        )

    counts = {"V": result.summary.ventricular, "S": result.summary.supraventricular}
    return [
        (
            name,
            number(each.beats),
            f"{100 * each.share:.2f} %",
            *map(number, (each.couplets, each.runs)),
            *map(describe_run, (each.longest_run, each.fastest_run)),
            *map(duration_text, (each.bigeminy_time, each.trigeminy_time)),
        )
        for name, label in judged_kinds(result).items()
        if (each := counts[label])
    ]


def find_groups(result: Result, label: str) -> EctopicGroups:
    """Group the beats with this label as the engine does. No group reaches across a gap."""
    time = result.beats.time
    ectopic = np.flatnonzero(result.labels == label)
    has_rr = np.isfinite(result.beats.rr)
    earlier, later = ectopic[:-1], ectopic[1:]

    # A streak of n adjacent pairs is n + 1 ectopic beats in a row.
    first_pairs, pair_counts = _streaks((later - earlier == 1) & has_rr[later])
    group_starts = time[ectopic[first_pairs]]
    group_sizes = pair_counts + 1

    # A cycle of bigeminy is two ectopic beats with one normal beat between them.
    is_cycle = (later - earlier == 2) & (result.labels[later - 1] == "N")
    is_cycle &= has_rr[later] & has_rr[later - 1]
    for first, count in zip(*_streaks(is_cycle), strict=True):
        is_cycle[first : first + count] = count + 1 >= FEWEST_CYCLES
    return EctopicGroups(
        beats=time[ectopic],
        couplets=group_starts[group_sizes == 2],
        runs=group_starts[group_sizes >= SHORTEST_RUN],
        cycle_ends=time[later[is_cycle]],
        cycle_lengths=time[later[is_cycle]] - time[earlier[is_cycle]],
    )


def _streaks(flags: Any) -> tuple[Any, Any]:
    """Return the start and the length of each unbroken sequence of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
