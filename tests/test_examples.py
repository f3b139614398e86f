import runpy
from pathlib import Path

import pytest

from firmware_sim import Heart, Segment, VirtualBoard

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(capsys, monkeypatch):
    def run(name, *arguments):
        assert len((EXAMPLES / name).read_text().splitlines()) < 20
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name))
        return [line.split() for line in capsys.readouterr().out.splitlines()]

    return run


def test_replay_record(data, run):
    onsets = [
        int(w[2]) for w in run("replay_record.py", data / "test/mitdb/202", "inf") if w[0] == "af"
    ]
    assert onsets[0] == pytest.approx(1176, abs=40)  # its first long episode


def test_watch_board(run):
    with VirtualBoard(Heart([Segment(30, rate=60)], 250).blocks(), 250, speed=50) as board:
        rates = [int(words[0]) for words in run("watch_board.py", board.port, 20)]
    assert rates == [pytest.approx(60, abs=8)] * len(rates) and len(rates) >= 18


def test_folder_table(data, run):
    heading, *rows = run("folder_table.py", data / "test/nstdb")
    assert heading == ["bpm", "found", "sdnn", "rmssd", "pnn50", "sdann"]
    assert [row[0] for row in rows] == ["118e06", "118e12", "119e06", "119e12"]
