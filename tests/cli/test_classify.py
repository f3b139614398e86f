"""holter fit moments, holter fit wavelet and holter classify, on synthetic records."""

import json

import numpy as np
import pytest
import wfdb

from firmware_sim import Heart, Segment
from holter.cli import main


def run(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    out, err = capsys.readouterr()
    return status, [json.loads(line) for line in out.splitlines()], err


def write_signal(folder, name, gain, seconds=20):
    signal = gain * np.concatenate(list(Heart([Segment(seconds)], 250).blocks()))
    folder.mkdir(exist_ok=True)
    wfdb.wrsamp(name, 250, ["mV"], ["II"], signal[:, None], fmt=["16"], write_dir=str(folder))


def write_beats(folder, name, rhythm, seed, count=600):
    jitter = np.random.default_rng(seed).uniform(-0.2, 0.2, count)
    slow_wave = 0.1 * np.sin(np.arange(count) / (20 + seed))
    rr = 0.8 + (jitter if rhythm == "(AFIB" else slow_wave)
    samples = np.append(1, np.cumsum(rr) * 1000).astype(int)
    (folder / f"{name}.hea").write_text(f"{name} 0 1000\n")
    notes = [rhythm] + [""] * count
    wfdb.wrann(name, "atr", samples, ["+"] + ["N"] * count, aux_note=notes, write_dir=str(folder))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("classes")
    for name, gain in (("p1_a", 1), ("p1_b", 1.1), ("p2_a", 1.2)):
        write_signal(folder / "small", name, gain)
        write_signal(folder / "large", name, gain + 4)
    write_signal(folder, "flat", 0)
    write_signal(folder, "brief", 1, seconds=3)
    write_beats(folder, "few", "(N", 9, count=100)
    for seed, rhythm in enumerate(["(N", "(AFIB"] * 3):
        write_beats(folder, f"r{seed}", rhythm, seed)
    classes = ["--sinus", f"{folder}/small", "--af", f"{folder}/large"]
    assert main(["fit", "moments", *classes, "-o", f"{folder}/moments.json"]) == 0
    classes = ["--sinus", str(folder), "--af", str(folder), "--hours", "0.1"]
    assert main(["fit", "wavelet", *classes, "-o", f"{folder}/wavelet.json"]) == 0
    return folder


@pytest.mark.parametrize(
    ("record", "model", "expected"),
    [
        ("small/p1_a", "moments", "sinus"),
        ("large/p1_a", "moments", "af"),
        ("r0", "wavelet", "sinus"),
        ("r1", "wavelet", "af"),
    ],
)
def test_a_fitted_model_classifies(folder, capsys, record, model, expected):
    model = folder / f"{model}.json"
    status, (result,), _ = run(capsys, "classify", folder / record, "--model", model, "--json")
    assert (status, result["class"]) == (0, expected)
    assert "Not a medical device" in result["notice"]


@pytest.mark.parametrize(
    ("record", "model", "message"),
    [
        ("r0", "moments", "needs a signal"),
        ("brief", "moments", "too short"),
        ("flat", "moments", "no ECG"),
        ("flat", "wavelet", "no readable ECG"),
        ("few", "wavelet", "0.1 h are needed"),
        ("r0", "absent", "cannot read the model"),
    ],
)
def test_refusals_are_one_line(folder, capsys, record, model, message):
    status, out, err = run(capsys, "classify", folder / record, "--model", folder / f"{model}.json")
    assert (status, out, err.count("\n")) == (2, [], 1)
    assert message in err


def test_records_of_one_patient_count_once_and_a_fit_repeats(folder, capsys):
    command = ["fit", "moments", "--sinus", folder / "small", "--af", folder / "large", "--json"]
    first = run(capsys, *command, "--patient", r"p(\d)")
    assert [row["patients"] for row in first[1] if row["type"] == "class"] == [2, 2]
    assert first == run(capsys, *command, "--patient", r"p(\d)")
    status, _, err = run(capsys, *command, "--patient", "p")
    assert status == 2 and "1 patient" in err


def test_a_record_is_not_overwritten(folder, capsys):
    target = folder / "r0.hea"
    status, _, err = run(capsys, "fit", "wavelet", "--sinus", folder, "--af", folder, "-o", target)
    assert status == 2 and "would be overwritten" in err
