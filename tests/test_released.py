"""What was released goes on working: its names and flags, and every file that it wrote."""

import csv
import json

import numpy as np
import pytest
import wfdb

import holter
from holter.cli import main


@pytest.fixture
def releases(data):
    found = sorted((data.parent / "released").glob("*/"))
    if not found:
        pytest.skip("needs the released samples, in a folder 'released' beside HOLTER_DATA")
    return found


def lines(capsys, *argv):
    assert main([*map(str, argv), "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_names_and_flags(releases, capsys):
    for release in releases:
        interface = json.loads((release / "interface.json").read_text())
        assert all(name in holter.__all__ and getattr(holter, name) for name in interface["names"])
        for command, flags in interface["flags"].items():
            assert main([*command.split(), "--help"]) == 0
            assert set(flags) <= set(capsys.readouterr().out.replace(",", " ").split()), command


def test_recordings_open_whole_and_their_logs_keep_their_fields(releases, capsys, tmp_path):
    for header in (file for release in releases for file in release.glob("recording/*.hea")):
        stored = wfdb.rdrecord(str(header.with_suffix("")))
        recording = holter.read(header.parent)
        assert np.array_equal(recording.signal(), stored.p_signal[:, 0], equal_nan=True)
        assert recording.start_time == stored.base_datetime
        # With a low threshold, any fit confirms the AF in these short recordings.
        events = lines(capsys, "analyze", header.parent, "--threshold", 0.2)
        now = {event["type"]: event for event in events}
        _, *then = map(json.loads, header.with_suffix(".jsonl").read_text().splitlines())
        assert all(event.keys() <= now[event["type"]].keys() for event in then)
        assert now["summary"]["beats"] == pytest.approx(then[-1]["beats"], abs=2)
        assert holter.analyze(recording).report(tmp_path / "r.html").stat().st_size


def test_saved_results_are_scored_and_their_columns_are_still_written(
    releases, data, capsys, tmp_path
):
    record = data / "test/mitdb/202"
    lines(capsys, "analyze", record, "--out", tmp_path)
    for out in (release / "out" for release in releases):
        assert lines(capsys, "evaluate", record, "--annotations", out)[-1]["beats"]["f1"] > 0.99
        for file in out.glob("*.csv"):
            then, now = (
                next(csv.reader(f.read_text().splitlines())) for f in (file, tmp_path / file.name)
            )
            assert now[: len(then)] == then
        then, now = (json.loads((f / "202.summary.json").read_text()) for f in (out, tmp_path))
        assert then.keys() <= now.keys()


def test_models_load(releases, data, capsys, tmp_path):
    record = data / "test/mitdb/202"
    for release in releases:
        assert len(holter.analyze(record, model=release / "kurtosis.json").beats) > 2100
        assert lines(capsys, "classify", record, "--model", release / "moments.json")
        day = next((data / "test/nsrdb").glob("*.hea"))
        assert lines(capsys, "classify", day, "--model", release / "wavelet.json")
