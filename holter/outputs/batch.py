"""The table that ends a batch: a row for each input."""

import csv
import math
from pathlib import Path
from typing import Any

from holter.engine import Summary
from holter.outputs.atomic import replacing
from holter.outputs.findings import headline
from holter.outputs.terminal import printable, whole_clock_time

FILE_NAME, VERSION = "batch.csv", 1
FIGURES = ("verdict", "duration", "readable_time", "beats", "mean_hr", "episodes", "af_burden")
COLUMNS = ("input", *FIGURES, "v_beats", "s_beats", "findings", "error", "version")

Outcome = tuple[str, Summary | str]  # an input, and its summary or why it has none


def table_lines(outcomes: list[Outcome]) -> list[str]:
    width = max(len("input"), *(len(path) for path, _ in outcomes))
    lines = [f"{'input':<{width}}  {'length':>9}  {'bpm':>4}  {'AF':>6}  result"]
    for path, outcome in outcomes:
        cells, result = ("-", "-", "-"), "failed"
        if isinstance(outcome, Summary):
            judged = outcome.verdict not in ("no_ecg", "too_short")
            rate = "-" if math.isnan(outcome.mean_hr) else f"{outcome.mean_hr:.0f}"
            burden = f"{outcome.af_burden:.1%}" if judged else "-"
            cells, result = (whole_clock_time(outcome.duration), rate, burden), headline(outcome)
        lines.append(
            "{:<{}}  {:>9}  {:>4}  {:>6}  {}".format(printable(path), width, *cells, result)
        )
    return lines


def save_table(outcomes: list[Outcome], folder: Path) -> None:
    with (
        replacing(folder / FILE_NAME) as scratch,
        scratch.open("w", -1, "utf-8", newline="") as file,
    ):
        table = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        table.writeheader()
        for path, outcome in outcomes:
            cells = _figures(outcome) if isinstance(outcome, Summary) else {"error": _text(outcome)}
            table.writerow({"input": _text(path), **cells, "version": VERSION})


def _figures(summary: Summary) -> dict[str, Any]:
    figures = {name: getattr(summary, name) for name in FIGURES}
    return {name: value for name, value in figures.items() if value == value} | {
        "v_beats": summary.ventricular and summary.ventricular.beats,
        "s_beats": summary.supraventricular and summary.supraventricular.beats,
        "findings": headline(summary),
    }


def _text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
