"""`--web` changes nothing in a live run, and its page is given the stream as it was."""

import base64
import json
import os
import socket
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_sim import VirtualBoard
from holter.cli import main
from holter.review import live, server
from tests.review.helpers import FS, PATIENT, Served, write_ecg, write_intervals

WEB = ("--web", "--no-browser")
needs_pty = pytest.mark.skipif(os.name == "nt", reason="needs a pty")


@pytest.fixture
def page(monkeypatch):
    """Give each live page a client that asks for much and never reads.

    When the stream has ended, the answers to `page.paths` are put in `page.answers`.
    """
    page, serving = SimpleNamespace(paths=["state"], answers=[]), server.serving

    @contextmanager
    def serving_a_stuck_client(source, listener):
        with ExitStack() as stack:
            client = stack.enter_context(socket.socket())
            served = Served(None, stack.enter_context(serving(source, listener)))
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", served.port))
            path = f"{served.root}strip?start=0&end=700&points=200000"
            client.sendall(
                f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{served.port}\r\n\r\n".encode() * 20
            )
            yield served.address
            page.answers = [served.get(path) for path in page.paths]
            assert served.ask("edit", "{}")[0] == 405

    monkeypatch.setattr(server, "serving", serving_a_stuck_client)
    return page


@pytest.fixture
def events_of(capsys):
    def run(*args):
        status = main([*map(str, args), "--json"])
        out, err = capsys.readouterr()
        assert status == 0 and "Traceback" not in err, err
        return [json.loads(line) for line in out.splitlines()]

    return run


def kinds(state):
    return [finding["kind"] for finding in state["findings"]]


def lead_of(strip):
    return np.frombuffer(base64.b64decode(strip["leads"][0]), "<f4")


def is_the_patient_from(seconds, samples):
    true = np.concatenate(list(PATIENT.blocks()))[seconds * FS :][: len(samples)]
    return np.corrcoef(true, samples)[0, 1] > 0.9999


def test_replay(tmp_path, page, events_of):
    command = ["replay", *write_ecg(tmp_path / "ecg.txt"), "--speed", "inf"]
    assert events_of(*command, *WEB) == events_of(*command)
    (state,) = page.answers
    assert "vt" in kinds(state) and state["end"] == 90 and not state["live"]["isRunning"]


@needs_pty
def test_demo(page, events_of):
    command = ["demo", "--speed", "inf"]
    assert events_of(*command, *WEB) == events_of(*command)
    assert "af" in kinds(page.answers[0])


@needs_pty
def test_monitor_and_its_recording(tmp_path, page, events_of):
    def record(folder, *flags):
        with VirtualBoard(PATIENT.blocks(), FS, "olimex", speed=float("inf")) as board:
            events = events_of("monitor", board.port, "--duration", 80, "--record", folder, *flags)
        (samples,) = folder.rglob("*.dat")
        return events[1:], samples.read_bytes()  # The first event names the port.

    assert record(tmp_path / "with", *WEB) == record(tmp_path / "without")
    assert "vt" in kinds(page.answers[0])


def test_a_later_start_keeps_the_recordings_times(tmp_path, page, events_of):
    page.paths.append("strip?start=50&end=60&points=9999")
    events_of("replay", *write_ecg(tmp_path / "ecg.txt"), "--speed", "inf", "--start", 20, *WEB)
    state, strip = page.answers
    assert (state["start"], state["end"]) == (20, 90)
    assert state["findings"][kinds(state).index("vt")]["start"] == pytest.approx(40, abs=1.5)
    assert is_the_patient_from(50, lead_of(strip))
    true = [beat.time for beat in PATIENT.beats() if 50 < beat.time < 60]
    assert strip["times"][1:-1] == pytest.approx(true, abs=0.05)


def test_intervals(tmp_path, page, events_of):
    page.paths += ["strip?start=0&end=999&points=99", "overview?bins=10", "rr-plot"]
    command = ["replay", *write_intervals(tmp_path / "rr.txt"), "--speed", "inf"]
    assert events_of(*command, *WEB) == events_of(*command)
    state, strip, overview, _ = page.answers
    assert not state["leads"] and min(filter(None, strip["rr"])) == 0.5
    assert overview["mean"] == pytest.approx([74] * 10, abs=2)


def test_the_oldest_signal_gives_way(tmp_path, page, events_of, monkeypatch):
    monkeypatch.setattr(live, "KEPT_VALUES", 25 * FS)
    page.paths.append("strip?start=0&end=89&points=99999")
    events_of("replay", *write_ecg(tmp_path / "ecg.txt"), "--speed", "inf", *WEB)
    state, strip = page.answers
    assert state["start"] == 65 and np.isnan(lead_of(strip)[: 65 * FS]).all()
    assert is_the_patient_from(65, lead_of(strip)[65 * FS :])
    assert "vt" in kinds(state)
