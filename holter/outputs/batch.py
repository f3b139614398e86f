"""The table that ends a batch: a row for each input."""

import csv
import math
from pathlib import Path
from typing import Any, NamedTuple

from holter.engine import Summary
from holter.outputs.atomic import replacing
from holter.outputs.findings import NOT_ASSESSED, NOT_ASSESSED_NOTICE, is_af_judged
from holter.outputs.headline import headline
from holter.outputs.terminal import printable, whole_clock_time

FILE_NAME = "batch.csv"
BATCH_FORMAT_VERSION = 1
SUMMARY_FIELDS = (
    "verdict",
    "duration",
    "readable_time",
    "beats",
    "mean_hr",
    "episodes",
    "af_burden",
)
COLUMNS = (
    "input",
    *SUMMARY_FIELDS,
    "v_beats",
    "s_beats",
    "findings",
    "error",
    "version",
    "not_assessed",
    "leads_used",
    "lead_readable_time",
)


class Outcome(NamedTuple):
    path: str
    result: Summary | str  # the error message, if it failed
    leads: tuple[str, ...] = ()


def table_lines(outcomes: list[Outcome]) -> list[str]:
    """Return the table as lines for a terminal."""
    width = max(len("input"), *(len(path) for path, *_ in outcomes))

    def line(path: str, length: str, rate: str, burden: str, result: str) -> str:
        return f"{printable(path):<{width}}  {length:>9}  {rate:>4}  {burden:>6}  {result}"

    lines = [NOT_ASSESSED_NOTICE, line("input", "length", "bpm", "AF", "result")]
    for path, outcome, _ in outcomes:
        if isinstance(outcome, Summary):
            length = whole_clock_time(outcome.duration)
            rate = "-" if math.isnan(outcome.mean_hr) else f"{outcome.mean_hr:.0f}"
            burden = f"{outcome.af_burden:.1%}" if is_af_judged(outcome) else "-"
            lines.append(line(path, length, rate, burden, headline(outcome)))
        else:
            lines.append(line(path, "-", "-", "-", "failed"))
    return lines


def save_table(outcomes: list[Outcome], folder: Path) -> None:
    with (
        replacing(folder / FILE_NAME) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        table = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        table.writeheader()
        for path, outcome, leads in outcomes:
            if isinstance(outcome, Summary):
                cells = _summary_cells(outcome, leads)
            else:
                cells = {"error": _text_cell(outcome)}
            table.writerow({"input": _text_cell(path), **cells, "version": BATCH_FORMAT_VERSION})


def _summary_cells(summary: Summary, leads: tuple[str, ...]) -> dict[str, Any]:
    values = {name: getattr(summary, name) for name in SUMMARY_FIELDS}
    known = {name: value for name, value in values.items() if value == value}  # NaN is left out.
    return known | {
        "v_beats": summary.ventricular and summary.ventricular.beats,
        "s_beats": summary.supraventricular and summary.supraventricular.beats,
        "findings": headline(summary),
        "not_assessed": " ".join(NOT_ASSESSED),
        "leads_used": _text_cell(", ".join(leads)),
        "lead_readable_time": ", ".join(f"{time:.2f}" for time in summary.lead_readable_time),
    }


def _text_cell(text: str) -> str:
    """Quote text that begins like a formula, so that a spreadsheet does not run it."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
