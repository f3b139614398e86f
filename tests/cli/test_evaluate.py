"""The command's plumbing, on synthetic records whose truth is known by construction."""

import json

import numpy as np
import pytest
import wfdb
from sleepecg import get_toy_ecg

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


def counted(line, name):
    return line[name]["count"], line[name]["total"]


def write_signal(folder, name, signal, fs=FS, comments=None):
    columns = np.asarray(signal, float)[:, None]
    wfdb.wrsamp(
        name, fs, ["mV"], ["signal"], columns, fmt=["16"], comments=comments, write_dir=str(folder)
    )


def ecg(*segments):
    return np.concatenate(list(Heart(segments, FS).blocks()))


def annotate(folder, name, *marks, fs=FS):
    """Each mark is a time in seconds and a symbol."""
    times, symbols = zip(*marks, strict=True)
    samples = np.round(np.array(times) * fs).astype(int)
    wfdb.wrann(name, "atr", samples, list(symbols), write_dir=str(folder))


def test_several_folders_give_one_total_and_no_record_twice(tmp_path, beats, capsys):
    (tmp_path / "more").mkdir()
    more = write_record(tmp_path / "more", "sinus", [Segment(20)])
    named = tmp_path / "sinus", tmp_path / "more", tmp_path / "more/../sinus.hea"
    total = evaluate(capsys, *named)[-1]
    assert total["records"] == 2
    assert total["beats"]["tp"] + total["beats"]["fn"] == beats["sinus"] + more


def test_false_findings_count_only_where_every_beat_is_normal(tmp_path, capsys):
    steady, run = [0.9] * 60, [0.9] * 25 + [0.35] * 10 + [0.9] * 25
    for name, intervals, symbol in (("calm", steady, "N"), ("run", run, "N"), ("true", run, "A")):
        (tmp_path / f"{name}.hea").write_text(f"{name} 0 {FS} {60 * FS}\n")
        times = np.cumsum([1, *intervals])
        annotate(tmp_path, name, *zip(times, ["N"] * 26 + [symbol] * 10 + ["N"] * 25, strict=True))
    calm, run, true, total = evaluate(capsys, tmp_path)
    assert counted(calm, "false_early") == (0, 60) and 3 <= run["false_early"]["count"] <= 10
    assert true["false_svt"] is None and true["false_early"] is None
    assert counted(total, "false_svt") == (1, 2) and total["false_early"]["total"] == 120


def test_an_alarm_is_false_only_on_a_normal_strip(tmp_path, capsys):
    paused = ecg(Segment(20), Segment(3.2, rhythm="asystole"), Segment(10))
    for name, signal in (("a", ecg(Segment(30))), ("b", paused), ("c", paused)):
        write_signal(tmp_path, name, signal)
    (tmp_path / "REFERENCE.csv").write_text("a,N\nb,N\nc,O\n")
    assert counted(evaluate(capsys, tmp_path)[-1], "false_alarms") == (1, 2)


def test_a_header_tells_that_a_signal_is_no_ecg(tmp_path, capsys):
    write_signal(tmp_path, "flat", np.zeros(30 * FS), comments=["RESP"])
    write_signal(tmp_path, "heart", ecg(Segment(30)), comments=["PLETH"])
    write_signal(tmp_path, "unlabelled", np.zeros(30 * FS))
    flat, heart, total = evaluate(capsys, tmp_path)
    assert [counted(line, "refused") for line in (flat, heart, total)] == [(1, 1), (0, 1), (1, 2)]
    assert main(["evaluate", str(tmp_path)]) == 0
    assert "Refused         1 of 2 " in capsys.readouterr().out


def test_cold_start_scores_each_whole_minute(tmp_path, capsys):
    # The VF fills 5 s of the first minute and 35 s of the second. The label in the third is false.
    write_signal(tmp_path, "r", ecg(Segment(55), Segment(40, rhythm="vf"), Segment(115)))
    annotate(tmp_path, "r", (1, "N"), (55, "["), (95, "]"), (130, "["), (150, "]"), (185, "["))
    total = evaluate(capsys, tmp_path, "--cold-start")[-1]
    assert (counted(total, "cold_arrests"), counted(total, "rate_blamed")) == ((1, 2), (0, 3))
    assert total["beats"] is None


def test_cold_start_sees_the_blame_for_a_rate_that_is_wrong(tmp_path, capsys):
    signal, fs = get_toy_ecg()
    write_signal(tmp_path, "r", signal[: 15 * fs], fs=fs // 4)
    annotate(tmp_path, "r", (1, "N"), fs=fs // 4)
    assert counted(evaluate(capsys, tmp_path, "--cold-start")[-1], "rate_blamed") == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "no such folder"),
        (["empty"], "no annotated records"),
        ([".", "--window", "999"], "window"),
        ([".", "--rr", "--detector", "kurtosis"], "kurtosis"),
        (["af", "--lead", "V9"], "V9"),
        (["af", "nowhere"], "no such folder"),
        ([".", "--cold-start", "--rr"], "leave out --rr"),
        ([".", "--cold-start", "--annotations", "."], "leave out --annotations"),
        (["sinus", "--cold-start"], "shorter than 60 s; leave out --cold-start"),
        (["af", "--cold-start", "--model", "absent.json"], "absent.json"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, beats, capsys, monkeypatch, arguments, message):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", *arguments]) == 2
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert message in line and not out
