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
        self.screen = pyte.Screen(80, 24)
        self.bytes = b""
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

    def wait_until(self, done):
        deadline = time.monotonic() + 180
        while not done():
            assert time.monotonic() < deadline, self.text
            if select.select([self.master], [], [], 0.1)[0]:
                data = os.read(self.master, 1 << 16)
                self.bytes += data
                self.stream.feed(data)
            else:
                assert self.process.poll() is None or done(), self.text

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def wait_for_text(self, *texts):
        def all_shown():
            shown = self.text
            return all(text in shown for text in texts)

        self.wait_until(all_shown)

    def final_output(self):
        """Wait for a clean exit, and return what was printed on the normal screen."""
        self.wait_until(lambda: b"Summary" in self.bytes and self.bytes.endswith(b"treatment.\r\n"))
        assert self.process.wait() == 0
        assert termios.tcgetattr(self.slave) == self.modes
        assert self.bytes.count(ENTER.encode()) == self.bytes.count(LEAVE.encode())
        return self.bytes.rpartition(LEAVE.encode())[2].decode()


def test_demo_goes_through_the_rhythms_and_prints_its_findings_at_exit():
    with Terminal("demo", "--speed", 30) as terminal:
        terminal.wait_for_text(
            "NO AF", "really in sinus rhythm", "●", "Link: up", "Not a medical device"
        )
        terminal.wait_for_text("POSSIBLE AF", "really in AF", "▲")
        terminal.wait_for_text(
            "atrial fibrillation since 0:00:", " now", "RMSSD", "kurtosis", "Latency"
        )
        assert any("⠀" < char <= "⣿" for char in terminal.text)
        output = terminal.final_output()
    assert "AF episode began" in output and "Summary: AF found" in output


def test_fibrillation_takes_over_the_screen_and_rings_the_bell():
    with Terminal("demo", "--rhythm", "vf", "--speed", 30) as terminal:
        terminal.wait_for_text("NO AF")
        terminal.wait_for_text("So far: VF")
        assert "Summary: ventricular fibrillation" in terminal.final_output()
    assert b"\a" in terminal.bytes


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_resize_suspend_and_stop_in_ascii_without_colour(stop):
    with Terminal("demo", NO_COLOR="1", PYTHONIOENCODING="ascii") as terminal:
        terminal.wait_for_text("Ctrl-C stops")
        terminal.resize(120, 40)
        terminal.wait_until(lambda: terminal.screen.display[39].endswith("Ctrl-C stops"))
        terminal.process.send_signal(signal.SIGTSTP)
        terminal.wait_until(lambda: terminal.bytes.endswith(LEAVE.encode()))
        assert os.WIFSTOPPED(os.waitpid(terminal.process.pid, os.WUNTRACED)[1])
        assert termios.tcgetattr(terminal.slave) == terminal.modes
        terminal.process.send_signal(signal.SIGCONT)
        terminal.wait_until(lambda: terminal.bytes.count(ENTER.encode()) == 2)
        terminal.process.send_signal(stop)
        terminal.final_output()
    assert terminal.bytes.isascii() and b"36m" not in terminal.bytes


def test_plain_prints_lines_on_a_terminal():
    with Terminal("demo", "--speed", "inf", "--plain") as terminal:
        assert ">> the patient goes into AF" in terminal.final_output()
    assert b"\x1b" not in terminal.bytes


def test_beat_times_give_a_tachogram(tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.full(200, 0.75))
    with Terminal("replay", tmp_path / "rr.txt", "--rr", "--speed", 80, "--latency") as terminal:
        terminal.wait_for_text("RR interval, beat by beat", " 80 bpm", "NO AF")
        assert "signal delay" in terminal.final_output()


def test_a_stuck_terminal_delays_nothing_and_messages_are_printed_at_exit(tmp_path):
    patient = demo_patient()
    # A board that can be unplugged has a port name of its own. A bare pty's name is reused, and
    # the waiting monitor could open another test's board.
    own_name = Faults(unplug=(1e6, 1))
    with (
        VirtualBoard(patient.blocks(), patient.fs, "olimex", speed=30, faults=own_name) as board,
        Terminal("monitor", board.port, "--fs", 250, "--record", tmp_path) as terminal,
    ):
        terminal.wait_for_text("Link: up")
        termios.tcflow(terminal.slave, termios.TCOOFF)
        terminal.wait_until(
            lambda: any(b"af_end" in f.read_bytes() for f in tmp_path.glob("*.jsonl"))
        )
        termios.tcflow(terminal.slave, termios.TCOON)
        terminal.wait_for_text("SIGNAL LOST", "no samples are arriving", "waiting for it")
        terminal.process.terminate()
        assert "recording to" in terminal.final_output()


def test_a_key_marks_a_symptom_and_the_recording_outlives_the_terminal(tmp_path):
    patient = demo_patient()
    with (
        VirtualBoard(patient.blocks(), patient.fs, "olimex", speed=3) as board,
        Terminal("monitor", board.port, "--record", tmp_path, "--duration", 25) as terminal,
    ):
        terminal.wait_for_text(" REC ", "NO AF")
        assert re.search(r"\d\d:\d\d:\d\d \(\+0:00:", terminal.text)
        os.write(terminal.master, b" ")
        terminal.wait_for_text("symptom marked at")
        os.dup2(terminal.slave, terminal.master)  # closes the master, as a dropped ssh does
        terminal.process.send_signal(signal.SIGHUP)
        assert terminal.process.wait(120) == 0
    summary = json.loads(next(tmp_path.glob("*.jsonl")).read_text().splitlines()[-1])
    assert (summary["duration"], len(summary["symptoms"])) == (25, 1)
    assert any("display was lost" in warning["message"] for warning in summary["warnings"])
    assert main(["report", str(tmp_path), "-o", str(tmp_path / "r.html")]) == 0
    assert "Symptom 1, marked at" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_an_error_restores_the_terminal(tmp_path):
    lines = [f"{value:.3f}" for value in np.sin(np.arange(2000) / 20)]
    (tmp_path / "ecg.txt").write_text("\n".join(lines))
    (tmp_path / "sitecustomize.py").write_text(
        "import holter.outputs.screen.state as state\nstate.ScreenState.add = None\n"
    )
    python_path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    with Terminal("replay", tmp_path / "ecg.txt", "--fs", 250, PYTHONPATH=python_path) as terminal:
        terminal.wait_until(lambda: b"TypeError" in terminal.bytes.partition(LEAVE.encode())[2])
        assert termios.tcgetattr(terminal.slave) == terminal.modes
