"""Writes the measurements as a table, as JSON and as a plot."""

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

from bench.delay import ALL_BEATS
from bench.measurement import DISTRIBUTION_KEYS, Measurement
from bench.workload import Workload
from holter.engine import DEFAULT_DETECTOR
from holter.outputs.terminal import printable

BENCH_FORMAT_VERSION = 1
PACKAGES = ("holter", "numpy", "numba", "sleepecg", "neurokit2", "wfdb", "openecg")
PANELS = {
    "delay": "Signal delay",
    "compute": f"Compute ({DEFAULT_DETECTOR})",
    "wire": "Wire to event",
    "pacing": "Replay pacing",
}

Results = Mapping[str, Sequence[Measurement]]


def hardware() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        cpu_info = Path("/proc/cpuinfo").read_text().split("model name")[1]
        processor = cpu_info.splitlines()[0].strip("\t :")
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.platform()}


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _line(name: str, unit: str, cells: Sequence[str], rest: str) -> str:
    return printable(f"{name:<37}{unit:<10}{''.join(f'{c:>10}' for c in cells)}  {rest}").rstrip()


def heading() -> str:
    return _line("", "unit", ("value/p50", *DISTRIBUTION_KEYS[1:], "count", "must", "goal"), "")


def row(measurement: Measurement) -> str:
    cells = [_number(value) for value in measurement.values.values()]
    cells += [""] * (len(DISTRIBUTION_KEYS) - len(cells))
    cells.append(f"{len(measurement.samples):,}" if len(measurement.samples) else "")
    remarks = [measurement.verdict, measurement.note]
    if target := measurement.target:
        sign = ">=" if target.at_least else "<="
        cells += [
            "" if limit is None else f"{sign} {limit:g}" for limit in (target.must, target.goal)
        ]
        if target.of != "value":
            remarks[0] += f" ({target.of})"
    elif not len(measurement.samples):
        cells = cells[:1]
    return _line(f"  {measurement.name}", measurement.unit, cells, "; ".join(filter(None, remarks)))


def write_json(results: Results, work: Workload, file: Path) -> None:
    software = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            software[package] = metadata.version(package)
    measurements = [
        {
            "part": part,
            "name": measurement.name,
            "unit": measurement.unit,
            **measurement.values,
            "count": len(measurement.samples) or None,
            "target": asdict(measurement.target) if measurement.target else None,
            "verdict": measurement.verdict,
            "note": measurement.note,
        }
        for part, found in results.items()
        for measurement in found
    ]
    document = {
        "version": BENCH_FORMAT_VERSION,
        "hardware": hardware(),
        "software": software,
        "input": {"record": work.record, "data": work.data, "fs": work.fs},
        "baseline": work.baseline and str(work.baseline),
        "sizes": asdict(work.sizes),
        "figures": measurements,
    }
    file.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n")


def write_plot(results: Results, file: Path) -> bool:
    """Plot the distribution of each latency. Return False if none was measured."""
    import matplotlib.figure
    from matplotlib.ticker import LogLocator, NullFormatter

    panels = {}
    for part, title in PANELS.items():
        prefix = {"delay": ALL_BEATS, "compute": DEFAULT_DETECTOR}.get(part, "")
        curves = [
            each
            for each in results.get(part, ())
            if len(each.samples) and each.name.startswith(prefix)
        ]
        if curves:
            panels[title] = curves
    if not panels:
        return False
    canvas = matplotlib.figure.Figure(figsize=(9, 2.8 * len(panels)), layout="constrained")
    for number, (title, curves) in enumerate(panels.items(), 1):
        axes = canvas.add_subplot(len(panels), 1, number)
        for measurement in curves:
            count = len(measurement.samples)
            share_slower = np.arange(count, 0, -1) / count
            (line,) = axes.step(np.sort(measurement.samples), share_slower, label=measurement.name)
            if target := measurement.target:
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
