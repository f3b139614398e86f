"""Python and the commands take the same path, and so give the same results and files."""

import json
import logging
import math
from itertools import islice

import numpy as np
import pytest
import wfdb
from sleepecg import get_toy_ecg

import holter
from firmware_sim import Heart, Segment, VirtualBoard
from holter.cli import main

ECG, FS = get_toy_ecg()


def write_record(folder, signals, names):
    units, formats = ["mV"] * len(names), ["16"] * len(names)
    wfdb.wrsamp("r", FS, units, names, np.column_stack(signals), fmt=formats, write_dir=str(folder))
    return str(folder / "r")


def assert_saves_what_the_command_saves(result, path, tmp_path, *flags):
    assert main(["analyze", path, "--out", str(tmp_path / "command"), *flags]) == 0
    saved = result.save(tmp_path / "library")
    assert {file.name for file in saved} == {f.name for f in (tmp_path / "command").iterdir()}
    for file in saved:
        twin = tmp_path / "command" / file.name
        if file.suffix == ".json":
            ours, theirs = (json.loads(each.read_text()) | {"input": ""} for each in (file, twin))
            assert ours == theirs
        else:
            assert file.read_bytes() == twin.read_bytes(), file.name


def test_save_writes_what_out_writes(tmp_path):
    signal = ECG.copy()
    signal[100 * FS : 105 * FS] = np.nan
    path = write_record(tmp_path, [signal], ["II"])
    result = holter.analyze(path, tachy_rate=np.float32(100))
    assert result.gaps and result.rhythms
    assert_saves_what_the_command_saves(result, path, tmp_path, "--tachy-rate", "100")


def test_save_keeps_the_times_of_annotated_beats(data, tmp_path):
    path = str(data / "test/mitdb/202")
    result = holter.analyze(holter.read(path, rr=True))
    assert result.episodes
    assert_saves_what_the_command_saves(result, path, tmp_path, "--rr")


def test_evaluate_scores_the_lead_that_a_user_is_given(tmp_path, capsys):
    from sleepecg import detect_heartbeats

    path = write_record(tmp_path, [np.resize([0.0, 0.001], len(ECG)), ECG], ["II", "V1"])
    beats = detect_heartbeats(ECG, FS)
    wfdb.wrann("r", "atr", beats, ["N"] * len(beats), write_dir=str(tmp_path))
    assert holter.read(path).lead == "V1"
    assert main(["evaluate", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["beats"]["f1"] > 0.95


@pytest.fixture
def port():
    with VirtualBoard(Heart([Segment(60, rate=60)], 250).blocks(), 250, speed=20) as board:
        yield board.port


def test_watch_records_the_samples_and_the_events(port, tmp_path):
    with holter.connect(port) as board:
        events = list(holter.watch(board, duration=15, record=tmp_path, threshold=0.6))
    (log,) = tmp_path.glob("*.jsonl")
    opening, *lines, summary = map(json.loads, log.read_text().splitlines())
    beats = [event.sample for event in events if isinstance(event, holter.Beat)]
    assert [line["sample"] for line in lines if line["type"] == "beat"] == beats
    assert opening["options"] == {"threshold": 0.6} and summary["duration"] == 15
    assert holter.analyze(tmp_path).beats.sample.tolist() == beats and len(beats) > 12


def test_a_watch_that_is_left_early_still_completes_its_recording(port, tmp_path):
    with holter.connect(port) as board:
        events = holter.watch(board, record=tmp_path)
        list(islice(events, 5))
    summary = json.loads(next(tmp_path.glob("*.jsonl")).read_text().splitlines()[-1])
    assert summary["type"] == "summary"
    assert len(holter.read(tmp_path).signal()) == round(summary["duration"] * board.fs)


def test_only_a_board_is_recorded(tmp_path):
    with pytest.raises(TypeError, match=r"Result\.save"):
        holter.watch("any.edf", record=tmp_path)


def test_a_doubt_is_logged_as_a_warning_whatever_the_file_is_called(tmp_path, caplog):
    np.save(tmp_path / "warning: none.npy", ECG[: 100 * 130])
    with caplog.at_level(logging.INFO, "holter"):
        list(holter.watch(holter.read(tmp_path / "warning: none.npy", fs=100), math.inf))
    assert [record.levelname for record in caplog.records] == ["WARNING"]


def test_an_error_names_an_argument_in_python_and_a_flag_in_a_command(capsys):
    with pytest.raises(holter.InputError, match=r"leave out fs= or rr=True$"):
        holter.read("any.txt", fs=250, rr=True)
    assert main(["analyze", "any.txt", "--fs", "250", "--rr"]) == 2
    assert "leave out --fs or --rr" in capsys.readouterr().err


def test_a_result_does_not_change_with_the_callers_array():
    samples = ECG[: 20 * FS].copy()
    result = holter.analyze(samples, FS)
    samples[:] = 0
    assert np.ptp(result.plot().axes[0].lines[0].get_ydata()) > 0


def test_zeros_among_rr_intervals_are_gaps():
    rr = np.array([0.8] * 40 + [0.0] * 30 + [0.8] * 40)
    summary = holter.analyze_rr(rr).summary
    assert summary.findings == () and summary.mean_hr == pytest.approx(75)
    assert rr[40] == 0


@pytest.mark.parametrize(
    ("rr", "words"),
    [
        (np.arange(1, 60) * 0.8, "beat times"),
        ([0.8, 1.6, 2.4, 3.2, 4.0], "beat times"),
        ([0] * 9, "0"),
    ],
)
def test_what_is_no_list_of_intervals_is_refused(rr, words):
    with pytest.raises(ValueError, match=words):
        holter.analyze_rr(rr)


def test_a_steadily_slowing_heart_is_not_taken_for_beat_times():
    assert holter.analyze_rr(np.linspace(0.6, 1.2, 100)).summary.verdict == "no_af"
