"""Ectopic beats in the report: their totals, and their counts hour by hour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from holter.engine import Result
from holter.engine.rhythm.ectopy_counts import FEWEST_CYCLES, SHORTEST_RUN
from holter.engine.summary import EctopicRun
from holter.outputs.spans import Floats

from .labels import UNKNOWN, Clock, length, number

HEADS = (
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


class Groups(NamedTuple):
    """Of one kind: the time of each beat, couplet and run, and the cycles of bigeminy."""

    beats: Floats
    couplets: Floats
    runs: Floats
    cycle_ends: Floats
    cycle_lengths: Floats

    def cells(self, start: float, end: float) -> list[str]:
        def within(times: Floats) -> slice:
            return slice(*np.searchsorted(times, (start, end)))

        counts = [number(len(times[within(times)])) for times in self[:3]]
        seconds = self.cycle_lengths[within(self.cycle_ends)].sum()
        return [*counts, length(seconds) if seconds else "0"]


def kinds_of(result: Result) -> dict[str, str]:
    """The label of each kind that was judged, by its name on the page."""
    if result.summary.ventricular:
        return {"V": "V", "S": "S"}
    return {"Early": "S"} if result.summary.supraventricular else {}


def total_rows(result: Result, clock: Clock) -> list[Sequence[str]]:
    def run(run: EctopicRun | None) -> str:
        return f"{run.beats} at {run.rate:.0f} bpm, {clock.moment(run.start)}" if run else UNKNOWN

    counts = {"V": result.summary.ventricular, "S": result.summary.supraventricular}
    return [
        (
            name,
            number(each.beats),
            f"{100 * each.share:.2f} %",
            *map(number, (each.couplets, each.runs)),
            *map(run, (each.longest_run, each.fastest_run)),
            *map(length, (each.bigeminy_time, each.trigeminy_time)),
        )
        for name, label in kinds_of(result).items()
        if (each := counts[label])
    ]


def find_groups(result: Result, label: str) -> Groups:
    """As the engine counts them: nothing reaches across a gap."""
    time, places = result.beats.time, np.flatnonzero(result.labels == label)
    joined = np.isfinite(result.beats.rr)
    firsts, sizes = _streaks((np.diff(places) == 1) & joined[places[1:]])
    earlier, later = places[:-1], places[1:]
    cycles = (later - earlier == 2) & (result.labels[later - 1] == "N")
    cycles &= joined[later] & joined[later - 1]
    for first, size in zip(*_streaks(cycles), strict=True):
        cycles[first : first + size] = size + 1 >= FEWEST_CYCLES
    return Groups(
        time[places],
        time[places[firsts[sizes == 1]]],
        time[places[firsts[sizes + 1 >= SHORTEST_RUN]]],
        time[later[cycles]],
        time[later[cycles]] - time[earlier[cycles]],
    )


def _streaks(flags: Any) -> tuple[Any, Any]:
    """Where each unbroken row of true flags begins, and its length."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
