"""holter monitor as a service would run it: fed by a pipe, with no one reading."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from firmware_sim import VirtualBoard, demo_patient
from holter.cli import main
from holter.outputs import recorder

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs signals")
SIGNAL = np.concatenate(list(demo_patient().blocks()))
LINES = b"\n" + b"".join(b"%d\n" % count for count in np.rint(500 + 200 * SIGNAL))


def start_monitor(folder, *flags):
    command = [sys.executable, "-m", "holter", "monitor", "-", "--fs", "250", "--record", folder]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*command, *flags], **pipes)


def logged_events(folder, kind):
    lines = [line for file in folder.glob("*.jsonl") for line in file.read_text().split("\n")[:-1]]
    return [event for event in map(json.loads, lines) if event["type"] == kind]


def wait_for(child, folder, kind):
    while not logged_events(folder, kind):
        assert child.poll() is None
        time.sleep(0.05)


def test_piped_samples_are_recorded_and_the_folder_can_be_analysed(tmp_path, capsys):
    with start_monitor(tmp_path, "--json") as child:
        out, _ = child.communicate(LINES)
    live = json.loads(out.splitlines()[-1])
    assert (child.returncode, live["duration"], live["verdict"]) == (0, 140, "af")
    assert main(["analyze", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["findings"] == live["findings"]


def test_recording_goes_on_after_a_closed_pipe_and_a_hangup(tmp_path):
    with start_monitor(tmp_path) as child:
        child.stdin.write(LINES[:20_000])
        child.stdin.flush()
        wait_for(child, tmp_path, "beat")
        child.stdout.close()
        child.stderr.close()
        child.send_signal(signal.SIGHUP)
        child.send_signal(signal.SIGUSR1)
        child.stdin.write(LINES[20_000:40_000])
        child.stdin.flush()
        wait_for(child, tmp_path, "symptom")
        time.sleep(0.2)
        child.stdin.write(LINES[40_000:])
    (summary,) = logged_events(tmp_path, "summary")
    assert (child.returncode, summary["duration"]) == (0, 140)
    assert any("display was lost" in each["message"] for each in logged_events(tmp_path, "warning"))


def test_sigterm_ends_the_run_although_nobody_reads_its_output(tmp_path):
    with start_monitor(tmp_path, "--json") as child:
        child.stdin.write(LINES * 2)  # more events than a pipe holds
        child.stdin.flush()
        wait_for(child, tmp_path, "af_end")
        child.terminate()
        assert child.wait(60) == 0
    assert len(logged_events(tmp_path, "summary")) == 1


def test_a_recording_that_cannot_start_is_refused(tmp_path, monkeypatch, capsys):
    class FullDisk(io.FileIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(recorder.io, "FileIO", FullDisk)
    with VirtualBoard([SIGNAL], 250, speed=20) as board:
        assert main(["monitor", board.port, "--record", str(tmp_path)]) == 2
    assert "cannot record" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
