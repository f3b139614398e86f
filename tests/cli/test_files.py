"""Files of every kind through the commands, and what --out writes."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from firmware_sim import Segment
from holter.cli import main
from tests.engine.helpers import synthetic


@pytest.fixture(scope="module")
def paroxysm():
    return synthetic(Segment(30), Segment(50, rate=100, af=True), Segment(30))


@pytest.fixture
def text_file(tmp_path, paroxysm):
    np.savetxt(tmp_path / "ecg.txt", paroxysm[0], "%.4f")
    return str(tmp_path / "ecg.txt")


def lines(capsys, *argv, status=0):
    assert main([*map(str, argv), "--json"]) == status
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def rows(file):
    with file.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_out_holds_the_same_results_in_every_form(tmp_path, capsys, paroxysm):
    signal = paroxysm[0].copy()
    signal[2500:3500] = np.nan
    np.nan_to_num(signal * 1000, nan=-32768).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(
        f"a 1 250 {len(signal)} 23:59:50 31/12/2025\na.dat 16 1000 16 0 0 0 0 II\n# Jane Roe 1950\n"
    )
    out = tmp_path / "out"
    *events, summary = lines(capsys, "analyze", tmp_path / "a", "--out", out)
    beats = [event for event in events if event["type"] == "beat"]
    (episode,) = [event for event in events if event["type"] == "af_end"]

    saved = rows(out / "a.beats.csv")
    assert [int(row["sample"]) for row in saved] == [beat["sample"] for beat in beats]
    assert [row["af"] == "1" for row in saved] == [beat["af"] for beat in beats]
    assert (saved[0]["rr"], saved[0]["clock"][:19]) == ("", "2025-12-31T23:59:50")
    (row,) = rows(out / "a.episodes.csv")
    assert (float(row["start"]), row["end_clock"][:16]) == (episode["start"], "2026-01-01T00:01")
    stored = json.loads((out / "a.summary.json").read_text())
    assert (stored["version"], stored["af_burden"]) == (1, summary["af_burden"])

    found = wfdb.rdann(str(out / "a"), "holter")
    symbols = np.array(found.symbol)
    assert found.sample[np.isin(symbols, list("NSVQ"))].tolist() == [b["sample"] for b in beats]
    assert [note for note in found.aux_note if note] == ["(N", "(AFIB", "(N"]
    assert found.sample[symbols == "~"].tolist() == [2500, 3500]
    assert found.subtype[symbols == "~"].tolist() == [-1, 0]
    assert len(list(out.iterdir())) == 5
    assert not any(b"Roe" in file.read_bytes() for file in out.iterdir())


@pytest.mark.parametrize("record", ["mitdb/202", "afdb/04908"])
def test_evaluate_scores_saved_annotations(data, tmp_path, capsys, record):
    record = data / "test" / record
    assert main(["analyze", str(record), "--out", str(tmp_path)]) == 0
    capsys.readouterr()
    live = lines(capsys, "evaluate", record)[-1]
    saved = lines(capsys, "evaluate", record, "--annotations", tmp_path)[-1]
    live = live["two_leads"] or live  # holter analyze uses both leads
    assert saved["beats"] == live["beats"]
    assert saved["episodes"] == pytest.approx(live["episodes"], rel=1e-3)
    assert saved["episodes"]["duration_se"] > 0.8


def test_a_batch_survives_a_bad_file_and_keeps_namesakes_apart(tmp_path, capsys, text_file):
    (tmp_path / "ecg.csv").write_bytes((tmp_path / "ecg.txt").read_bytes())
    inputs = [text_file, tmp_path / "absent.csv", tmp_path / "ecg.csv"]
    lines(capsys, "analyze", *inputs, "--fs", 250, "--out", tmp_path / "out", status=2)
    assert rows(tmp_path / "out/ecg.beats.csv") == rows(tmp_path / "out/ecg-2.beats.csv") != []


def test_an_input_is_never_overwritten(tmp_path, capsys, text_file):
    other = tmp_path / "ecg.beats.csv"
    other.write_bytes(before := (tmp_path / "ecg.txt").read_bytes())
    assert main(["analyze", text_file, str(other), "--fs", "250", "--out", str(tmp_path)]) == 2
    assert "is an input" in capsys.readouterr().err
    assert other.read_bytes() == before
    assert not list(tmp_path.glob("*.tmp"))


def test_standard_input(text_file, paroxysm):
    with open(text_file) as stream:
        command = [sys.executable, "-m", "holter", "analyze", "-", "--fs", "250", "--json"]
        done = subprocess.run(command, stdin=stream, capture_output=True, check=True)
    assert json.loads(done.stdout.splitlines()[-1])["beats"] == len(paroxysm[1])


def test_rr_intervals_are_analysed_and_replayed(tmp_path, capsys, paroxysm):
    rr = np.round(np.diff(paroxysm[1]) * 1000)
    np.savetxt(tmp_path / "strap.txt", rr, "%d")
    summary = lines(capsys, "analyze", tmp_path / "strap.txt", "--rr")[-1]
    assert (summary["beats"], summary["episodes"]) == (len(rr), 1)
    flags = ["--rr", "--speed", "inf", "--start", "10", "--duration", "10"]
    *beats, _ = lines(capsys, "replay", tmp_path / "strap.txt", *flags)
    times = np.cumsum(rr) / 1000
    assert [beat["time"] for beat in beats] == pytest.approx(times[(times > 10) & (times < 20)][1:])


@pytest.mark.parametrize(("name", "af"), [("olimex-afib.bin", True), ("olimex-nsr.bin", False)])
def test_real_serial_captures(data, capsys, name, af):
    capture = data / "captures" / name
    summary = lines(capsys, "analyze", capture, "--protocol", "olimex", "--fs", 125)[-1]
    assert summary["verdict"] == ("af" if af else "no_af")
    assert main(["analyze", str(capture), "--protocol", "cyton"]) == 2
    assert "use --protocol olimex" in capsys.readouterr().err


def test_a_log_without_an_ecg_is_called_that(data, capsys):
    log = data / "captures/ad8232-no-ecg.csv"
    assert main(["analyze", str(log)]) == 2
    assert "no ECG" in capsys.readouterr().err
    assert lines(capsys, "analyze", log, "--fs", 50)[-1]["verdict"] == "no_ecg"
