"""Which leads of a file are used, and that each arrives with its own samples."""

import io
import json
import sys

import edfio
import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Segment
from holter.cli import main
from holter.evaluation import score_folder
from holter.formats import joining, open_recording, stretches
from holter.formats.text import samples as text_samples
from holter.pipeline import other_leads
from holter.pipeline.reading import read_recording
from tests.engine.helpers import synthetic

FS = 250
FIRST, BEATS = synthetic(Segment(90))
TIME = np.arange(len(FIRST)) / FS
NOISE = np.random.default_rng(0).normal(0, 0.3, len(FIRST))


def lead(delay, width, time=TIME, beats=BEATS):
    """Another view of the same beats: a biphasic QRS and a T wave."""
    since = time[:, None] - beats - delay
    qrs = since / width * np.exp(-((since / width) ** 2))
    return (2 * qrs + 0.2 * np.exp(-(((since - 0.25) / 0.05) ** 2))).sum(axis=1)


SECOND, THIRD = lead(0, 0.015), lead(0.025, 0.012)
PULSE = np.exp(-(((TIME[:, None] - BEATS - 0.3) / 0.12) ** 2)).sum(axis=1)
BREATH = np.sin(2 * np.pi * 0.25 * TIME)


def csv(folder, columns, named=True):
    header = f"fs={FS}" + ("\n" + "\t".join(columns) if named else "")
    path = folder / "rec.csv"
    np.savetxt(path, np.column_stack([*columns.values()]), "%.5f", "\t", header=header, comments="")
    return path


def edf(folder, columns):
    signals = [edfio.EdfSignal(x, FS, label=name) for name, x in columns.items()]
    edfio.Edf(signals).write(folder / "rec.edf")
    return folder / "rec.edf"


def npz(folder, columns):
    np.savez(folder / "rec.npz", fs=FS, **columns)
    return folder / "rec.npz"


def record(folder, columns):
    count, values = len(columns), np.column_stack([*columns.values()])
    layout = {"fmt": ["16"] * count, "adc_gain": [4000] * count, "baseline": [0] * count}
    wfdb.wrsamp("rec", FS, ["mV"] * count, [*columns], values, write_dir=str(folder), **layout)
    return folder / "rec"


@pytest.mark.parametrize("write", [csv, edf, npz, record])
def test_every_format_gives_its_ecg_leads_or_those_named(tmp_path, write):
    path = write(tmp_path, {"Pleth": PULSE, "II": FIRST, "Resp": BREATH, "V1": SECOND})
    recording = holter.read(path)
    assert recording.used == ("II", "V1")
    assert np.allclose(recording.signals(), np.c_[FIRST, SECOND], atol=1e-3)
    part = np.concatenate([*recording.lead_blocks(10, 2)])
    assert np.allclose(part, np.c_[FIRST, SECOND][2500:3000], atol=1e-3)
    assert holter.read(path, "II").signals().shape == (len(FIRST), 1)
    for wanted in ("v1, II", "3,1", ["V1", 1], np.array([3, 1])):
        assert np.allclose(holter.read(path, wanted).signals(), np.c_[SECOND, FIRST], atol=1e-3)


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (FIRST, "copy of ECG1"),
        (2 - 0.3 * FIRST, "copy of ECG1"),
        (0 * FIRST + 1, "flat"),
        (np.nan * FIRST, "flat"),
        (PULSE, "pulse"),
        (BREATH, "pulse or breathing"),
        (lead(0, 0.015, beats=np.arange(0.5, 90, 0.93)), "other beats"),
    ],
)
def test_a_lead_name_is_not_enough(tmp_path, second, reason):
    path = npz(tmp_path, {"ECG1": FIRST, "ECG2": second})
    recording = holter.read(path)
    assert recording.used == ("ECG1",) and reason in recording.notes[-1]
    assert holter.read(path, "ECG1,ECG2").used == ("ECG1", "ECG2")


@pytest.mark.parametrize("second", [np.where(TIME > 81, SECOND, 0), NOISE])
def test_a_named_lead_that_fails_its_trials_may_be_good_elsewhere(tmp_path, second):
    assert holter.read(npz(tmp_path, {"II": FIRST, "V1": second})).used == ("II", "V1")


def test_unnamed_columns_must_prove_themselves(tmp_path):
    smoothed = np.convolve(FIRST, np.ones(3) / 3, "same")
    columns = dict(enumerate([FIRST, PULSE, NOISE, smoothed, BREATH, SECOND]))
    recording = holter.read(csv(tmp_path, columns, named=False))
    assert np.allclose(recording.signals(), np.c_[FIRST, SECOND], atol=1e-4)


def test_other_sensors_and_processed_columns_are_no_leads(tmp_path):
    columns = {"ECG_Raw": FIRST, "ECG_Clean": SECOND, "EMG": THIRD}
    assert holter.read(csv(tmp_path, columns)).used == ("ECG_Raw",)


def test_of_many_leads_three_that_differ_are_chosen(tmp_path):
    limb = {"I": FIRST, "II": SECOND, "III": SECOND - FIRST, "aVR": -(FIRST + SECOND) / 2}
    recording = holter.read(npz(tmp_path, limb | {"V1": NOISE, "V6": THIRD}))
    assert recording.used == ("I", "II", "V6") and "II and V6" in recording.notes[-1]


def test_a_name_may_hold_a_comma(tmp_path):
    path = edf(tmp_path, {"ECG, left": FIRST, "ECG": SECOND, "left": THIRD})
    assert holter.read(path, "ECG, left").used == ("ECG, left",)
    assert holter.read(path, "left,ECG, left").used == ("left", "ECG, left")


@pytest.mark.parametrize(
    ("wanted", "words"),
    [("I,I", "twice"), ("I,V9", "no lead 'V9'"), ("0,1,2,3", "at most 3"), ([], "empty")],
)
def test_a_bad_list_of_leads_is_explained(tmp_path, wanted, words):
    path = npz(tmp_path, {"I": FIRST, "II": SECOND, "V1": THIRD, "V2": NOISE})
    with pytest.raises(holter.InputError, match=words):
        holter.read(path, wanted)


@pytest.mark.parametrize("fs", [100, 360, 1000, 5000])
def test_a_lead_is_brought_to_the_rate_and_unit_of_the_main_one(tmp_path, monkeypatch, fs):
    monkeypatch.setattr(stretches, "BLOCK_SAMPLES", 1001)
    monkeypatch.setattr(joining, "BLOCK_SAMPLES", 777)
    wave = 1000 * np.sin(2 * np.pi * np.arange(90 * fs) / fs)
    signals = [
        edfio.EdfSignal(FIRST, FS, label="II", physical_dimension="mV"),
        edfio.EdfSignal(wave, fs, label="V1", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "rec.edf")
    recording = holter.read(tmp_path / "rec.edf", "II,V1")
    whole = recording.signals()
    assert np.allclose(whole[:-3, 1], np.sin(2 * np.pi * TIME[:-3]), atol=0.02)
    assert len(whole) == len(FIRST) and "V1 is resampled" in recording.notes[-1]
    assert np.allclose(np.concatenate([*recording.lead_blocks(33.3)]), whole[8325:])


def test_a_lead_that_is_too_slow_gets_a_note(tmp_path):
    signals = [edfio.EdfSignal(FIRST, FS, label="II"), edfio.EdfSignal(THIRD[::10], 25, label="V1")]
    edfio.Edf(signals).write(tmp_path / "rec.edf")
    recording = holter.read(tmp_path / "rec.edf")
    assert recording.used == ("II",) and "25 samples a second" in recording.notes[-1]


def test_a_shorter_array_is_not_stretched(tmp_path):
    recording = holter.read(npz(tmp_path, {"II": FIRST, "V1": SECOND[:-500]}))
    assert recording.used == ("II",) and "not as long" in recording.notes[-1]


def test_a_bad_cell_costs_only_its_own_lead(tmp_path):
    path = csv(tmp_path, {"II": FIRST, "V1": SECOND})
    path.write_text(path.read_text() + "0.1\toops\n")
    recording = holter.read(path)
    assert recording.used == ("II",) and "V1 is not a number" in recording.notes[-1]
    with pytest.raises(holter.InputError, match="V1 is not a number"):
        holter.read(path, "II,V1")


def test_a_pipe_gives_two_leads_to_the_command(tmp_path, monkeypatch, capsys):
    text = csv(tmp_path, {"II": np.where(TIME < 40, FIRST, np.nan), "V1": SECOND}).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert main(["analyze", "-", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert summary["beats"] == pytest.approx(len(BEATS), abs=2)


def test_a_table_is_parsed_once(tmp_path, monkeypatch):
    opened, open_text = [], text_samples.open_text
    monkeypatch.setattr(text_samples, "open_text", lambda p: opened.append(p) or open_text(p))
    recording = holter.read(csv(tmp_path, {"I": FIRST, "II": SECOND, "V1": THIRD}))
    assert (recording.signals().shape[1], len(opened)) == (3, 1)


def test_code_for_one_lead_tries_and_takes_no_other(tmp_path, monkeypatch):
    monkeypatch.delattr(other_leads, "_Lead")
    path = npz(tmp_path, {"II": FIRST, "V1": SECOND})
    assert read_recording(path, most_leads=1).used == open_recording(path).used == ("II",)
    with pytest.raises(holter.InputError, match="only one lead"):
        open_recording(path, lead="II,V1")


def test_the_rate_is_checked_on_a_readable_lead():
    assert "sample rate" in holter.analyze(np.c_[0 * FIRST, FIRST], 4 * FS).summary.doubt


def test_evaluate_scores_one_lead_and_two(tmp_path, capsys):
    record(tmp_path, {"II": np.where(TIME < 60, FIRST, 0), "V1": SECOND})
    beats = np.round(BEATS * FS).astype(int)
    wfdb.wrann("rec", "atr", beats, ["N"] * len(beats), write_dir=str(tmp_path))
    assert main(["evaluate", str(tmp_path), "--json"]) == 0
    row, total = map(json.loads, capsys.readouterr().out.splitlines())
    assert row["two_leads"]["leads"] == ["II", "V1"] and total["two_leads"]["records"] == 1
    assert total["beats"]["se"] < 0.7 and total["two_leads"]["beats"]["se"] > 0.97
    (one,), (two,) = score_folder(tmp_path), score_folder(tmp_path, lead=[0, 1])
    assert one.score.beats.se < 0.7 and two.score.beats.se > 0.97
    assert main(["evaluate", str(tmp_path)]) == 0
    line = next(x for x in capsys.readouterr().out.splitlines() if "missed or false" in x)
    assert int(line.split()[-2]) > 30 > int(line.split()[-1])
