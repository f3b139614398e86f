"""Findings lead every output."""

import csv
import json

import numpy as np
import pytest
import wfdb

from firmware_sim import Segment
from holter.cli import main
from tests.engine.helpers import synthetic


def saved(tmp_path, signal):
    np.savetxt(tmp_path / "ecg.txt", signal, "%.4f")
    return [str(tmp_path / "ecg.txt"), "--fs", "250"]


@pytest.fixture
def arrest(tmp_path):
    """AF from 20 s, fibrillation from 80 s, and asystole from 100 s to the end."""
    course = Segment(20), Segment(60, 90, af=True), Segment(20, rhythm="vf")
    return saved(tmp_path, synthetic(*course, Segment(20, rhythm="asystole"))[0])


def test_text_json_and_files_agree_gravest_first(arrest, tmp_path, capsys):
    assert main(["analyze", *arrest, "--out", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "Summary: ventricular fibrillation or flutter; " in text
    assert "asystole cut off by the end of the recording" in text

    summary = json.loads((tmp_path / "ecg.summary.json").read_text())
    assert summary["verdict"] == "af"
    assert [finding["kind"] for finding in summary["findings"]] == ["vf", "asystole", "af"]
    with (tmp_path / "ecg.findings.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["kind"], row["cut_off"]) for row in rows] == [
        ("vf", ""),
        ("asystole", "end_of_recording"),
        ("af", ""),
    ]
    assert [float(row["start"]) for row in rows] == pytest.approx([80, 100, 20], abs=3)
    notes = [note for note in wfdb.rdann(str(tmp_path / "ecg"), "holter").aux_note if note]
    assert [note for note in notes if note != "(N"] == ["(AFIB", "(VF", "(ASYS"]


def test_the_report_opens_with_the_findings_and_says_what_it_is_for(arrest, tmp_path):
    assert main(["report", *arrest, "-o", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert '<strong class="grave">Ventricular fibrillation' in page
    assert page.index('id="vf"') < page.index('id="asystole"') < page.index('id="af1"')
    assert "watch over a person" in page


def test_af_that_outlasts_the_recording_has_not_ended(tmp_path, capsys):
    assert main(["analyze", *saved(tmp_path, synthetic(Segment(60, 90, af=True))[0])]) == 0
    text = capsys.readouterr().out
    assert "AF episode cut off by the end of the recording" in text and "ended" not in text


def test_no_af_does_not_stand_alone_when_much_was_unreadable(tmp_path, capsys):
    signal = np.append(synthetic(Segment(60))[0], np.full(60 * 250, np.nan))
    assert main(["analyze", *saved(tmp_path, signal)]) == 0
    assert (
        "Summary: no AF found; 50% unreadable (only 60 s of 120 s judged)\n"
        in capsys.readouterr().out
    )


def test_the_rates_are_flags(tmp_path, capsys):
    arguments = ["analyze", *saved(tmp_path, synthetic(Segment(60, 50))[0])]
    for flags, expected in (([], "no AF found"), (["--brady-rate", "60"], "bradycardia; no AF")):
        assert main(arguments + flags) == 0
        assert f"Summary: {expected}" in capsys.readouterr().out


def test_the_demo_plays_the_rhythm_asked_for(capsys):
    assert main(["demo", "--rhythm", "asystole", "--speed", "inf", "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    starts = [(e["kind"], round(e["time"])) for e in events if e["type"] == "rhythm_start"]
    assert starts[0] == ("asystole", pytest.approx(40, abs=1))
