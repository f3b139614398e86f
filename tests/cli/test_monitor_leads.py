"""Several leads, from the virtual board into `holter monitor` and `holter.connect`."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import wfdb

import holter
from firmware_sim import Faults, VirtualBoard
from holter.cli import main
from holter.devices import Command, chords, cyton
from tests.cli.test_monitor import FAST, heart, monitor_error, run_monitor, times, true_times
from tests.engine.helpers import errors

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs a pty")


def board_of(source, protocol="olimex", **options):
    return VirtualBoard(source.lead_blocks(), source.fs, protocol, **{"speed": FAST} | options)


@pytest.mark.parametrize(
    ("protocol", "name", "channel"),
    [
        ("olimex", None, 3),
        ("chords", "uno-r4", 0),
        ("cyton", None, 1),
        ("cyton", "daisy", 7),
        ("protocentral", "ads1293", 0),
        ("bitalino", None, 1),
        ("text", "columns", 0),
    ],
)
def test_the_named_leads_are_recorded_in_their_order(
    capsys, tmp_path, monkeypatch, protocol, name, channel
):
    monkeypatch.setattr(chords.ChordsDecoder, "reset_commands", (Command(b"WHORU\n", 0.6),))
    monkeypatch.setattr(cyton.CytonDecoder, "reset_commands", (Command(b"v", 0.6),))
    source, order = heart(14), [1, 2, 0]
    names = [str(channel + lead) for lead in order]
    flags = ["--protocol", protocol, "--lead", ",".join(names), "--record", str(tmp_path)]
    flags += ["--fs", "250"] if protocol == "text" else []
    board = board_of(source, protocol, board=name, channel=channel)
    events, _ = run_monitor(capsys, board, 12, *flags)
    assert errors(true_times(source), times(events), end=11.5) == []

    path = next(tmp_path.glob("*.hea")).with_suffix("")
    record, stored = wfdb.rdrecord(path), wfdb.rdrecord(path, physical=False)
    assert record.sig_name == [f"ECG {name}" for name in names]
    assert [each % 2**16 for each in stored.checksum] == stored.calc_checksum()
    assert stored.init_value == list(stored.d_signal[0])
    sent = np.concatenate(list(source.lead_blocks()))
    for recorded, lead in zip(record.p_signal.T, order, strict=True):
        at = np.arange(len(recorded)) * source.fs / record.fs
        if name == "daisy":  # Its first frame is empty, and the next two make one sample.
            at += 2 if lead else 1
        assert np.corrcoef(recorded, np.interp(at, range(len(sent)), sent[:, lead]))[0, 1] > 0.95


@pytest.mark.parametrize(("protocol", "name"), [("text", "columns"), ("olimex", None)])
def test_no_beat_is_lost_with_one_lead_off_and_the_recording_gives_the_same(
    capsys, tmp_path, protocol, name
):
    source = heart()
    board = board_of(source, protocol, board=name, faults=Faults(lead_off=(20, 10)))
    flags = ["--lead", "1,0", "--fs", "250", "--record", str(tmp_path)]
    live, _ = run_monitor(capsys, board, 59, *flags)
    (lost,) = (event for event in live if event["type"].endswith("_lost"))
    assert (lost["type"], lost["lead"], lost["lead_name"]) == ("lead_lost", 1, "0")
    assert lost["time"] == pytest.approx(20, abs=1)
    assert live[-1]["lead_readable_time"] == pytest.approx([59, 48], abs=3)
    assert errors(true_times(source), times(live), end=58) == []
    assert_same_when_analysed(capsys, tmp_path, live)


def test_a_recording_is_analysed_whole_even_if_its_main_lead_was_never_on(capsys, tmp_path):
    board = board_of(heart(30), faults=Faults(lead_off=(0, 30)))
    live, _ = run_monitor(capsys, board, 29, "--lead", "0,1,5", "--record", str(tmp_path))
    assert len(times(live)) > 25
    assert_same_when_analysed(capsys, tmp_path, live)


def assert_same_when_analysed(capsys, folder, live):
    assert main(["analyze", str(folder), "--json"]) == 0
    again = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    unnamed = {"input": None, "lead_name": None}
    assert [event | unnamed for event in again[:-1]] == [event | unnamed for event in live[:-1]]
    assert again[-1]["lead_readable_time"] == live[-1]["lead_readable_time"]


def test_the_simulator_sends_a_records_leads(data):
    record = data / "test/mitdb/100"
    command = [sys.executable, "-m", "holter", "simulate", record, "--duration", "12"]
    command += ["--protocol", "text", "--board", "columns", "--speed", "20"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        with holter.connect(child.stdout.readline().strip(), fs=360, lead=[0, 1]) as board:
            counts = np.concatenate(list(board.blocks(10)))
        child.terminate()
    expected = wfdb.rdrecord(record, sampto=3600).p_signal
    np.testing.assert_allclose((counts - 512) / 200, expected, atol=0.003)


def test_an_unplug_is_a_gap_in_every_lead():
    source = heart()
    with (
        board_of(source, speed=1, faults=Faults(unplug=(2, 1.5))) as virtual,
        holter.connect(virtual.port, "olimex", lead=[0, 2]) as board,
    ):
        assert board.used == ("0", "2")
        missing = np.isnan(np.concatenate(list(board.blocks(6))))
    assert missing.shape == (1500, 2)
    assert missing[520:860].all() and not missing[-100:].any()


def test_watch_takes_its_leads_from_the_board():
    with (
        board_of(heart(), faults=Faults(lead_off=(10, 5))) as virtual,
        holter.connect(virtual.port, lead=(0, "1")) as board,
    ):
        with pytest.raises(TypeError, match="connect"):
            holter.watch(board, leads=2)
        events = list(holter.watch(board, duration=30))
    assert [event.lead for event in events if isinstance(event, holter.LeadLost)] == [0]


def test_too_many_leads_are_refused_before_the_port_is_opened(capsys, tmp_path):
    assert "3 at most" in monitor_error(capsys, str(tmp_path / "none"), "--lead", "0,1,2,3")
