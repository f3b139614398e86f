"""The live screen, through a real pty into a terminal emulator."""

import json
import os
import re
import select
import signal
import struct
import subprocess
import sys
import time

import numpy as np
import pyte
import pytest

from firmware_sim import Faults, VirtualBoard, demo_patient
from holter.cli import main
from holter.outputs.screen.tty import ENTER, LEAVE

termios = pytest.importorskip("termios", reason="needs a pty")
fcntl = pytest.importorskip("fcntl")


class Terminal:
    def __init__(self, *args, **env):
        self.master, self.slave = os.openpty()
        self.screen, self.bytes = pyte.Screen(80, 24), b""
        self.stream = pyte.ByteStream(self.screen)
        self.resize(80, 24)
        self.modes = termios.tcgetattr(self.slave)
        env = os.environ | {"TERM": "xterm", "NO_COLOR": "", "PYTHONIOENCODING": "utf-8"} | env
        command = [sys.executable, "-m", "holter", *map(str, args)]
        self.process = subprocess.Popen(command, stdout=self.slave, stderr=self.slave, env=env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.master)
        os.close(self.slave)

    def resize(self, width, height):
        self.screen.resize(height, width)
        fcntl.ioctl(self.slave, termios.TIOCSWINSZ, struct.pack("4H", height, width, 0, 0))

    def until(self, done):
        give_up = time.monotonic() + 180
        while not done():
            assert time.monotonic() < give_up, self.text
            if select.select([self.master], [], [], 0.1)[0]:
                data = os.read(self.master, 1 << 16)
                self.bytes += data
                self.stream.feed(data)
            else:
                assert self.process.poll() is None or done(), self.text

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def see(self, *texts):
        self.until(lambda: all(text in shown for shown in [self.text] for text in texts))

    def ending(self):
        """What is left on the normal screen."""
        self.until(lambda: b"Summary" in self.bytes and self.bytes.endswith(b"treatment.\r\n"))
        assert self.process.wait() == 0
        assert termios.tcgetattr(self.slave) == self.modes
        assert self.bytes.count(ENTER.encode()) == self.bytes.count(LEAVE.encode())
        return self.bytes.rpartition(LEAVE.encode())[2].decode()


def test_demo_goes_through_the_rhythms_and_leaves_its_findings():
    with Terminal("demo", "--speed", 30) as terminal:
        terminal.see("NO AF", "really in sinus rhythm", "●", "Link: up", "Not a medical device")
        terminal.see("POSSIBLE AF", "really in AF", "▲")
        terminal.see("atrial fibrillation since 0:00:", " now", "RMSSD", "kurtosis", "Latency")
        assert any("⠀" < char <= "⣿" for char in terminal.text)
        ending = terminal.ending()
    assert "AF episode began" in ending and "Summary: AF found" in ending


def test_fibrillation_takes_over_the_screen_and_rings_the_bell():
    with Terminal("demo", "--rhythm", "vf", "--speed", 30) as terminal:
        terminal.see("NO AF")
        terminal.see("So far: VF")
        assert "Summary: ventricular fibrillation" in terminal.ending()
    assert b"\a" in terminal.bytes


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_resize_suspend_and_stop_in_ascii_without_colour(stop):
    with Terminal("demo", NO_COLOR="1", PYTHONIOENCODING="ascii") as terminal:
        terminal.see("Ctrl-C stops")
        terminal.resize(120, 40)
        terminal.until(lambda: terminal.screen.display[39].endswith("Ctrl-C stops"))
        terminal.process.send_signal(signal.SIGTSTP)
        terminal.until(lambda: terminal.bytes.endswith(LEAVE.encode()))
        assert os.WIFSTOPPED(os.waitpid(terminal.process.pid, os.WUNTRACED)[1])
        assert termios.tcgetattr(terminal.slave) == terminal.modes
        terminal.process.send_signal(signal.SIGCONT)
        terminal.until(lambda: terminal.bytes.count(ENTER.encode()) == 2)
        terminal.process.send_signal(stop)
        terminal.ending()
    assert terminal.bytes.isascii() and b"36m" not in terminal.bytes


def test_plain_prints_lines_on_a_terminal():
    with Terminal("demo", "--speed", "inf", "--plain") as terminal:
        assert ">> the patient goes into AF" in terminal.ending()
    assert b"\x1b" not in terminal.bytes


def test_beat_times_give_a_tachogram(tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.full(200, 0.75))
    with Terminal("replay", tmp_path / "rr.txt", "--rr", "--speed", 80, "--latency") as terminal:
        terminal.see("RR interval, beat by beat", " 80 bpm", "NO AF")
        assert "signal delay" in terminal.ending()


def test_a_stuck_terminal_holds_nothing_up_and_messages_come_back(tmp_path):
    patient = demo_patient()
    # A board that can be unplugged has a port name of its own. A bare pty's name is reused, and
    # the waiting monitor could open another test's board.
    own_name = Faults(unplug=(1e6, 1))
    with (
        VirtualBoard(patient.blocks(), patient.fs, "olimex", speed=30, faults=own_name) as board,
        Terminal("monitor", board.port, "--fs", 250, "--record", tmp_path) as terminal,
    ):
        terminal.see("Link: up")
        termios.tcflow(terminal.slave, termios.TCOOFF)
        terminal.until(lambda: any(b"af_end" in f.read_bytes() for f in tmp_path.glob("*.jsonl")))
        termios.tcflow(terminal.slave, termios.TCOON)
        terminal.see("SIGNAL LOST", "no samples are arriving", "waiting for it")
        terminal.process.terminate()
        assert "recording to" in terminal.ending()


def test_a_key_marks_a_symptom_and_the_recording_outlives_the_terminal(tmp_path):
    patient = demo_patient()
    with (
        VirtualBoard(patient.blocks(), patient.fs, "olimex", speed=3) as board,
        Terminal("monitor", board.port, "--record", tmp_path, "--duration", 25) as terminal,
    ):
        terminal.see(" REC ", "NO AF")
        assert re.search(r"\d\d:\d\d:\d\d \(\+0:00:", terminal.text)
        os.write(terminal.master, b" ")
        terminal.see("symptom marked at")
        os.dup2(terminal.slave, terminal.master)  # closes the master, as a dropped ssh does
        terminal.process.send_signal(signal.SIGHUP)
        assert terminal.process.wait(120) == 0
    summary = json.loads(next(tmp_path.glob("*.jsonl")).read_text().splitlines()[-1])
    assert (summary["duration"], len(summary["symptoms"])) == (25, 1)
    assert any("display was lost" in warning["message"] for warning in summary["warnings"])
    assert main(["report", str(tmp_path), "-o", str(tmp_path / "r.html")]) == 0
    assert "Symptom 1, marked at" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_an_error_gives_the_terminal_back(tmp_path):
    lines = [f"{value:.3f}" for value in np.sin(np.arange(2000) / 20)]
    (tmp_path / "ecg.txt").write_text("\n".join(lines))
    (tmp_path / "sitecustomize.py").write_text(
        "import holter.outputs.screen.state as state\nstate.State.add = None\n"
    )
    with Terminal(
        "replay", tmp_path / "ecg.txt", "--fs", 250, PYTHONPATH=str(tmp_path)
    ) as terminal:
        terminal.until(lambda: b"TypeError" in terminal.bytes.partition(LEAVE.encode())[2])
        assert termios.tcgetattr(terminal.slave) == terminal.modes
