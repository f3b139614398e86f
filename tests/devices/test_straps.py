"""The Bluetooth link, against virtual straps. No test reaches a real adapter."""

import json
import sys

import numpy as np
import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason
from numpy.testing import assert_allclose

import holter
from firmware_sim import Heart, Segment
from firmware_sim.strap import (
    DISCONNECT,
    STOP_STREAM,
    VirtualRadio,
    VirtualStrap,
    ecg_frames,
    heart_rate_measurement,
)
from holter.cli import main
from holter.devices import bluetooth, strap_link

FS = 130.3
ECG = np.concatenate(list(Heart([Segment(30, rate=72)], FS).blocks())).round(3)
FRAMES = list(ecg_frames(ECG, FS))
STOP = b"\x03\x00"


@pytest.fixture(autouse=True)
def in_range(monkeypatch):
    def install(*straps, **options):
        radio = VirtualRadio(*straps, **options)
        monkeypatch.setitem(bluetooth.BACKENDS, "scanner", radio.scanner)
        monkeypatch.setitem(bluetooth.BACKENDS, "client", radio.client)
        return straps[0] if straps else None

    monkeypatch.setattr(bluetooth, "SCAN_S", 0.01)
    monkeypatch.setattr(bluetooth, "RETRY_S", 0.01)
    # On a busy machine, a slow reconnection must not lengthen a gap.
    monkeypatch.setattr(strap_link, "MAX_DELAY_DISCONNECTED_S", 60)
    install()
    return install


def unavailable(reason):
    return {"failure": BleakBluetoothNotAvailableError("", reason)}


def test_an_h10_is_recorded_at_its_true_rate_and_stopped(in_range, tmp_path, capsys):
    strap = in_range(VirtualStrap(FRAMES[:10] + FRAMES[11:]))
    flags = ["--duration", "20", "--json", "--latency", "--record", str(tmp_path)]
    assert main(["monitor", "ble:", *flags]) == 0
    summary = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert summary["latency"]["arrival_to_event"]["count"] > 15
    recording, expected = holter.read(tmp_path), ECG[: round(20 * FS)].copy()
    expected[730:803] = np.nan
    assert recording.fs == FS
    assert_allclose(recording.signal(), expected, atol=1e-9)
    assert strap.commands[-1] == STOP and not strap.is_streaming


@pytest.mark.parametrize("interruption", [DISCONNECT, STOP_STREAM])
def test_a_strap_is_started_again_and_the_stamps_give_the_gap(in_range, interruption, caplog):
    strap = in_range(VirtualStrap([*FRAMES[:10], interruption, *FRAMES[15:]]))
    with holter.connect("ble:0a1b") as link:
        samples = np.concatenate(list(link.blocks(20)))
    expected = ECG[: round(20 * FS)].copy()
    expected[730 : 15 * 73] = np.nan
    assert_allclose(samples, expected, atol=1e-9)
    assert link.reconnections == 1 and "2.8 s of signal was lost" in caplog.text
    assert not strap.is_streaming


def test_a_strap_that_stays_away_leaves_a_gap_to_the_end(in_range, monkeypatch):
    monkeypatch.setattr(strap_link, "MAX_DELAY_DISCONNECTED_S", 0)
    strap = in_range(VirtualStrap([*FRAMES[:7], DISCONNECT]))
    monkeypatch.setattr(bluetooth, "RETRY_S", 60)
    with holter.connect(f"ble:{strap.address}") as link:
        samples = np.concatenate(list(link.blocks(4.2)))
    assert_allclose(samples, np.r_[ECG[:511], np.full(36, np.nan)], atol=1e-9)


def test_a_run_begins_after_the_opening_swing(in_range):
    in_range(VirtualStrap(ecg_frames(ECG, FS, swing=True)))
    with holter.connect("ble:") as link:
        assert {event.type for event in holter.watch(link, duration=15)} == {"beat"}


def test_a_strap_is_stopped_when_the_program_fails(in_range):
    strap = in_range(VirtualStrap(FRAMES))
    with pytest.raises(KeyboardInterrupt), holter.connect("ble:"):
        assert strap.is_streaming
        raise KeyboardInterrupt
    assert not strap.is_streaming


@pytest.mark.parametrize("kind", [{"has_polar_service": False}, {"refusal": 3}])
def test_other_straps_give_intervals_that_are_recorded(in_range, kind, tmp_path):
    intervals = [0.75] * 20 + [3.5] + [0.75] * 20
    in_range(VirtualStrap(map(heart_rate_measurement, intervals), **kind))
    with holter.connect("ble:") as link:
        events = list(holter.watch(link, duration=sum(intervals), record=tmp_path))
    assert [event.rr for event in events if isinstance(event, holter.Beat)] == intervals
    (table,) = tmp_path.glob("*[0-9].csv")
    assert holter.read(table, rr=True).signal().tolist() == intervals


@pytest.mark.parametrize(
    ("straps", "radio", "words"),
    [
        ([], unavailable(Reason.NO_BLUETOOTH), "plug one in"),
        ([], unavailable(Reason.POWERED_OFF), "turn it on"),
        ([], unavailable(Reason.DENIED_BY_USER), "no permission"),
        ([], {"failure": BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", [])}, "usermod"),
        ([], {"failure": FileNotFoundError()}, "start bluetooth"),
        ([{"is_advertising": False}], {}, "phone"),
        ([{}, {"address": "F0:00:00:00:00:02"}], {}, "ble:F0:00:00:00:00:02"),
        ([{"refusal": 13}], {}, "off the charger"),
        ([{"refusal": 6}], {}, "phone"),
        ([{}], {"mtu": 23}, "Bluetooth 4.2"),
    ],
)
def test_a_failure_is_one_line_with_the_cure(in_range, capsys, straps, radio, words):
    in_range(*(VirtualStrap(**each) for each in straps), **radio)
    assert main(["monitor", "ble:"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_ports_lists_straps_and_works_without_bleak(in_range, capsys, monkeypatch):
    monkeypatch.setattr("holter.cli.ports.comports", list)
    strap = in_range(VirtualStrap(name="HRM\x1b[2J"))
    assert main(["ports"]) == 0
    assert capsys.readouterr().out.split() == [f"ble:{strap.address}", "-60", "dBm", "HRM?[2J"]
    monkeypatch.setitem(sys.modules, "bleak", None)
    assert main(["ports"]) == 0
    assert "pip install bleak" in capsys.readouterr().err
