"""Findings lead every output."""

import csv
import json
import re
import shutil

import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Segment
from holter.cli import main
from tests.engine.helpers import kinds, synthetic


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
    assert re.search(r"Summary: (possible )?ventricular fibrillation or flutter \(once, ", text)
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
    assert re.search('<strong class="grave">(Possible v|V)entricular fibrillation', page)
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
    for flags, expected in (([], "no AF found"), (["--brady-rate", "60"], "bradycardia (once, ")):
        assert main(arguments + flags) == 0
        assert f"Summary: {expected}" in capsys.readouterr().out


def test_the_demo_plays_the_rhythm_asked_for(capsys):
    assert main(["demo", "--rhythm", "asystole", "--speed", "inf", "--json"]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    starts = [(e["kind"], round(e["time"])) for e in events if e["type"] == "rhythm_start"]
    assert starts[0] == ("asystole", pytest.approx(40, abs=1))


def test_every_summary_says_what_is_not_assessed(tmp_path, capsys):
    notice = "flutter, pacing and heart block are not assessed"
    path, *flags = saved(tmp_path, synthetic(Segment(20))[0])
    other = shutil.copy(path, str(tmp_path / "other.txt"))
    assert main(["analyze", path, other, *flags, "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count(notice) == 3  # two summaries and the table
    assert main(["analyze", path, *flags, "--json"]) == 0
    for text in (
        capsys.readouterr().out.splitlines()[-1],
        (tmp_path / "ecg.summary.json").read_text(),
    ):
        assert json.loads(text)["not_assessed"] == ["flutter", "pacing", "heart_block"]
    with (tmp_path / "batch.csv").open() as file:
        assert next(csv.DictReader(file))["not_assessed"] == "flutter pacing heart_block"
    result = holter.analyze(path, fs=250)
    assert notice in str(result)
    assert notice in result.report(tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_log_and_the_report_tell_an_arrest_once(tmp_path, capsys):
    signal, _ = synthetic(Segment(30), Segment(8, rhythm="asystole"), Segment(30))
    assert kinds(holter.analyze(signal, 250)) == {"asystole", "pause"}
    arguments = saved(tmp_path, signal)
    assert main(["analyze", *arguments]) == 0
    text = capsys.readouterr().out.replace(str(tmp_path), "")
    assert "Summary: asystole (once, " in text and "pause" not in text
    assert main(["report", *arguments, "-o", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert 'id="asystole"' in page and 'id="pause"' not in page and '"#pause"' not in page


def test_af_before_an_unplug_is_named_and_has_a_strip(tmp_path, capsys):
    signal, _ = synthetic(Segment(120), Segment(24, 100, af=True))
    arguments = saved(tmp_path, np.append(signal, np.full(10 * 250, np.nan)))
    assert main(["report", *arguments, "-o", str(tmp_path / "r.html")]) == 0
    assert "Summary: possible AF, but no full episode (once, 2" in capsys.readouterr().out
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert 'href="#unconfirmed"' in page and 'id="unconfirmed"' in page
