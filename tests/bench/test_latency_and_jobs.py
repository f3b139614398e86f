"""The commands' --latency and --jobs flags, on the benchmark's synthetic signal."""

import json

import numpy as np
import pytest
import wfdb

from bench.workload import Workload, read_signal
from firmware_sim import VirtualBoard
from holter.cli import main
from holter.outputs.latency import Histogram


@pytest.fixture(scope="module")
def work():
    return Workload(*read_signal(None))


def test_histogram_reads_at_most_one_percent_high():
    seconds = np.random.default_rng(0).lognormal(-8, 2, 5000)
    histogram = Histogram()
    assert histogram.figures()["p50"] is None
    for value in seconds:
        histogram.add(value)
    figures = histogram.figures()
    assert (figures["count"], figures["max"]) == (5000, seconds.max())
    for share in (50, 99, 99.9):
        exact = np.sort(seconds)[round(share * 50) - 1]
        assert exact <= figures[f"p{share}"] <= exact * 1.01


def test_replay_latency_agrees_with_its_beats(work, tmp_path, capsys):
    argv = ["replay", work.write_record(tmp_path, 30), "--speed", "inf", "--latency"]
    assert main([*argv, "--json"]) == 0
    *events, summary = map(json.loads, capsys.readouterr().out.splitlines())
    delays = [(e["decided"] - e["sample"]) / work.fs for e in events if e["type"] == "beat"]
    assert summary["latency"]["signal_delay"]["max"] == max(delays)
    assert summary["latency"]["arrival_to_event"]["count"] >= len(delays) - 1
    assert main(argv) == 0
    assert "arrival to event" in capsys.readouterr().out


def test_monitor_latency(work, capsys):
    with VirtualBoard([work.signal], work.fs, "olimex", speed=20) as board:
        assert main(["monitor", board.port, "--duration", "20", "--latency", "--json"]) == 0
    latency = json.loads(capsys.readouterr().out.splitlines()[-1])["latency"]
    assert latency["arrival_to_event"]["count"] == latency["signal_delay"]["count"] > 10


@pytest.mark.parametrize("command", ["analyze", "evaluate"])
def test_jobs_change_nothing(work, tmp_path, capsys, command):
    header = work.write_record(tmp_path, 140)
    text = (tmp_path / "ecg.hea").read_text()
    for name, seconds in (("a", 140), ("b", 20), ("c", 60)):
        changed = text.replace("ecg 1", f"{name} 1").replace(" 50400", f" {seconds * 360}")
        (tmp_path / f"{name}.hea").write_text("broken" if name == "b" else changed)
        wfdb.wrann(name, "atr", np.arange(1, 20) * 300, ["N"] * 19, write_dir=str(tmp_path))
    named = [*(str(tmp_path / name) for name in "abca"), header]
    argv = [command, "--json", *(named if command == "analyze" else [str(tmp_path)])]
    assert main(argv) == 2
    alone = capsys.readouterr()
    assert main([*argv, "--jobs", "2"]) == 2
    assert capsys.readouterr() == alone
    assert alone.out.count("\n") >= 4
