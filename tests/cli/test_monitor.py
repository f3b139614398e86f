"""The virtual board, through a real pty or socket, into `holter monitor`."""

import errno
import json
import os
import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import nullcontext, suppress
from types import SimpleNamespace

import numpy as np
import pytest
import serial
import wfdb
from serial import rfc2217

import holter
from firmware_sim import BOARDS, Faults, Heart, Segment, VirtualBoard
from firmware_sim.firmware import make_firmware
from holter import formats
from holter.cli import main
from holter.devices import Command, chords, cyton, handshake
from holter.outputs import recorder
from tests.engine.helpers import errors

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs a pty")
FAST = float("inf")


def heart(seconds=60, fs=250, **rhythm):
    return Heart([Segment(seconds, **rhythm)], fs)


def board_of(source, protocol="olimex", **options):
    return VirtualBoard(source.blocks(), source.fs, protocol, **{"speed": FAST} | options)


def run_monitor(capsys, board, seconds, *flags, expected=0):
    """Run `holter monitor` on the board. Return its JSON events and its stderr."""
    with board:
        status = main(["monitor", board.port, "--json", "--duration", str(seconds), *flags])
    out, err = capsys.readouterr()
    assert status == expected, err
    return [json.loads(line) for line in out.splitlines()], err


def times(events, kind="beat"):
    return np.array([event["time"] for event in events if event["type"] == kind])


def true_times(source):
    return np.array([beat.time for beat in source.beats()])


@pytest.mark.parametrize(
    ("protocol", "flags"),
    [
        ("text", ["--fs", "360"]),
        ("olimex", []),
        ("protocentral", []),
        ("chords", ["--protocol", "chords"]),
        ("cyton", ["--protocol", "cyton"]),
        ("bitalino", ["--protocol", "bitalino"]),
    ],
)
def test_a_record_with_af_comes_through_every_protocol(data, capsys, protocol, flags):
    # By its annotations, AF lasts from 1596 to 1787 s.
    record = formats.open_recording(data / "test/mitdb/201")
    offline = holter.analyze(np.concatenate(list(record.blocks(1542, 260))), 360)
    board = VirtualBoard(record.blocks(1542, 262), 360, protocol, speed=FAST)
    events, _ = run_monitor(capsys, board, 260, *flags)
    assert len(errors(offline.beats.time, times(events))) <= 0.005 * len(offline.beats)
    assert len(offline.episodes) > 0
    assert times(events, "af_start") == pytest.approx([1596 - 1542], abs=6)
    assert times(events, "af_end") == pytest.approx([e.end for e in offline.episodes], abs=3)


@pytest.mark.parametrize("fault", ["flip", "drop"])
@pytest.mark.parametrize(
    "protocol", ["text", "olimex", "protocentral", "chords", "cyton", "bitalino"]
)
def test_damaged_bytes_do_not_look_like_af(data, capsys, protocol, fault):
    record = formats.open_recording(data / "test/mitdb/103")
    board = VirtualBoard(
        record.blocks(0, 205), 360, protocol, speed=FAST, faults=Faults(**{fault: 1e-4})
    )
    rate = ["--fs", "360"] if protocol == "text" else []
    events, _ = run_monitor(capsys, board, 200, "--protocol", protocol, *rate)
    assert events[-1]["verdict"] == "no_af"
    assert events[-1]["beats"] == pytest.approx(234, abs=5)  # by the record's annotations


def test_tcp_and_timestamps(capsys):
    source = heart(30, fs=500)
    events, err = run_monitor(capsys, board_of(source, "text", board="timestamps", tcp=True), 29)
    assert "500 Hz (from the timestamps)" in err
    assert errors(true_times(source), times(events), end=28) == []


def test_the_rate_of_plain_text_is_measured(capsys):
    events, err = run_monitor(capsys, board_of(heart(fs=300), "text", speed=1), 4)
    assert "(measured)" in err
    assert events[-1]["fs"] == pytest.approx(300, rel=0.03)


def test_the_stock_sketchs_uneven_rate_is_evened_out(capsys):
    source = heart()
    low = (block - 2.08 for block in source.blocks())  # between two digits and three
    events, err = run_monitor(capsys, VirtualBoard(low, 250, "text", board="ad8232"), 8)
    assert "evened out" in err
    true, found = np.diff(true_times(source)), np.diff(times(events))
    assert len(found) >= 7
    np.testing.assert_allclose(found, true[: len(found)], rtol=0.03)


def test_a_fork_with_another_rate_is_read_at_that_rate(capsys):
    source = heart()
    events, err = run_monitor(capsys, board_of(source, board="125hz-fork", speed=1), 5)
    assert "not 250 Hz" in err
    assert events[-1]["fs"] == pytest.approx(125, rel=0.02)
    assert errors(true_times(source), times(events), end=4.5) == []


def every_board():
    """Each board on its first lead and its last; and the BITalino at each rate, with no lead."""
    for protocol, boards in BOARDS.items():
        if protocol == "text":
            continue
        for name, make in boards.items():
            for lead in sorted({0, make().channels - 1}):
                rate = ["--fs", "125"] if name == "125hz-fork" else []
                yield protocol, name, lead, ["--lead", str(lead), *rate]
    for channel, rate in ((0, "100"), (1, "100"), (0, "1000"), (1, "1000")):
        yield "bitalino", "bitalino", channel, ["--fs", rate]


@pytest.mark.parametrize(("protocol", "name", "channel", "flags"), list(every_board()))
def test_every_board_and_lead_records_the_heart(
    capsys, tmp_path, monkeypatch, protocol, name, channel, flags
):
    monkeypatch.setattr(chords.ChordsDecoder, "reset_commands", (Command(b"WHORU\n", 0.6),))
    monkeypatch.setattr(cyton.CytonDecoder, "reset_commands", (Command(b"v", 0.6),))
    source = heart(14)
    board = board_of(source, protocol, board=name, channel=channel)
    events, _ = run_monitor(
        capsys, board, 12, "--protocol", protocol, "--record", str(tmp_path), *flags
    )
    assert errors(true_times(source), times(events), end=11.5) == []
    if protocol in ("cyton", "bitalino"):
        recorded = wfdb.rdrecord(next(tmp_path.glob("*.hea")).with_suffix("")).p_signal
        sent = np.concatenate(list(source.blocks()))[: 12 * 250]
        assert (recorded.mean(), recorded.std()) == pytest.approx(
            (sent.mean(), sent.std()), abs=0.02
        )


def test_a_board_that_prints_a_banner_first_is_waited_for_and_quoted(capsys, monkeypatch):
    monkeypatch.setattr(handshake, "FIRST_BYTE_TIMEOUT_S", 2.5)  # its frames begin after 4 s
    board = board_of(heart(), "protocentral", board="healthypi4", speed=3)
    events, err = run_monitor(capsys, board, 6)
    assert 'it says "HealthyPi starts in V3 mode"' in err
    assert len(times(events)) >= 5


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_a_port_over_rfc2217(capsys):
    frames = make_firmware("olimex", None, 250)
    counts = frames.adc.convert(np.concatenate(list(heart().lead_blocks())))
    stream = b"".join(map(frames.frame, counts))

    def serve():
        with server.accept()[0] as client, suppress(OSError):
            wire = serial.serial_for_url("loop://")
            manager = rfc2217.PortManager(wire, SimpleNamespace(write=client.sendall))
            for first in range(0, len(stream), 425):
                if select.select([client], [], [], 0.01)[0]:
                    list(manager.filter(client.recv(1024)))
                client.sendall(b"".join(manager.escape(stream[first : first + 425])))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        board = nullcontext()
        board.port = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        assert len(times(run_monitor(capsys, board, 10)[0])) >= 9


@pytest.mark.parametrize(("protocol", "reason"), [("text", "missing"), ("olimex", "rail")])
def test_lead_off(capsys, protocol, reason):
    source = heart()
    board = board_of(source, protocol, faults=Faults(lead_off=(20, 10)))
    events, _ = run_monitor(capsys, board, 59, "--fs", "250")
    lost = next(event for event in events if event["type"] == "signal_lost")
    assert (lost["reason"], lost["time"]) == (reason, pytest.approx(20, abs=1))
    assert events[-1]["readable_time"] == pytest.approx(48, abs=3)
    assert errors(true_times(source), times(events), 32, 58) == []


@pytest.mark.parametrize(
    ("protocol", "faults"), [("olimex", Faults(unplug=(3, 2))), ("cyton", Faults(reboot=3))]
)
def test_time_is_right_after_an_unplug_or_a_reboot(capsys, protocol, faults):
    source = heart(rate=50)
    events, err = run_monitor(
        capsys, board_of(source, protocol, speed=1, faults=faults), 9, "--protocol", protocol
    )
    assert "is back after" in err
    assert times(events, "signal_lost")[0] == pytest.approx(3, abs=0.1)
    after = times(events)[times(events) > 5.8]
    assert len(after) >= 2
    assert np.abs(after[:, None] - true_times(source)).min(axis=1).max() < 0.3


def monitor_error(capsys, *argv):
    """Run a command that must fail, and return its error line."""
    assert main(["monitor", *argv]) == 2
    *progress, line = capsys.readouterr().err.splitlines()
    assert all(each.startswith(f"{argv[0]}: ") for each in progress)
    return line


def test_the_baud_rate_is_found_and_a_wrong_one_is_explained(capsys, monkeypatch):
    monkeypatch.setattr(handshake, "BAUD_TRIAL_S", 0.7)
    strict = {"speed": 1, "faults": Faults(strict_baud=True)}
    assert "57600 baud" in run_monitor(capsys, board_of(heart(), **strict), 1)[1]
    with board_of(heart(), **strict) as board:
        assert "--baud" in monitor_error(capsys, board.port, "--baud", "9600")


def test_errors_say_what_to_do(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(handshake, "BAUD_TRIAL_S", 0.2)
    monkeypatch.setattr(handshake, "BANNER_TIMEOUT_S", 0.2)
    assert "holter ports" in monitor_error(capsys, str(tmp_path / "ttyUSB9"))
    with board_of(heart(), "cyton") as board:
        assert "--protocol (chords, cyton, bitalino)" in monitor_error(capsys, board.port)
        with serial.Serial(board.port, exclusive=True):
            assert "is busy" in monitor_error(capsys, board.port)
    with board_of(heart(), speed=1) as board:
        monkeypatch.setattr(handshake, "BAUD_TRIAL_S", 5)
        assert "use --protocol olimex" in monitor_error(capsys, board.port, "--protocol", "text")

    def denied(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", denied)
    assert "dialout" in monitor_error(capsys, "/dev/ttyUSB0")


@pytest.mark.parametrize("protocol", ["text", "cyton"])
def test_analysing_a_recording_gives_the_events_seen_live(capsys, tmp_path, protocol):
    source = Heart([Segment(20), Segment(50, rate=100, af=True)], 250)
    board = board_of(source, protocol, faults=Faults(drop=1e-3, lead_off=(10, 3)))
    live, _ = run_monitor(
        capsys, board, 65, "--protocol", protocol, "--fs", "250", "--record", str(tmp_path)
    )
    (header,) = tmp_path.glob("*.hea")
    assert main(["analyze", str(header), "--json"]) == 0
    again = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    opening, *logged = map(json.loads, header.with_suffix(".jsonl").read_text().splitlines())
    assert (opening["type"], opening["version"]) == ("recording", 1)
    assert logged == live
    unnamed = {"input": None, "lead": None}
    assert [event | unnamed for event in again] == [event | unnamed for event in live]
    assert len(times(live, "af_start")) == 1


def test_a_killed_recording_opens_and_lacks_under_a_second(tmp_path):
    with board_of(heart(), speed=1) as board:
        command = [sys.executable, "-m", "holter", "monitor", board.port, "--record", tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            while board.samples_sent < 1000 and child.poll() is None:
                time.sleep(0.02)
            sent = board.samples_sent
            child.kill()
    (header,) = tmp_path.glob("*.hea")
    record = wfdb.rdrecord(header.with_suffix(""))
    assert record.sig_len > sent - 250
    assert record.base_datetime is not None


def test_monitoring_goes_on_when_the_disk_is_full(capsys, tmp_path, monkeypatch):
    append = recorder._append

    def small_disk(file, data):
        if file.tell() > 1000 and str(file.name).endswith(".dat"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        append(file, data)

    monkeypatch.setattr(recorder, "_append", small_disk)
    events, err = run_monitor(
        capsys, board_of(heart(), speed=20), 40, "--record", str(tmp_path), expected=2
    )
    assert err.count("recording has stopped") == 1
    assert events[-1]["duration"] == 40
    assert "No space" in events[-1]["warnings"][0]["message"]
    (header,) = tmp_path.glob("*.hea")
    assert 250 < wfdb.rdrecord(header.with_suffix("")).sig_len < 40 * 250
