import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_own_source(capsys):
    runpy.run_path(str(EXAMPLES / "own_source.py"))
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] == ["beat at 0.40 s", "beat at 1.20 s"]
    assert lines[-1] == "75 beats a minute"


def test_af_callback(data, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["", str(data / "test/mitdb/202")])
    runpy.run_path(str(EXAMPLES / "af_callback.py"))
    _, change, _, seconds, _ = capsys.readouterr().out.splitlines()[0].split()
    assert (change, int(seconds)) == ("began", pytest.approx(1176, abs=5))  # its first long episode
