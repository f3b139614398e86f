"""Errors and notes give advice that fits the reader: arguments in Python, flags in a command."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import holter
from holter import formats
from holter.cli import main
from holter.formats import InputError, Recording, open_recording
from holter.formats.messages import options_as_flags

WAVE = np.round(1000 * np.sin(np.arange(500) / 7))


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Work in a folder that has a small file of several formats."""
    monkeypatch.chdir(tmp_path)
    WAVE.astype("<i2").tofile("rec.dat")
    Path("rec.hea").write_text("rec 1 250 500\nrec.dat 16 200 16 0 0 0 0 II\n")
    np.save("ecg.npy", WAVE)
    np.savetxt("ecg.csv", WAVE, header="ecg", comments="")
    Path("rr.csv").write_text("RR\n812\n790\n805\n")
    Path("rr.hrm").write_text("[Params]\nInterval=238\n\n[HRData]\n812\n790\n")
    Path("strip.png").write_bytes(b"\x89PNG\r\n\x1a\n")


def notes_or_error(path, start=0, duration=None, **options):
    try:
        recording = open_recording(path, **options)
        list(recording.blocks(start, duration))
    except InputError as error:
        return str(error)
    return "\n".join(recording.notes)


@pytest.mark.parametrize(
    ("path", "options", "in_python", "in_command"),
    [
        ("rec", {"fs": 200.0}, "using fs=200 in", "using --fs 200 in"),
        ("rec", {"lead": "V9"}, "give lead= one of", "give --lead one of"),
        ("rec", {"start": 3}, "earlier start=", "earlier --start"),
        ("rec", {"seconds": 9}, "paper_speed= and", "--paper-speed and"),
        ("ecg.npy", {}, "with fs=", "with --fs"),
        ("ecg.npy", {"rr": True}, "leave out rr=True", "leave out --rr"),
        ("ecg.csv", {"fs": 250}, "rate from fs=", "rate from --fs"),
        ("rr.csv", {}, "read it with rr=True", "analyze it with --rr"),
        ("rr.csv", {"rr": True, "start": 9}, "check start=", "check --start"),
        ("rr.hrm", {"lead": 0}, "lead= and fs= do not", "--lead and --fs do not"),
        ("strip.png", {"lead": 0}, "crop=, not lead=", "--crop, not --lead"),
    ],
)
def test_options_are_spelled_for_the_reader(path, options, in_python, in_command):
    assert in_python in notes_or_error(path, **options)
    with options_as_flags():
        assert in_command in notes_or_error(path, **options)


def test_no_reader_has_a_flag_written_into_a_message():
    flags = set()
    for file in Path(formats.__file__).parent.rglob("*.py"):
        if file.name == "messages.py":
            continue
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                flags.update(re.findall(r"--[a-z][a-z-]+", node.value))
    assert flags == {"--out"}  # It is part of the `holter fetch` command, which is never Python.


@pytest.mark.parametrize("path", ["rec", "ecg.npy", "ecg.csv"])
def test_an_impossible_rate_is_refused_as_too_high(path, capsys):
    assert main(["analyze", path, "--fs", "1e12"]) == 2
    error = capsys.readouterr().err
    assert "1e+12 Hz is too high for an ECG; give --fs" in error
    assert "--start" not in error
    with pytest.raises(InputError, match="too high for an ECG; give fs="):
        holter.read(path, fs=1e12)


def test_the_rate_of_a_sound_card_can_be_given():
    assert open_recording("ecg.npy", fs=192_000).fs == 192_000


def test_a_start_that_was_not_given_is_never_advised(capsys):
    # 500 samples at 1 MHz are less than one sample after decimation.
    assert main(["analyze", "rec", "--fs", "1e6"]) == 2
    error = capsys.readouterr().err
    assert "too short" in error and "sampling rate" in error
    assert "--start" not in error
    assert notes_or_error("rr.csv", rr=True, duration=0.1).endswith("; check duration=")
    with pytest.raises(InputError, match=r"no RR interval; check the input$"):
        Recording.of_intervals("empty", lambda: iter([])).signal()


@pytest.mark.parametrize(
    ("path", "command"),
    [
        ("mitdb/202", "holter fetch mitdb 202"),
        ("./apnea-ecg/a01.hea", "holter fetch apnea-ecg a01"),
        ("my data/afdb/04015", "holter fetch afdb 04015 --out 'my data/afdb'"),
    ],
)
def test_a_missing_record_comes_with_the_command_that_fetches_it(path, command, capsys):
    assert main(["analyze", path]) == 2
    assert capsys.readouterr().err.strip().endswith(f"download it with: {command}")
    with pytest.raises(InputError, match=re.escape(command)):
        holter.read(path)


@pytest.mark.parametrize("path", ["202", "data/night.edf", "home/ada/night", "../202"])
def test_other_missing_paths_do_not_mention_fetch(path):
    assert notes_or_error(path).endswith("no such record or file; check the path")
