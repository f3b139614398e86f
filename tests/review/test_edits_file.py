"""The edits file: it is never lost, is for one recording, and reaches every output."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from sleepecg import get_toy_ecg

import holter
from holter.cli import main
from holter.review.edits import Mark, Note, notes_in
from holter.review.edits_file import EditsFile
from holter.review.fingerprint import Fingerprint

ECG, FS = get_toy_ecg()
RECORDING = Fingerprint("r", 100.0, ("abc",))


@pytest.fixture(scope="module")
def toy():
    return holter.analyze(ECG, FS)


@pytest.fixture
def record(tmp_path):
    leads = np.column_stack([ECG, np.gradient(ECG) * 4])
    wfdb.wrsamp("r", FS, ["mV"] * 2, ["II", "V1"], leads, fmt=["16"] * 2, write_dir=str(tmp_path))
    return tmp_path / "r"


def test_a_file_of_version_1_opens_whole(toy):
    result = holter.analyze(ECG, FS, edits=Path(__file__).with_name("version-1.edits.jsonl"))
    assert [(each.start, each.end) for each in result.episodes] == [(100, 140)]
    assert (200, 210) in [(gap.start, gap.end) for gap in result.gaps]
    assert result.labels[np.abs(result.beats.time - 1.533).argmin()] == "S"
    assert np.abs(result.beats.time - 0.953).min() > 0.3
    assert np.abs(result.beats.time - 20.25).min() < 0.15
    assert [span.kind for span in result.rhythms if span.start == 250] == ["paced"]
    assert notes_in(result._edits).conclusion == "Frequent V beats.\nNo pause."


def test_undo_and_redo_are_kept_and_nothing_is_overwritten(tmp_path):
    path = tmp_path / "e.jsonl"
    file = EditsFile(path, RECORDING)
    assert not path.exists()
    contents = []
    for step in (Mark(1, 2, "af"), Mark(3, 4, "vt"), "undo", "undo", "redo"):
        getattr(file, step)() if isinstance(step, str) else file.add(step)
        contents.append(path.read_bytes())
    assert all(contents[-1].startswith(earlier) for earlier in contents)
    reopened = EditsFile(path, RECORDING)
    assert (reopened.edits, reopened.undone) == ([Mark(1, 2, "af")], [Mark(3, 4, "vt")])


def test_a_kill_at_any_byte_of_a_line_loses_only_that_line(tmp_path):
    path = tmp_path / "e.jsonl"
    file = EditsFile(path, RECORDING)
    file.add(Mark(1, 2, "af"))
    before = path.read_bytes()
    file.add(Note("diary", "Schwindel, 目まい"))
    whole = path.read_bytes()
    for length in range(len(before) - 1, len(whole)):
        path.write_bytes(whole[:length])
        EditsFile(path, RECORDING).add(Mark(5, 6, "vt"))
        edits = EditsFile(path, RECORDING).edits
        assert [edits[0], edits[-1]] == [Mark(1, 2, "af"), Mark(5, 6, "vt")]
        assert len(edits) == (3 if length == len(whole) - 1 else 2)


def test_two_programs_see_each_others_edits_and_a_removed_file_is_written_again(tmp_path):
    path = tmp_path / "e.jsonl"
    one, other = EditsFile(path, RECORDING), EditsFile(path, RECORDING)
    one.add(Mark(1, 2, "af"))
    assert other.read_changes() and not other.read_changes()
    other.add(Mark(3, 4, "vt"))
    assert one.read_changes() and len(one.edits) == 2
    path.unlink()
    one.read_changes()
    one.add(Mark(5, 6, "svt"))
    assert len(EditsFile(path, RECORDING).edits) == 3


def test_saving_over_other_edits_keeps_them_in_the_file(toy, tmp_path):
    path = toy.mark(10, 50, "flutter").save_edits(tmp_path / "e.jsonl")
    toy.mark(60, 70, "block").save_edits(path)
    kinds = {span.kind for span in holter.analyze(ECG, FS, edits=path).rhythms}
    assert "block" in kinds and "flutter" not in kinds and "flutter" in path.read_text()


def test_edits_apply_under_another_name_lead_gain_or_detector(record, tmp_path):
    result = holter.analyze(holter.read(record, lead="II"))
    path = result.relabel(result.labels == "V", "S").save_edits(tmp_path / "e.jsonl")
    relabelled = result.beats.time[result.labels == "V"]
    for other in (
        holter.analyze(record, edits=path, detector="irregularity"),
        holter.analyze(holter.read(record, lead="V1"), edits=path),
        holter.analyze(1000 * holter.read(record).signal(), FS, edits=path),
    ):
        early = other.beats.time[other.labels == "S"]
        assert (np.abs(early[:, None] - relabelled).min(axis=0) <= 0.15).mean() > 0.97


def test_a_file_for_another_recording_or_rate_is_refused_and_left_alone(toy, tmp_path):
    path = toy.delete(3).save_edits(tmp_path / "e.jsonl")
    before = path.read_bytes()
    other = np.concatenate([ECG[: len(ECG) // 2]] * 2)
    with pytest.raises(holter.InputError, match="another recording"):
        holter.analyze(other, FS, edits=path)
    with pytest.raises(holter.InputError, match="another recording"):
        holter.analyze(other, FS).delete(1).save_edits(path)
    with pytest.raises(holter.InputError, match="with the same fs"):
        holter.analyze(ECG, 300, edits=path)
    assert path.read_bytes() == before


def test_no_other_file_is_written_to(record, tmp_path):
    (letter := tmp_path / "letter.txt").write_text("Dear colleague\n")
    result = holter.analyze(record).delete(3)
    for path, words in ((letter, "not a holter edits"), (f"{record}.dat", "is an input")):
        before = Path(path).read_bytes()
        with pytest.raises(holter.InputError, match=words):
            result.save_edits(path)
        assert Path(path).read_bytes() == before


def test_a_later_version_and_a_damaged_line_are_named(tmp_path):
    path = tmp_path / "e.jsonl"
    EditsFile(path, RECORDING).add(Mark(1, 2, "af"))
    text = path.read_text()
    path.write_text(text.replace('"version":1', '"version":2'))
    with pytest.raises(holter.InputError, match="later holter"):
        EditsFile(path, RECORDING)
    path.write_text(text.replace('"af"', '"afib"'))
    with pytest.raises(holter.InputError, match="line 2, is damaged: the kind is 'afib'"):
        EditsFile(path, RECORDING)
    path.write_bytes(text.replace("\n", "\r\n\r\n").encode("utf-8-sig"))
    assert EditsFile(path, RECORDING).edits == [Mark(1, 2, "af")]


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["V", "af", "sex"]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)
names = ("times", "time", "label", "start", "end", "kind", "field", "text")
verbs = st.sampled_from(["relabel", "delete", "insert", "mark", "reject", "note", "undo", "x", []])
lines = st.fixed_dictionaries({"edit": verbs} | dict.fromkeys(names, values)).map(json.dumps)


@given(st.lists(lines.map(str.encode) | st.binary(max_size=20), max_size=3))
def test_any_lines_are_applied_or_refused_with_their_number(toy, tmp_path_factory, body):
    path = toy.save_edits(tmp_path_factory.mktemp("edits") / "e.jsonl")
    path.write_bytes(path.read_bytes() + b"\n".join(body))
    try:
        edits = toy._proposal.read_edits(path)
    except holter.InputError as error:
        assert ", line " in str(error)
    else:
        assert toy._with_edits(edits).summary.duration == 300


def test_analyze_and_report_take_edits_and_say_so(record, tmp_path, capsys):
    result = holter.analyze(record)
    edited = result.relabel(result.labels == "V", "N").relabel(7, "V").mark(100, 140, "af")
    edits = str(edited.save_edits(f"{record}.edits.jsonl"))
    out = tmp_path / "out"
    assert main(["analyze", str(record), "--edits", edits, "--json", "--out", str(out)]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [e["sample"] for e in events if e.get("kind") == "V"] == [result.beats.sample[7]]
    assert [(e["start"], e["time"]) for e in events if e["type"] == "af_end"] == [(100, 140)]
    assert sum(e["type"] == "beat" for e in events) == events[-1]["beats"] == len(result.beats)
    assert events[-1]["reviewed"] and json.loads((out / "r.summary.json").read_text())["reviewed"]
    annotations = wfdb.rdann(str(out / "r"), "holter")
    assert annotations.symbol.count("V") == 1 and "(AFIB" in annotations.aux_note
    assert any(note.startswith("reviewed") for note in annotations.aux_note)

    assert main(["report", str(record), "--edits", edits, "-o", str(out / "r.html")]) == 0
    assert "Reviewed" in capsys.readouterr().out
    assert "Reviewed result" in (out / "r.html").read_text(encoding="utf-8")

    assert main(["analyze", str(record)]) == 0
    printed = capsys.readouterr()
    assert "edits are not applied" in printed.err and "Reviewed" not in printed.out


def test_bad_uses_of_the_flag_get_one_line(record, tmp_path, capsys):
    edits = str(holter.analyze(record).delete(1).save_edits(tmp_path / "e.jsonl"))
    shutil.copy(f"{record}.hea", tmp_path / "s.hea")
    for argv, words in (
        (["analyze", record, "--edits", tmp_path / "none"], "there is no edits file"),
        (["analyze", record, tmp_path / "s", "--edits", edits], "for one recording"),
        (["report", record, "--edits", edits, "-o", edits], "is an input"),
    ):
        assert main(list(map(str, argv))) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line
