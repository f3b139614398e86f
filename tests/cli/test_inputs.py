"""Input files in the forms that other programs save, all made from one synthetic ECG."""

import csv
import json
import subprocess
import sys

import edfio
import numpy as np
import openpyxl
import pydicom
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.signal import resample_poly

import holter
from firmware_sim import Segment
from holter import read
from holter.cli import main
from holter.engine import Monitor, analyze_blocks
from holter.formats import InputError
from tests.engine.helpers import synthetic

ECG, BEATS = synthetic(Segment(30))
TIME = np.arange(len(ECG)) / 250
NOISE = np.random.default_rng(0).normal(0, 0.3, len(ECG))
PULSE = np.maximum(0, np.sin(2 * np.pi * 1.2 * TIME)) ** 2


def write_table(path, header, *columns, form="%.4f", mark="\t"):
    np.savetxt(path, np.column_stack(columns), form, mark, header=header, comments="")


def write_edf(path, fs=250, **signals):
    named = [edfio.EdfSignal(x, fs, label=name.replace("_", " ")) for name, x in signals.items()]
    edfio.Edf(named).write(path)


def write_opensignals(path):
    device = {"sensor": ["RAW", "ECG"], "label": ["A1", "A2"], "sampling rate": 250}
    device["column"] = ["nSeq", "I1", "A1", "A2"]
    header = f"# OpenSignals Text File Format\n# {json.dumps({'00:07': device})}\n# EndOfHeader"
    write_table(path, header, np.arange(len(ECG)) % 16, TIME > 9, NOISE, ECG)


def write_workbook(path):
    book = openpyxl.Workbook()
    for row in [("time (s)", "ECG"), *zip(TIME, ECG, strict=True)]:
        book.active.append(row)
    book.save(path)


def write_dicom(path):
    def item(**fields):
        dataset = pydicom.Dataset()
        dataset.update(fields)
        return dataset

    channel = item(ChannelSourceSequence=[item(CodeMeaning="Lead II")], ChannelSensitivity=1)
    group = item(
        NumberOfWaveformChannels=1,
        NumberOfWaveformSamples=len(ECG),
        SamplingFrequency=250,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        ChannelDefinitionSequence=[channel],
        WaveformData=(1000 * ECG).astype("<i2").tobytes(),
    )
    whole = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.2", SOPInstanceUID="1.2.3")
    whole.WaveformSequence = [group]
    whole.save_as(path, implicit_vr=True, enforce_file_format=True)


def write_lines(path, header, form):
    rows = (form(at, value) for at, value in enumerate(ECG))
    path.write_text(header + "\n".join(rows) + "\n", encoding="utf-8")


BIOPAC = "a.acq\n4 msec/sample\n2 channels\nPulse\nVolts\nECG\nmV\nCH1\tCH2\n7500\t7500"
CELL = ",".join(f"{1000 * value:.0f}" for value in ECG)
WRITERS = {
    "opensignals.txt": write_opensignals,
    "biopac.txt": lambda p: write_table(p, BIOPAC, PULSE, ECG),
    "status.csv": lambda p: write_table(
        p, "time\tECG_Status\tx_ECG_LL-RA", TIME, 0 * ECG + 128, ECG
    ),
    "unnamed.csv": lambda p: write_table(p, "fs=250", PULSE, NOISE, ECG),
    "loose.edf": lambda p: write_edf(p, D1=NOISE, HR_ECG=PULSE, ECG=ECG),
    "lead_off.edf": lambda p: write_edf(p, ECG_I=NOISE, ECG_II=ECG),
    "fast.edf": lambda p: write_edf(p, 5000, ECG=resample_poly(ECG, 20, 1)),
    "cell.csv": lambda p: p.write_text(f'type,frequency,signal\n1,250,"[{CELL}]"\n'),
    "ragged.csv": lambda p: write_lines(
        p, "time,ecg,hr,note\n", lambda at, x: f"{at / 250},{x:.3f}" + ",70" * (at % 250 == 99)
    ),
    "log.txt": lambda p: write_lines(
        p, "fs=250\n", lambda at, x: "Beat!\n" * (at % 500 == 9) + f"BPM:70, ECG:{x:.3f}"
    ),
    "russian.csv": lambda p: write_lines(p, "Частота,250 герц\n\n", lambda _, x: f"{x:.3f}"),
    "stamps.csv": lambda p: write_lines(
        p, "'Time and date','II'\n", lambda at, x: f"'[12:00:{at / 250:06.3f} 13/01/2000]',{x:.3f}"
    ),
    "a.npz": lambda p: np.savez(p, t=TIME, data=ECG, fs=250),
    "a.mat": lambda p: savemat(p, {"rec": {"val": [NOISE, ECG], "Fs": 250}}),
    "a.xlsx": write_workbook,
    "a.dcm": write_dicom,
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_ecg_is_found_at_its_true_times(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = read(tmp_path / name)
    result = holter.analyze(recording)
    assert result.beats.time == pytest.approx(BEATS[: len(result.beats)], abs=0.02)
    assert (result.summary.verdict, len(result.beats)) == (
        "no_af",
        pytest.approx(len(BEATS), abs=1),
    )
    for number, lead in enumerate(recording.leads):  # Name and number select the same lead.
        assert read(tmp_path / name, number).lead == read(tmp_path / name, lead).lead == lead


def test_polar_intervals_need_no_flag(tmp_path):
    (tmp_path / "a.hrm").write_text("[Params]\nInterval=238\n\n[HRData]\n812\n790\n")
    assert np.concatenate(list(read(tmp_path / "a.hrm").blocks())).tolist() == [0.812, 0.79]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xml", b"<?xml version='1.0'?>\n<RestingECG>1 2 3", "GE MUSE"),
        ("a.bin", bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG"),
        ("a.atc", b"ALIVE\0\0\0", "AliveCor"),
        ("a.hrm", b"[Params]\nInterval=5\n", "R-R mode"),
        (
            "a.txt",
            b"".join(b"%.1f 0.%d\n" % (0.8 * i + i % 2 / 10, 7 + i % 2 * 2) for i in range(3000)),
            "rr=True",
        ),
        ("a.csv", b"fs=500\n" + b"1\n2\n4\n" * 9, "under a second"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_format_or_the_misreading(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        read(tmp_path / name)


def test_no_pickle_is_loaded_and_a_missing_library_is_named(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    with pytest.raises(InputError, match="objects"):
        read(tmp_path / "a.npy", fs=250)
    write_dicom(tmp_path / "a.dcm")
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(InputError, match="pip install pydicom"):
        read(tmp_path / "a.dcm")


@given(
    st.sampled_from(
        [
            b"\x93NUMPY",
            b"MATLAB 5.0",
            b"[Params]\n",
            BIOPAC.encode(),
            b"# OpenSignals\n",
            b"ECG:1\n" * 20,
        ]
    ),
    st.binary(),
)
def test_damage_is_read_or_refused(tmp_path_factory, start, rest):
    file = tmp_path_factory.mktemp("damaged") / "a"
    file.write_bytes(start + rest)
    try:
        assert read(file, fs=250).fs in (250, 1000)
    except InputError as error:
        assert str(file) in str(error)


@pytest.mark.parametrize("name", ["100", "202", "221"])
@pytest.mark.parametrize("fs", [100, 1800])
def test_a_wrong_rate_is_doubted_and_the_true_one_suggested(data, name, fs):
    signal = wfdb.rdrecord(str(data / "test/mitdb" / name), sampto=60_000).p_signal[:, 0]
    summary = holter.analyze(signal, fs).summary
    assert summary.verdict != "no_af"
    assert 250 <= float(summary.doubt.split("about ")[1].split()[0]) <= 500


def test_repeated_values_give_the_true_rate():
    assert "It may be 750 Hz" in holter.analyze(ECG.repeat(3), 250).summary.doubt
    assert holter.analyze(ECG.repeat(3), 750).summary.verdict == "no_af"


def test_a_square_wave_is_no_ecg():
    calibration = (TIME % 1 < 0.2) + NOISE / 100
    summary = holter.analyze(calibration, 250).summary
    assert (summary.verdict, summary.findings) == ("no_ecg", ())


def test_real_bradycardia_and_tachycardia_are_not_doubted(data):
    for header in (data / "test/cinc2015").glob("[bt]*.hea"):
        recording = read(header)
        assert not holter.analyze(recording.signal(), recording.fs).summary.doubt, header.name


def test_a_folder_is_a_batch_that_ends_in_a_table(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=in/deeper").mkdir(parents=True)
    write_edf(tmp_path / "=in/a.edf", ECG=ECG)
    write_edf(tmp_path / "=in/deeper/b.edf", ECG=ECG)
    (tmp_path / "=in/bad.csv").write_text("no numbers")
    (tmp_path / "out/a.beats.csv").mkdir(parents=True)  # so that writing the first one fails
    assert main(["analyze", "=in", "--out", "out"]) == 2
    assert capsys.readouterr().out.splitlines()[-1].endswith("no AF found")
    with open("out/batch.csv") as file:
        rows = list(csv.DictReader(file))
    assert [(row["input"][:2], row["verdict"]) for row in rows] == [("'=", "")] * 2 + [
        ("'=", "no_af")
    ]
    assert main(["analyze", "=in/*/*.edf"]) == 0


def test_a_long_gap_gives_the_same_result_whole_or_in_blocks():
    signal = np.concatenate([ECG, np.full(600_003, np.nan), ECG])
    whole, cut = (
        holter.analyze(signal, 250),
        analyze_blocks(Monitor(250), np.array_split(signal, 9)),
    )
    assert (cut.beats.tobytes(), cut.gaps) == (whole.beats.tobytes(), whole.gaps)


def test_the_year_9999_is_accepted_and_weeks_of_gaps_are_refused(tmp_path, capsys):
    (1000 * ECG).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(
        "a 1 250 7500 23:59:50 31/12/9999\na.dat 16 1000 16 0 0 0 0 II\n"
    )
    assert main(["analyze", str(tmp_path / "a"), "--out", str(tmp_path / "out")]) == 0
    assert main(["report", str(tmp_path / "a"), "-o", str(tmp_path / "a.html")]) == 0
    (tmp_path / "rr.txt").write_text("800\n810\n790\n80000000\n" * 100)
    assert main(["report", str(tmp_path / "rr.txt"), "--rr"]) == 2
    assert "7 days of gaps" in capsys.readouterr().err


def test_a_pulse_wave_is_never_chosen_as_the_ecg(tmp_path):
    write_edf(tmp_path / "off.edf", ECG=NOISE, Pleth=PULSE, Aux=PULSE)
    assert holter.analyze(tmp_path / "off.edf").summary.verdict == "no_ecg"
    write_table(tmp_path / "none.csv", "time\tppg\tresp", TIME, PULSE, np.sin(TIME))
    with pytest.raises(InputError, match="holds no ECG"):
        read(tmp_path / "none.csv")


def test_arrays_that_only_imply_their_rate(tmp_path):
    np.savez(tmp_path / "a.npz", time=TIME, ecg=ECG, notes=np.array([{}]))
    savemat(tmp_path / "b.mat", {"data": ECG, "isi": 4.0, "isi_units": "ms"})
    savemat(tmp_path / "c.mat", {"val": ECG, "Fs": 250}, format="4")
    for recording in map(read, tmp_path.iterdir()):
        assert recording.fs == 250 and np.array_equal(recording.signal(), ECG)


def test_a_folder_is_searched_by_content_and_skipped_files_are_listed(tmp_path, capsys):
    write_edf(tmp_path / "night.rec", ECG=ECG)
    (tmp_path / "ecg.xml").write_text("<RestingECG/>")
    assert main(["analyze", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert "night.rec: lead ECG" in out and "passed over: 1 (ecg.xml)" in err


def test_results_are_saved_even_if_standard_output_is_closed(tmp_path):
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", ECG=ECG)
    command = [sys.executable, "-m", "holter", "analyze", "a.edf", "b.edf", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0 and len(list(tmp_path.glob("out/*.summary.json"))) == 2
