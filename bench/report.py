"""The figures as a table, as JSON and as a plot."""

import json
import os
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from bench.figures import SPREAD, Figure
from bench.workload import Workload
from holter.engine import DEFAULT_DETECTOR
from holter.outputs.terminal import printable

FORMAT_VERSION = 1
PACKAGES = ("holter", "numpy", "numba", "sleepecg", "neurokit2", "wfdb", "openecg")
PANELS = {
    "delay": "Signal delay",
    "compute": f"Compute ({DEFAULT_DETECTOR})",
    "wire": "Wire to event",
    "pacing": "Replay pacing",
}

Results = Mapping[str, Sequence[Figure]]


def hardware() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        described = Path("/proc/cpuinfo").read_text().split("model name")[1]
        processor = described.splitlines()[0].strip("\t :")
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.platform()}


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _line(name: str, unit: str, cells: Sequence[str], rest: str) -> str:
    return printable(f"{name:<37}{unit:<10}{''.join(f'{c:>10}' for c in cells)}  {rest}").rstrip()


def heading() -> str:
    return _line("", "unit", ("value/p50", *SPREAD[1:], "count", "must", "goal"), "")


def row(figure: Figure) -> str:
    cells = [_number(value) for value in figure.values.values()]
    cells += [""] * (len(SPREAD) - len(cells))
    cells.append(f"{len(figure.samples):,}" if len(figure.samples) else "")
    remarks = [figure.verdict, figure.note]
    if target := figure.target:
        sign = ">=" if target.at_least else "<="
        cells += ["" if at is None else f"{sign} {at:g}" for at in (target.must, target.goal)]
        remarks[0] += "" if target.of == "value" else f" ({target.of})"
    elif not len(figure.samples):
        cells = cells[:1]
    return _line(f"  {figure.name}", figure.unit, cells, "; ".join(filter(None, remarks)))


def write_json(results: Results, work: Workload, file: Path) -> None:
    software = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            software[package] = metadata.version(package)
    figures = [
        {
            "part": part,
            "name": figure.name,
            "unit": figure.unit,
            **figure.values,
            "count": len(figure.samples) or None,
            "target": asdict(figure.target) if figure.target else None,
            "verdict": figure.verdict,
            "note": figure.note,
        }
        for part, found in results.items()
        for figure in found
    ]
    document = {
        "version": FORMAT_VERSION,
        "hardware": hardware(),
        "software": software,
        "input": {"record": work.record, "data": work.data, "fs": work.fs},
        "sizes": asdict(work.sizes),
        "figures": figures,
    }
    file.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n")


def write_plot(results: Results, file: Path) -> bool:
    """Draw the tail of each latency that was measured. False if none was."""
    from matplotlib.figure import Figure as Canvas
    from matplotlib.ticker import LogLocator, NullFormatter

    panels = {}
    for part, title in PANELS.items():
        prefix = DEFAULT_DETECTOR if part == "compute" else ""
        curves = [f for f in results.get(part, ()) if len(f.samples) and f.name.startswith(prefix)]
        if curves:
            panels[title] = curves
    if not panels:
        return False
    canvas = Canvas(figsize=(9, 2.8 * len(panels)), layout="constrained")
    for number, (title, curves) in enumerate(panels.items(), 1):
        axes = canvas.add_subplot(len(panels), 1, number)
        for figure in curves:
            count = len(figure.samples)
            slower = np.arange(count, 0, -1) / count
            (line,) = axes.step(np.sort(figure.samples), slower, label=figure.name)
            if target := figure.target:
                label = f"must reach: {target.of} ≤ {target.must:g}"
                share = 1 - float(target.of[1:]) / 100
                axes.plot(target.must, share, "<", color=line.get_color(), label=label)
        unit = curves[0].unit.replace("us", "µs")
        axes.set(title=title, xlabel=unit, ylabel="share at least this slow")
        axes.set(xscale="log", yscale="log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        low, high = axes.get_xlim()
        if high < 300 * low:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    canvas.savefig(file, dpi=110)
    return True
