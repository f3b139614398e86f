"""A zip file stands for a folder."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from sleepecg import get_toy_ecg

import holter
from holter.cli import main
from holter.evaluation import find_records
from holter.formats import InputError, archives
from holter.review.edits_file import default_path
from holter.review.fingerprint import fingerprint_of

ECG = get_toy_ecg()[0]


def table(samples):
    return "Sample Rate,360 hertz\n\n" + "".join(f"{value:.3f}\n" for value in samples)


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    members = {
        "export.xml": "<HealthData>" + " " * 10**6,
        "ecg/a.csv": table(ECG[:3600]),
        "ecg/b.csv": table(ECG[3600:7200]),
        "ecg/bad.csv": "no numbers",
        "__MACOSX/ecg/a.csv": "a resource fork",
    }
    return write_zip(Path("export.zip"), members, zipfile.ZIP_STORED)


def test_results_and_errors_name_the_members_and_nothing_is_left(export, tmp_path):
    (tmp_path / "temporary").mkdir()
    done = subprocess.run(
        [sys.executable, "-m", "holter", "analyze", "export.zip", "--out", "out"],
        env=os.environ | {"TMPDIR": str(tmp_path / "temporary")},
        capture_output=True,
        text=True,
    )
    saved = [json.loads(file.read_text())["input"] for file in sorted(Path("out").glob("*.json"))]
    assert list(map(Path, saved)) == [export / "ecg/a.csv", export / "ecg/b.csv"]
    assert f"holter: {export / 'ecg/bad.csv'}" in done.stderr
    assert "temporary" not in done.stdout + done.stderr
    assert not list(tmp_path.glob("temporary/*"))


def test_a_pattern_matches_members(export, capsys):
    assert main(["analyze", "export.zip/*/?.csv"]) == 0
    assert capsys.readouterr().out.count("Summary:") == 2


def test_a_member_has_edits_of_its_own_beside_the_zip(export, capsys):
    a, b = (holter.read(export / "ecg" / name) for name in ("a.csv", "b.csv"))
    assert a.signal() == pytest.approx(ECG[:3600], abs=0.001)
    assert default_path("a", a) == Path("a.edits.jsonl").absolute()
    assert not fingerprint_of(a, 10).shares_signal(fingerprint_of(b, 10))
    assert main(["report", "export.zip/ecg/a.csv", "-o", "export.zip"]) == 2
    assert "would be overwritten" in capsys.readouterr().err


def test_a_zip_of_one_record_is_read_and_scored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wfdb.wrsamp("r", 360, ["mV"], ["II"], ECG[:3600, None], fmt=["16"])
    wfdb.wrann("r", "atr", np.array([100, 400]), ["N", "N"])
    write_zip("db.zip", {f"db/{file}": file.read_bytes() for file in Path().glob("r.*")})
    for path in ("db.zip/db/r", "db.zip"):
        assert holter.read(path).signal() == pytest.approx(ECG[:3600], abs=0.001)
    assert [record.name for record in find_records("db.zip")] == ["r"]


def test_a_missing_record_is_fetched_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", "mitdb/202"]) == 2
    assert capsys.readouterr().err.endswith("holter fetch mitdb 202\n")


def test_refusals_name_the_cause(export, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 0)
    Path("cut.zip").write_bytes(export.read_bytes()[:-99])
    refused = {
        "3 recordings; name one": export,
        "no such record or file": export / "c.csv",
        "damaged zip": "cut.zip",
        "no recording": write_zip("empty.zip", {}),
        "too large": write_zip("zeros.zip", {"a.csv": "0\n" * 10**6}),
        "unusual compression": write_zip("bz.zip", {"a.csv": "0"}, zipfile.ZIP_BZIP2),
    }
    for message, path in refused.items():
        with pytest.raises(InputError, match=message):
            holter.read(path)


def test_unread_xml_does_not_count_towards_the_limit(export, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10**5)
    assert (archives.unpacked(export) / "ecg/b.csv").is_file()


@given(st.lists(st.sampled_from(["..", ".", "a", "/", "\\", "../", "C:", " "]), max_size=6))
def test_a_member_stays_in_the_temporary_folder(tmp_path_factory, parts):
    file = write_zip(tmp_path_factory.mktemp("zip") / "a.zip", {"".join(parts) + "m.csv": "1"})
    assert len(list(archives.unpacked(file).rglob("*m.csv"))) == 1
