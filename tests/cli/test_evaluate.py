"""The command's plumbing, on synthetic records whose truth is known by construction."""

import json

import numpy as np
import pytest
import wfdb

from firmware_sim import Heart, Segment
from holter.cli import main

FS = 250


def write_record(folder, name, segments, annotate=True):
    heart = Heart(segments, FS)
    signal = np.concatenate(list(heart.blocks()))[:, None]
    wfdb.wrsamp(name, FS, ["mV"], ["II"], signal, fmt=["16"], write_dir=str(folder))
    marks = [(beat.time, "N", "") for beat in heart.beats()]
    count = len(marks)
    for start, end in heart.af_spans:
        marks += [(start, "+", "(AFIB"), (end, "+", "(N")]
    times, symbols, notes = map(list, zip(*sorted(marks), strict=True))
    if annotate:
        samples = np.round(np.array(times) * FS).astype(int)
        wfdb.wrann(name, "atr", samples, symbols, aux_note=notes, write_dir=str(folder))
    return count


@pytest.fixture
def beats(tmp_path):
    return {
        "af": write_record(tmp_path, "af", [Segment(30), Segment(90, 100, af=True), Segment(30)]),
        "sinus": write_record(tmp_path, "sinus", [Segment(30)]),
    }


def evaluate(capsys, *arguments, status=0):
    assert main(["evaluate", *map(str, arguments), "--json"]) == status
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_records_and_total(tmp_path, beats, capsys):
    af, sinus, total = evaluate(capsys, tmp_path)
    for line in (af, sinus):
        assert (line["type"], line["source"]) == ("record", "signal")
        assert line["beats"]["tp"] + line["beats"]["fn"] == beats[line["record"]]
        assert line["beats"]["f1"] > 0.95
    assert sinus["af"]["se"] is None and sinus["onset"] is None
    assert (total["type"], total["records"], total["episodes"]["true"]) == ("total", 2, 1)
    assert total["af"]["tn"] == af["af"]["tn"] + sinus["af"]["tn"]


def test_beat_times_are_used_on_request_or_without_a_signal(tmp_path, beats, capsys):
    requested = evaluate(capsys, tmp_path / "af", "--rr")
    (tmp_path / "af.dat").unlink()
    assert evaluate(capsys, tmp_path / "af") == requested
    assert (requested[0]["source"], requested[0]["beats"]) == ("rr", None)
    assert requested[0]["af"]["se"] > 0.5 and requested[0]["af"]["sp"] > 0.7


def test_a_bad_record_does_not_stop_the_rest(tmp_path, beats, capsys):
    (tmp_path / "af.hea").write_text("")
    error, record, total = evaluate(capsys, tmp_path, status=2)
    assert (error["type"], error["record"], record["record"]) == ("error", "af", "sinus")
    assert (total["records"], total["failed"]) == (1, 1)


def test_table(tmp_path, beats, capsys):
    total = evaluate(capsys, tmp_path)[-1]
    assert main(["evaluate", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert [line.split()[0] for line in out.splitlines()[:3]] == ["record", "af", "sinus"]
    assert f"Beats           Se {100 * total['beats']['se']:.2f} %" in out
    assert "[2/2] sinus" in err


def test_short_strips(tmp_path, capsys):
    for name in "ab":
        write_record(tmp_path, name, [Segment(20)], annotate=False)
    (tmp_path / "REFERENCE.csv").write_text("a,N\nb,A\n")
    strips = evaluate(capsys, tmp_path)[-1]["strips"]
    assert strips == {"count": 2, "called_af": 0, "se": 0, "ppv": None, "sp": 1, "f1": 0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "no such folder"),
        (["empty"], "no annotated records"),
        ([".", "--window", "999"], "window"),
        ([".", "--rr", "--detector", "kurtosis"], "kurtosis"),
        (["af", "--lead", "V9"], "V9"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, beats, capsys, monkeypatch, arguments, message):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", *arguments]) == 2
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert message in line and not out
