"""Labels reach every output."""

import csv
import json

import numpy as np
import pytest
import wfdb

from firmware_sim import Heart, Segment
from holter.cli import main
from tests.engine.helpers import synthetic

SEGMENTS = Segment(5), Segment(50, ventricular_ectopy=0.15, atrial_ectopy=0.15), Segment(5)
BEATS = list(Heart(SEGMENTS).beats())
LABELS = [{"sinus": "N", "atrial": "S", "ventricular": "V"}[beat.origin] for beat in BEATS]


@pytest.fixture
def ecg(tmp_path):
    np.savetxt(tmp_path / "ecg.txt", synthetic(*SEGMENTS)[0])
    return [str(tmp_path / "ecg.txt"), "--fs", "250"]


def test_saved_files_and_json(ecg, tmp_path, capsys):
    assert main(["analyze", *ecg, "--json", "--out", str(tmp_path)]) == 0
    *events, summary = map(json.loads, capsys.readouterr().out.splitlines())
    assert [e["kind"] for e in events if e["type"] == "ectopic"] == [x for x in LABELS if x != "N"]
    assert summary["ventricular"]["beats"] == LABELS.count("V")
    with (tmp_path / "ecg.beats.csv").open() as file:
        assert [row["label"] for row in csv.DictReader(file)] == LABELS
    assert wfdb.rdann(str(tmp_path / "ecg"), "holter").symbol == ["+", *LABELS]
    saved = json.loads((tmp_path / "ecg.summary.json").read_text())
    assert saved["supraventricular"] == summary["supraventricular"]


def test_text_lists_them_with_the_beats_and_always_counts_them(ecg, capsys):
    for command, listed in ((["analyze"], 0), (["replay", "--speed", "inf"], LABELS.count("V"))):
        assert main([*command, *ecg]) == 0
        text = capsys.readouterr().out
        assert text.count("^ ventricular beat") == listed
        assert f"V beats      {LABELS.count('V')} (" in text
        assert f"S beats      {LABELS.count('S')} (" in text


def test_with_beat_times_only_the_origin_is_left_open(tmp_path, capsys):
    np.savetxt(tmp_path / "rr.txt", np.diff([beat.time for beat in BEATS]))
    assert main(["analyze", str(tmp_path / "rr.txt"), "--rr"]) == 0
    text = capsys.readouterr().out
    assert "early beats" in text and "V beats" not in text and "S beats" not in text
    assert main(["analyze", str(tmp_path / "rr.txt"), "--rr", "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert {(e["kind"], e["certain"]) for e in events if e["type"] == "ectopic"} == {("S", False)}
