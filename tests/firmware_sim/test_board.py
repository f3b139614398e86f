"""The board and `holter simulate`, read through pyserial."""

import math
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import pytest
import serial

from firmware_sim import Faults, VirtualBoard
from holter.cli import main

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
pty_and_tcp = pytest.mark.parametrize("tcp", [False, True])


def ramp_board(samples, **options):
    """A text board at 100 Hz whose nth line reads 32768 + n."""
    options = {"speed": math.inf, "bits": 16, "gain": 1} | options
    return VirtualBoard([np.arange(samples, dtype=float)], 100, "text", **options)


def read_all(port, baud=115200, command=b""):
    data, deadline = bytearray(), time.monotonic() + 30
    with serial.serial_for_url(port, baud, timeout=0) as host, suppress(OSError):
        host.write(command)
        while time.monotonic() < deadline:
            data += host.read(65536)
            time.sleep(0.002)
    return bytes(data)


def values(data):
    return [int(line) - 32768 for line in data.split(b"\r\n") if line.isdigit()]


@pytest.fixture(autouse=True)
def _allow_unclosed_sockets(recwarn):
    """pyserial does not close a socket whose peer has closed first, which gives a warning."""


@pty_and_tcp
def test_every_sample_arrives_at_full_speed(tcp):
    writes = []
    with ramp_board(30_000, tcp=tcp, on_write=lambda sent, _: writes.append(sent)) as board:
        assert values(read_all(board.port)) == list(range(30_000))
        assert board.wait(10)
    assert writes[-1] == 30_000


def test_a_board_is_silent_until_started():
    with VirtualBoard([np.zeros(500)], 250, "cyton", speed=math.inf) as board:
        with serial.serial_for_url(board.port, timeout=10) as host:
            assert host.read_until(b"$$$").endswith(b"$$$")
            assert board.samples_sent == 0
            host.write(b"b")
            assert host.read(33 * 500)[::33] == b"\xa0" * 500
        assert board.wait(10)


def test_the_board_ends_when_its_host_leaves_at_the_last_sample():
    gone = threading.Event()
    options = {"speed": math.inf, "on_write": lambda *_: gone.wait(10)}
    with VirtualBoard([np.zeros(1)], 250, "olimex", **options) as board:
        with serial.serial_for_url(board.port, timeout=10) as host:
            assert len(host.read(17)) == 17
        gone.set()
        assert board.wait(10)


@pytest.mark.parametrize(("millivolts", "lines"), [(0, 192.3), (-2.3, 240.4), (np.nan, 320.5)])
def test_the_stock_sketch_is_slower_for_longer_lines(millivolts, lines):
    blocks = [np.full(500, float(millivolts))]
    with VirtualBoard(blocks, 250, "text", board="ad8232", speed=math.inf) as board:
        assert read_all(board.port).count(b"\n") == pytest.approx(2 * lines, abs=1)


def test_lead_off_and_clock_error():
    with ramp_board(1000, faults=Faults(lead_off=(2, 1), clock_error=0.1)) as board:
        lines = read_all(board.port).splitlines()[1:]
    assert len(lines) == 1100
    assert [n for n, line in enumerate(lines) if line == b"!"] == list(range(220, 330))


def test_a_reboot_repeats_the_banner_and_loses_signal():
    with ramp_board(3000, faults=Faults(reboot=2)) as board:
        _, before, after = read_all(board.port).split(b"ECG ready")
    assert values(before) == list(range(200))
    assert values(after)[0] >= 219


@pty_and_tcp
def test_the_port_comes_back_after_an_unplug(tcp):
    with ramp_board(6000, tcp=tcp, faults=Faults(unplug=(2, 10))) as board:
        assert values(read_all(board.port)) == list(range(200))
        after = []
        while not after and not board.wait(0.01):
            with suppress(OSError):
                after = values(read_all(board.port))
    assert after[0] >= 1200
    assert after[-1] >= 5998


@needs_pty
def test_a_wrong_baud_rate_gives_garbage_and_the_host_may_try_again():
    with ramp_board(30_000, faults=Faults(strict_baud=True)) as board:
        with serial.Serial(board.port, 9600, timeout=10) as host:
            assert max(host.read(200)) > 127
        time.sleep(0.1)
        assert values(read_all(board.port))[-100:] == list(range(29_900, 30_000))


def test_the_command_prints_its_port_and_ends_with_its_source():
    flags = "-m holter simulate --start 139 --duration 2 --speed 20"
    with subprocess.Popen([sys.executable, *flags.split()], stdout=subprocess.PIPE) as process:
        data = read_all(process.stdout.readline().decode().strip())
        assert (process.wait(30), process.stdout.read()) == (0, b"")
    assert data[::17] == b"\xa5" * 500


@pytest.mark.parametrize(
    "flags",
    ["--board x", "--drop 2", "--unplug 5", "--bits 12", "--seed -1", "--fs inf", "--lead 1"],
)
def test_bad_flags_get_one_line(flags, capsys):
    assert main(["simulate", *flags.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
